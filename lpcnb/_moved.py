"""Import paths and names of earlier releases, and where their contents live now."""

import sys
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# A module that is gone, and the modules that hold what it held. A folder holds nothing.
MOVED = {
    "lpcnb.book.analyse": ["recordings.command"],
    "lpcnb.display.report": ["recordings.report"],
    "lpcnb.display.report_words": ["recordings.report_words"],
    "lpcnb.estimator": ["recordings.estimator"],
    "lpcnb.files": [],
    "lpcnb.files.archive": ["storage.archive"],
    "lpcnb.model.archive": ["model.network", "storage.ensembles", "storage.archive"],
    "lpcnb.model.bound": ["beyond.bound"],
    "lpcnb.model.many_features": ["_numerics.many_features"],
    "lpcnb.model.sample_energy": ["recordings.sample_energy"],
    "lpcnb.model.samples": ["recordings.samples"],
    "lpcnb.model.stored": ["storage.ensembles", "recordings.packing"],
    "lpcnb.model.validation": ["_numerics.validation"],
    "lpcnb.search": [],
    "lpcnb.search.anneal": ["annealing.anneal"],
    "lpcnb.search.annealing": [],
    "lpcnb.search.annealing.anneal": ["annealing.anneal"],
    "lpcnb.search.annealing.chain": ["annealing.chain"],
    "lpcnb.search.annealing.schedule": ["annealing.schedule"],
    "lpcnb.search.chain": ["annealing.chain"],
    "lpcnb.search.descent": ["solver.descent"],
    "lpcnb.search.lbfgs": ["solver.descent.lbfgs"],
    "lpcnb.search.learning": ["beyond.learning"],
    "lpcnb.search.objective": ["solver.descent.objective"],
    "lpcnb.search.problem": ["solver.problem"],
    "lpcnb.search.progress": ["_numerics.progress"],
    "lpcnb.search.rotations": ["beyond.rotations"],
    "lpcnb.search.schedule": ["annealing.schedule"],
    "lpcnb.search.solve": ["solver.solve"],
    "lpcnb.search.solver": [],
    "lpcnb.search.solver.descent": ["solver.descent"],
    "lpcnb.search.solver.designs": ["solver.starts.designs"],
    "lpcnb.search.solver.lbfgs": ["solver.descent.lbfgs"],
    "lpcnb.search.solver.objective": ["solver.descent.objective"],
    "lpcnb.search.solver.solve": ["solver.solve"],
    "lpcnb.search.stability": ["_numerics.stability"],
    "lpcnb.search.starts": ["annealing.starts", "solver.starts.designs"],
    "lpcnb.search.symmetric": ["beyond.grouped"],
    "lpcnb.search.weights": ["annealing.starts"],
    "lpcnb.study.analysis": ["recordings.analysis"],
    "lpcnb.study.analysis_evidence": ["recordings.evidence"],
    "lpcnb.study.analysis_fit": ["recordings.fitting"],
    "lpcnb.study.families": ["beyond.families"],
    "lpcnb.study.grouped": ["beyond.grouped"],
    "lpcnb.study.rotations": ["beyond.rotations"],
    "lpcnb.study.store": ["storage.store"],
}
# A name that has left its module, and its path now.
RENAMED = {
    "lpcnb.book.check_writable": "recordings.command.check_writable",
    "lpcnb.display.describe": "recordings.report_words.describe",
    "lpcnb.display.findings": "recordings.report_words.findings",
    "lpcnb.display.plot_course": "recordings.report.plot_course",
    "lpcnb.display.plot_histogram": "recordings.report.plot_histogram",
    "lpcnb.display.report_page": "recordings.report.report_page",
    "lpcnb.search.solver.designs.Frame": "solver.starts.designs.StartBuilder",
    "lpcnb.search.starts.Frame": "solver.starts.designs.StartBuilder",
}


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=not MOVED[name]) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__]:
            contents = vars(import_module(f"lpcnb.{home}"))
            vars(module).update({k: v for k, v in contents.items() if not k.startswith("_")})
        vars(module)["__getattr__"] = partial(attribute_of, module.__name__)


def attribute_of(module: str, name: str) -> Any:
    """Serve as a module's `__getattr__`: load a name that has moved, or a submodule."""
    path = f"{module}.{name}"
    if path in RENAMED:
        home, _, new_name = RENAMED[path].rpartition(".")
        return getattr(import_module(f"lpcnb.{home}"), new_name)
    is_package = "__path__" in vars(sys.modules[module])
    if is_package and name.isidentifier() and not name.startswith("_") and find_spec(path):
        return import_module(path)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def keep_old_paths() -> None:
    """Make each old path work in an import statement and as an attribute of its package."""
    sys.meta_path.append(_OldPaths())
    for package in ("lpcnb.model", "lpcnb.study"):
        vars(import_module(package))["__getattr__"] = partial(attribute_of, package)
