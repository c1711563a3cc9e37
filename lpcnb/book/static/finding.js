// Finding the paper's numbers, figures and equations: in the ledger's filter, and in the site's search.

const LEDGER_PAGE = "book/reference/ledger";
const MOST_PASSAGES = 20;
const GREEK = { alpha: "α", beta: "β", gamma: "γ", delta: "δ", theta: "θ", kappa: "κ", lambda: "λ", mu: "μ", pi: "π", rho: "ρ", sigma: "σ", tau: "τ", phi: "φ" };
const SIGNS = { approx: "≈", le: "≤", ge: "≥", pm: "±", times: "×", to: "→", langle: "⟨", rangle: "⟩", sqrt: "√", ln: "ln ", det: "det " };

/** One spelling for what a reader may type in several: λ₀, λ_0 and lambda0 all become λ0. */
const canonical = (text) =>
  text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[−–]/g, "-")
    .replace(/(?<![a-z])[a-z]+/g, (word) => (Object.hasOwn(GREEK, word) ? GREEK[word] : word))
    .replace(/_(?=\d)/g, "")
    .replace(/\s+/g, " ");

/** Inline TeX as it reads, near enough for an excerpt. */
const withoutTeX = (text) =>
  text.replace(/\\([a-zA-Z]+|[,;!])/g, (_, name) => GREEK[name] ?? SIGNS[name] ?? "").replace(/[{}]/g, "");

/** What a query asks for: figures and equations by number, and words, of which a section's name is one. */
function parseQuery(query) {
  const cited = { fig: [], eq: [] }, patterns = [];
  const rest = canonical(query)
    .replace(/\b(fig|eq)(?:ure|uation|n)?s?\.? ?\(?([a-fs]?\d+)(?: ?\([a-z]\)|[a-z]\b)?\)?/g, (_, kind, number) => {
      cited[kind].push(number);
      return " ";
    })
    .replace(/\b(sec|app)(?:tion|endix)?\.? ([iv]+(?: [a-d])?|s\d|[a-f])\b/g, (_, kind, name) => {
      patterns.push(new RegExp(`${kind}\\. ${name}\\b`));
      return " ";
    });
  const words = rest.split(/[\s=≈,]+/).filter(Boolean);
  const matches = (text) => words.every((word) => text.includes(word)) && patterns.every((p) => p.test(text));
  return { ...cited, words, matches: (text) => matches(canonical(text)) };
}

/** Whether a list such as "Eqs. (4), (S1)–(S10)" holds a number such as "s7". */
function lists(text, number) {
  const [, letter, digits] = number.match(/(\D?)(\d+)/);
  return [...canonical(text).matchAll(/\b([a-z]?)(\d+)(?:\)-\(\D?(\d+))?/g)].some(
    ([, own, first, last = first]) => own === letter && +first <= +digits && +digits <= +last,
  );
}

const statementMatches = (row, { fig, eq, matches }) =>
  !eq.length && fig.every((number) => lists(row.dataset.figure, number)) && matches(row.textContent);

/** The rows of the ledger's maps for the figures and equations that a query cites. */
const mapRows = (ledger, query) =>
  [...ledger.querySelectorAll("table.table tbody tr")].filter(({ cells: [{ textContent: name }] }) =>
    ["fig", "eq"].some((kind) => canonical(name).startsWith(kind) && query[kind].some((n) => lists(name, n))),
  );

function listItem(...content) {
  const item = document.createElement("li");
  item.append(...content);
  return item;
}

const copied = (cell) => cell.cloneNode(true).childNodes;
const mapItem = ({ cells: [name, subject, ours] }) =>
  listItem(`The paper’s ${name.textContent}. ${subject.textContent}. Ours: `, ...[...ours.querySelectorAll("a")].flatMap((link) => [link.cloneNode(true), " "]));

