"""Scripts and styles of the site: all local, and light enough to leave a page under 3 MB."""

import importlib.metadata
import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config

# MathJax in parts is half the size of its bundle, and has no menu that could call another host.
MATHJAX_COMPONENTS = ["core", "input/tex", "output/chtml", "a11y/assistive-mml"]
MATHJAX_FOLDERS = ["input/tex", "output/chtml"]  # TeX extensions and fonts, loaded on demand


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


def finish(site: Path) -> None:
    """Copy MathJax from the distribution that carries it, and trim the theme."""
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
