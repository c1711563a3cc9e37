// A page opened from disk may not fetch its neighbours, which the excerpts of search results need.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;

// A line may break after a formula, which would strand the comma that follows it.
addEventListener("DOMContentLoaded", () => {
  for (const formula of document.querySelectorAll("article span.math")) {
    const text = formula.nextSibling;
    const marks = text?.nodeType === Node.TEXT_NODE && text.data.match(/^[.,:;?)]+/);
    if (!marks) continue;
    text.splitText(marks[0].length);
    const unbroken = document.createElement("span");
    unbroken.style.whiteSpace = "nowrap";
    formula.before(unbroken);
    unbroken.append(formula, text);
  }
});
