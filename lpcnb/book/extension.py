"""The Sphinx extension that makes ``jupyter-book build .`` a regression run.

It runs the chapters before Sphinx reads anything, hands MyST-NB the executed notebooks, and writes
the ledger and the downloads.
"""

import inspect
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from myst_nb.ext.glue.directives import PasteFigureDirective
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util import logging

from lpcnb.book import assets, ledger, notices
from lpcnb.book.batch import execute_all, first_try
from lpcnb.book.chapters import SOURCE, BookError, pages
from lpcnb.book.execute import failures
from lpcnb.book.folding import Fold
from lpcnb.book.freshness import code_digest
from lpcnb.book.locking import build_lock
from lpcnb.book.portable import like_the_page, typeset
from lpcnb.book.reader import loose_figures, with_glue, with_outputs

logger = logging.getLogger(__name__)

VERDICT = "<!-- verdict -->"
"""Holds a place for the verdict on the build, which is known only when every page is written."""

CONSEQUENCES = ("mystnb.glue", "mystnb.glue_ref", "ref.numref")
"""Warnings about the values and figures that a failed chapter never made."""


class ChapterError(SphinxError):
    category = "The book does not pass"


@contextmanager
def _plain_refusals() -> Iterator[None]:
    """Sphinx shows only its own kind of error without a traceback."""
    try:
        yield
    except BookError as error:
        raise ChapterError(str(error)) from None


class Figure(PasteFigureDirective):
    """``glue:figure``, labelled by its key, and incomplete without alt text and a caption."""

    def run(self) -> list[nodes.Node]:
        name = self.options.setdefault("name", self.arguments[0])
        if not (self.options.get("alt") and self.content):
            logger.warning(f"{name} needs :alt: and a caption", location=(self.source, self.line))
        return super().run()


class Book:
    """The state of one build, and its handlers of Sphinx's events."""

    def __init__(self) -> None:
        self.chapters: ledger.Chapters = {}
        self.runs: dict[str, NotebookNode] = {}
        self.failures: list[str] = []
        self.ledgers: set[str] = set()
        self.lock = ExitStack()

    def begin(self, app: Sphinx) -> None:
        site = Path(app.outdir)
        with _plain_refusals():
            self.lock.enter_context(build_lock(site.parent))
        (site / "claims.json").unlink(missing_ok=True)  # only a green build has one

    def run_chapters(self, app: Sphinx, env: BuildEnvironment, *_: Any) -> list[str]:
        draft, seed = app.config.lpcnb_draft, app.config.lpcnb_seed
        twice = seed is None and not (draft or app.config.lpcnb_strict)
        with _plain_refusals():
            every = [page.snapshot() for page in pages(Path(app.srcdir), seed)]
            chapters = [page for page in every if page.is_chapter()]
            for page in chapters:
                if seed is not None and page.parameters().get("seed") != seed:
                    raise BookError(f"chapter {page.name!r} needs a parameter 'seed = 0'")
            self.runs = execute_all(chapters, Path(app.outdir).parent, draft, twice)
        self.chapters = {page: with_outputs(page, self.runs[page.name]) for page in chapters}
        self.ledgers = {page.docname for page in every if "<!-- ledger:" in page.text()}

        self.failures = [message for item in self.runs.items() for message in failures(*item)]
        if self.failures:
            app.config.suppress_warnings = [*app.config.suppress_warnings, *CONSEQUENCES]
        for page, notebook in self.chapters.items():
            for message in loose_figures(notebook):
                logger.warning(message, location=page.docname)
        # Sphinx would re-read only edited pages, and so forget their warnings and miss new results.
        return sorted(env.found_docs)

    def supply_source(self, app: Sphinx, docname: str, source: list[str]) -> None:
        for page, notebook in self.chapters.items():
            if page.docname == docname:
                source[0] = nbformat.writes(with_glue(notebook))
                return
        if "<!-- ledger: figures -->" in source[0] and not (
            app.config.lpcnb_draft or self.failures
        ):
            for number, ours in ledger.figure_map(self.chapters).items():
                if not ours:
                    logger.warning(
                        f"no chapter redraws the paper's Fig. {number}", location=docname
                    )
        source[0] = ledger.fill(source[0], self.chapters)

    def offer_download(self, app: Sphinx, docname: str, _: str, context: dict, *__: Any) -> None:
        runs = {page.name: notebook for page, notebook in self.chapters.items()}
        for page, notebook in self.chapters.items():
            if page.docname == docname:
                path = Path(app.outdir) / "_sources" / f"{docname}.ipynb"
                path.parent.mkdir(parents=True, exist_ok=True)
                nbformat.write(like_the_page(page, notebook, runs), path)
                context["ipynb_source"] = f"{docname}.ipynb"

    def add_notices(self, app: Sphinx, docname: str, _: str, context: dict, doctree: Any) -> None:
        if doctree is None:
            return
        boxes = VERDICT * (docname == app.config.root_doc or docname in self.ledgers)
        own = next((page.name for page in self.chapters if page.docname == docname), None)
        if own:
            boxes += notices.on_chapter(own, self.runs[own])
        elif docname in self.ledgers:
            boxes += notices.on_second_tries(self.runs)
        context["body"] = boxes + context["body"]

    def finish(self, app: Sphinx, error: Exception | None) -> None:
        with self.lock:
            if error is not None:
                return
            for page in self.chapters:
                if code_digest(page) != code_digest(replace(page, held=None)):
                    self.failures.append(f"chapter {page.name!r} was edited during the build")
            if app.builder.format == "html":
                self._finish_site(app, Path(app.outdir))
            for name, run in self.runs.items():
                if remark := notices.second_try(name, run):
                    print(remark, flush=True)
            for message in self.failures:
                logger.error(message)

    def _finish_site(self, app: Sphinx, site: Path) -> None:
        assets.remove_pages_but(app.env.found_docs, site)
        assets.finish(site)
        reasons = [message.splitlines()[-1] for message in self.failures]
        if app._warncount:  # Sphinx has no public count
            reasons.append("Sphinx gave warnings, which are in the build's log.")
        if not reasons:
            first_tries = {name: first_try(run) for name, run in self.runs.items()}
            entries = ledger.claims_json(self.chapters, first_tries)
            (site / "claims.json").write_text(entries, encoding="utf-8")
        verdict = notices.box("error", notices.RED, notices.DISTRUST, reasons)
        for docname in self.ledgers | {app.config.root_doc}:
            if (path := site / f"{docname}.html").exists():
                path.write_text(path.read_text("utf-8").replace(VERDICT, verdict), "utf-8")


