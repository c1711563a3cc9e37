const all = (selector) => [...document.querySelectorAll(selector)];

// A line may break after a formula, which would strand the comma that follows it.
function keepPunctuation() {
  for (const formula of all("article span.math")) {
    const text = formula.nextSibling;
    const marks = text?.nodeType === Node.TEXT_NODE && text.data.match(/^[.,:;?)]+/);
    if (!marks) continue;
    text.splitText(marks[0].length);
    const unbroken = document.createElement("span");
    unbroken.style.whiteSpace = "nowrap";
    formula.before(unbroken);
    unbroken.append(formula, text);
  }
}

// A wide formula shrinks while it stays legible, and beyond that it scrolls. Paper cannot scroll.
function fitFormulas() {
  const smallest = matchMedia("print").matches ? 0 : 0.75;
  const boxes = all("article .math mjx-container");
  for (const box of boxes) {
    box.firstChild.style.fontSize = "";
    box.classList.remove("scrolls");
    box.removeAttribute("tabindex");
  }
  const ratios = boxes.map((box) => {
    const room = box.closest("div, p, li, dd").clientWidth - 4;
    const number = box.parentNode.querySelector(".eqno");
    const beside = number && getComputedStyle(box.parentNode).display === "flex";
    return (room - (beside ? number.offsetWidth + 12 : 0)) / box.firstChild.scrollWidth;
  });
  boxes.forEach((box, i) => {
    if (!(ratios[i] > 0 && ratios[i] < 1)) return;
    box.firstChild.style.fontSize = `${98 * Math.max(ratios[i], smallest)}%`;
    if (ratios[i] >= smallest) return;
    box.classList.add("scrolls");
    box.tabIndex = 0;
  });
}

function revealTarget() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  for (let node = target; node; node = node.parentElement) {
    if (node.matches("details")) node.open = true;
    if (node.matches(".toggle-hidden")) node.querySelector(".admonition-title").click();
  }
  if (target?.matches(".claim")) target.scrollIntoView({ behavior: "instant" });
}

// A page opened from disk may run its neighbours but not fetch them, so each file that is needed
// as text has a twin: a script that hands the text over.
function textOf(url) {
  return new Promise((resolve, reject) => {
    const script = document.createElement("script");
    document.head.append(Object.assign(script, { src: `${url}.js`, resolve, onerror: reject }));
  });
}

function enableDownloads() {
  for (const link of all('a[href*="_sources/"]')) {
    link.download = link.pathname.split("/").pop();
    if (location.protocol !== "file:") continue;
    link.addEventListener("click", async (event) => {
      event.preventDefault();
      const file = new Blob([await textOf(link.href)], { type: "application/octet-stream" });
      const saver = document.createElement("a");
      Object.assign(saver, { href: URL.createObjectURL(file), download: link.download }).click();
    });
  }
}

// The title of a folded box only folds it. Sphinx makes a solution's title a link to its exercise.
function unlinkFoldTitles() {
  for (const link of all(".admonition.dropdown > .admonition-title a")) link.replaceWith(...link.childNodes);
}

// On a phone both sidebars are dialogs, and a link within the page would leave one covering it.
function closeDrawer({ target }) {
  target.closest?.("a[href]")?.closest("dialog[open]")?.close();
}

addEventListener("DOMContentLoaded", () => {
  keepPunctuation();
  enableDownloads();
  unlinkFoldTitles();
});
addEventListener("click", closeDrawer);
addEventListener("hashchange", revealTarget);
addEventListener("resize", fitFormulas);
addEventListener("toggle", fitFormulas, true);

var formulasReady = new Promise((resolve) => addEventListener("load", resolve))
  .then(() => window.MathJax?.startup?.promise)
  .then(() => document.fonts.ready)
  .then(fitFormulas)
  .then(revealTarget);
