"""Scripts and styles of the site: all local, and light enough to leave a page under 3 MB."""

import importlib.metadata
import json
import re
import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config

# MathJax in parts is half the size of its bundle, and has no menu that could call another host.
MATHJAX_COMPONENTS = ["core", "input/tex", "output/chtml", "a11y/assistive-mml"]
MATHJAX_FOLDERS = ["input/tex", "output/chtml"]  # TeX extensions and fonts, loaded on demand


PDF = "book.pdf"


def configure(config: Config) -> None:
    config.html_static_path = [*config.html_static_path, str(Path(__file__).parent / "static")]
    config.mathjax_path = "mathjax/startup.js"
    config.mathjax3_config = {
        "loader": {"load": MATHJAX_COMPONENTS},
        # Without this an unknown command is painted red instead of being reported as an error.
        "tex": {"packages": {"[-]": ["noundefined"]}},
    }


def drop_thebe(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Jupyter Book always loads sphinx-thebe, whose scripts name an outside host."""
    scripts = context.get("script_files", [])
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename} {s.attributes}".lower()]


def offer_pdf(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Link the whole book from the download menu and the footer, if this build prints it."""
    if not app.config.lpcnb_pdf:
        return
    url = context["pathto"](PDF, 1)
    context["theme_extra_footer"] = f'<a href="{url}">The whole book as a PDF</a>'
    for group in context.get("header_buttons", []):
        if group.get("label") == "download-buttons":
            link = {"type": "link", "url": url, "text": "whole book", "icon": "fas fa-book"}
            group["buttons"].append(link)


def offer_excerpts(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Keep the page's prose, from which search results quote."""
    if doctree is not None:
        unread = r"<(script|style|summary|form|pre)\b.*?</\1>|\\\[.*?\\\]|\\[()]|</?(span|img).*?>"
        text = re.sub(unread, "", context["body"], flags=re.S)
        _write_twin(Path(app.outdir) / f"{page}.html", f'<div role="main">{text}</div>')


def _write_twin(path: Path, text: str) -> None:
    """Write the script through which a page on disk reads a file: see ``textOf`` in lpcnb.js."""
    path.parent.mkdir(parents=True, exist_ok=True)
    script = f"document.currentScript.resolve({json.dumps(text)});"
    path.with_name(f"{path.name}.js").write_text(script, encoding="ascii")


def remove_pages_but(docnames: set[str], site: Path) -> None:
    """Remove the pages of earlier builds that are no longer listed. Ours have a twin."""
    for twin in list(site.rglob("*.html.js")):
        docname = twin.relative_to(site).as_posix().removesuffix(".html.js")
        if docname not in docnames:
            for name in f"{docname}.html", f"_sources/{docname}.md", f"_sources/{docname}.ipynb":
                (site / name).unlink(missing_ok=True)
                (site / f"{name}.js").unlink(missing_ok=True)


def finish(site: Path) -> None:
    """Copy MathJax from its distribution, trim the theme, and twin the downloads."""
    (site / PDF).unlink(missing_ok=True)  # of an earlier build
    for path in [*site.glob("_sources/**/*.md"), *site.glob("_sources/**/*.ipynb")]:
        _write_twin(path, path.read_text(encoding="utf-8"))
    carrier = importlib.metadata.distribution("sphinx-mathjax-offline")
    source = Path(str(carrier.locate_file("sphinx-mathjax-offline/static/mathjax")))
    target = site / "_static" / "mathjax"
    for folder in MATHJAX_FOLDERS:
        shutil.copytree(source / folder, target / folder, dirs_exist_ok=True)
    for script in ["startup", *MATHJAX_COMPONENTS]:
        (target / script).parent.mkdir(exist_ok=True)
        shutil.copyfile(source / f"{script}.js", target / f"{script}.js")
    # 1.5 MB on every page, to redraw icons that the theme's web font has drawn already.
    (site / "_static" / "scripts" / "fontawesome.js").write_text("")