def configure(app: Sphinx, config: Config) -> None:
    config.nb_custom_formats = {".md": "lpcnb.book.reader.read"}
    # In place of only_build_toc_files, which reads brackets in the book's own path as a pattern.
    with _plain_refusals():
        config.include_patterns = [f"{page.docname}.md" for page in pages(Path(app.srcdir))]
    assets.configure(config)
    # As with -W --keep-going: report every warning, then fail.
    app.warningiserror, app.keep_going = False, True


def typeset_quoted_values(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    for node in doctree.findall(nodes.inline):
        if "pasted-text" in node["classes"]:
            node[:] = [nodes.Text(typeset(node.astext()))]


def plain_docstring(
    app: Sphinx, what: str, name: str, member: Any, options: Any, lines: list[str]
) -> None:
    """Keep reStructuredText from reading ``|x|`` as markup, or a property's "a: b" as a type."""
    if what == "property":
        lines[:] = [*(inspect.getdoc(member) or "").splitlines(), ""]
    lines[:] = [re.sub(r"(`+).*?\1|\|", lambda m: m[0] if m[1] else r"\|", line) for line in lines]


def excuse_absent_page(
    app: Sphinx, env: BuildEnvironment, node: nodes.Element, content: nodes.Element
) -> nodes.Node | None:
    """In a draft, let pass a reference to a label on a page that is not being built."""
    if not app.config.lpcnb_draft or node.get("refdomain") not in ("std", "math"):
        return None
    label = node["reftarget"]
    definition = re.compile(rf"(\(|\}} +|:label: +|:name: +){re.escape(label)}(\)|$)", re.M)
    if not any(definition.search(page.text()) for page in pages(SOURCE) if page.path.exists()):
        print(f"Note: no page of the book defines {label!r}")
    return content


def setup(app: Sphinx) -> dict[str, Any]:
    book = Book()
    app.add_config_value("lpcnb_draft", False, "env")
    app.add_config_value("lpcnb_seed", None, "env", types=[int, type(None)])
    app.add_config_value("lpcnb_strict", False, "env")
    app.add_config_value("lpcnb_pdf", False, "env")
    app.add_post_transform(Fold)
    app.add_directive_to_domain("glue", "figure", Figure, override=True)
    app.add_css_file("lpcnb.css", priority=900)
    app.add_js_file("lpcnb.js")
    app.add_js_file("finding.js")
    app.connect("config-inited", configure, priority=100)
    app.connect("builder-inited", book.begin, priority=100)
    app.connect("env-get-outdated", book.run_chapters)
    app.connect("source-read", book.supply_source)
    app.connect("autodoc-process-docstring", plain_docstring, priority=900)
    app.connect("missing-reference", excuse_absent_page)
    app.connect("doctree-resolved", typeset_quoted_values)
    app.connect("html-page-context", book.offer_download, priority=100)
    app.connect("html-page-context", assets.drop_thebe)
    app.connect("html-page-context", assets.offer_pdf, priority=900)
    app.connect("html-page-context", assets.offer_excerpts)
    app.connect("html-page-context", book.add_notices, priority=900)
    app.connect("build-finished", book.finish)
    return {"parallel_read_safe": False}