function enableLedger() {
  const form = document.querySelector("form.ledger-filters");
  if (!form) return;
  const rows = all("table.ledger tbody tr");
  const counterparts = Object.assign(document.createElement("ul"), { className: "counterparts" });
  form.after(counterparts);
  const filter = () => {
    const { text, ...chosen } = Object.fromEntries(new FormData(form));
    const query = parseQuery(text);
    for (const row of rows) {
      row.hidden =
        Object.entries(chosen).some(([key, v]) => v && !row.dataset[key].split(",").includes(v)) ||
        !statementMatches(row, query);
    }
    counterparts.replaceChildren(...mapRows(document, query).map(mapItem));
    const shown = rows.filter((row) => !row.hidden).length;
    form.querySelector("output").value = `${shown} of ${rows.length} statements`;
  };
  form.addEventListener("input", filter);
  form.addEventListener("submit", (event) => event.preventDefault());
  addEventListener("pageshow", filter); // the browser restores the form on going back
  for (const link of all("a[data-verdict]")) {
    link.addEventListener("click", () => {
      form.reset();
      form.elements.verdict.value = link.dataset.verdict;
      filter();
    });
  }
  form.hidden = false;
}

/** The prose of a page, with links that lead to the same places from here. */
async function prose(docname) {
  const url = new URL(`${docname}.html`, location.href);
  const page = new DOMParser().parseFromString(await textOf(url), "text/html");
  for (const link of page.links) link.setAttribute("href", new URL(link.getAttribute("href"), url));
  return page;
}

async function inThePaper(query) {
  const ledger = await prose(LEDGER_PAGE);
  const statements = [...ledger.querySelectorAll("table.ledger tbody tr")].filter((row) => statementMatches(row, query));
  const item = ({ cells: [verdict, words, , , evidence] }) =>
    listItem(...copied(words), ` (${verdict.textContent}) `, ...copied(evidence));
  return [...mapRows(ledger, query).map(mapItem), ...statements.map(item)];
}

async function inTheProse(query) {
  if (query.fig.length || query.eq.length || !query.words.length) return [];
  while (!Search.hasIndex()) await new Promise((wake) => setTimeout(wake, 50));
  const { docnames, titles } = Search._index;
  const pages = await Promise.all(docnames.map(prose));
  return pages.flatMap((page, k) =>
    [...page.querySelectorAll("p, .claim")]
      .filter((passage) => docnames[k] !== LEDGER_PAGE && query.matches(withoutTeX(passage.textContent)))
      .slice(0, 1)
      .map((passage) => {
        const href = `${docnames[k]}.html#${passage.closest("[id]")?.id ?? ""}`;
        const link = Object.assign(document.createElement("a"), { href, innerHTML: titles[k] });
        const textContent = withoutTeX([...passage.childNodes].map((part) => part.textContent + (part.localName === "div" ? " " : "")).join(""));
        return listItem(link, Object.assign(document.createElement("p"), { className: "context", textContent }));
      }),
  );
}

// Sphinx's index holds no numbers and knows nothing of the paper, so these results come before its own.
async function searchByNumber() {
  const text = new URLSearchParams(location.search).get("q") ?? "";
  if (!/\d|\b(sec|app)(tion|endix)?\.? /.test(canonical(text))) return;
  const query = parseQuery(text), found = Object.assign(document.createElement("div"), { id: "by-number" });
  document.getElementById("search-results").before(found);
  const hasLedger = document.querySelector(`a[href$="${LEDGER_PAGE}.html"]`); // a preview has none
  const groups = {
    "In the paper": hasLedger ? await inThePaper(query) : [],
    "In the book": (await inTheProse(query)).slice(0, MOST_PASSAGES),
  };
  for (const [textContent, items] of Object.entries(groups).filter(([, items]) => items.length)) {
    const list = Object.assign(document.createElement("ul"), { className: "search" });
    list.append(...items);
    found.append(Object.assign(document.createElement("h2"), { textContent }), list);
  }
  found.dataset.done = "";
}

if (/\/search(\.html)?$/.test(location.pathname)) {
  // Sphinx fetches each page that it quotes, and may begin before this page has loaded.
  window.fetch = async (url) => new Response(withoutTeX(await textOf(url)));
  addEventListener("DOMContentLoaded", searchByNumber);
}
addEventListener("DOMContentLoaded", enableLedger);
