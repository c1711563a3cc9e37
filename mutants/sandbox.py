"""A copy of the package, and forked processes that run it without a Jupyter kernel."""

import compileall
import importlib
import multiprocessing
import os
import shutil
import signal
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from mutants.faults import Fault

ROOT = Path(__file__).parents[1]
SLOW_CELL = 2  # CPU seconds
HANG = 90  # CPU seconds for one step, with time to compile the kernels


class Sandbox:
    """The package, copied into `folder`. The checkout itself is never changed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        shutil.copytree(ROOT / "lpcnb", folder / "lpcnb", ignore=shutil.ignore_patterns("*.pyc"))
        compileall.compile_dir(folder / "lpcnb", quiet=1)
        # Import the libraries once, here, so that no child has to.
        for module in "lpcnb.toolkit", "lpcnb.display.explore", "IPython.display", "scipy.stats":
            importlib.import_module(module)

    @contextmanager
    def planted(self, fault: Fault) -> Iterator[None]:
        """Hold the fault in the copy for the length of a ``with`` block."""
        file = self.folder / "lpcnb" / fault.path
        sound = file.rename(file.with_suffix(".sound"))
        try:
            file.write_text(fault.planted_in(sound.read_text("utf-8")), "utf-8")
            yield
        finally:
            sound.replace(file)

    def run(self, job: Callable[[], Iterator], compiled: bool = False) -> tuple[list, str]:
        """Return what `job` yields, and why it stopped early: empty if it did not.

        Unless `compiled`, the kernels run as plain Python, which for small cases is far quicker
        than compiling each faulty one.
        """
        receiver, sender = multiprocessing.Pipe(duplex=False)
        child = multiprocessing.get_context("fork").Process(
            target=self._work, args=(job, compiled, sender), daemon=True
        )
        child.start()
        sender.close()
        results = []
        try:
            while not isinstance(message := receiver.recv(), str):
                results.extend(message)
        except EOFError:
            message = "out of time"
        finally:
            receiver.close()
            child.kill()
            child.join()
        return results, message

    def _work(self, job: Callable[[], Iterator], compiled: bool, sender: Connection) -> None:
        import matplotlib
        import numba

        for name in [name for name in sys.modules if name.partition(".")[0] == "lpcnb"]:
            del sys.modules[name]
        sys.path.insert(0, str(self.folder))
        sys.dont_write_bytecode = True
        os.environ.update(LPCNB_WORKERS="1", LPCNB_PROGRESS="0")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        warnings.simplefilter("ignore")
        matplotlib.use("agg")
        numba.config.CACHE_DIR, seconds = str(self.folder), HANG
        if not compiled:
            numba.njit, seconds = _interpreted, 2 * SLOW_CELL
        try:
            signal.setitimer(signal.ITIMER_PROF, seconds)  # its signal ends the process
            for result in job():
                sender.send([result])
                signal.setitimer(signal.ITIMER_PROF, seconds)
        except Exception as error:
            sender.send(traceback.format_exception_only(error)[0].strip().removeprefix("lpcnb."))
        else:
            sender.send("")


def _interpreted(function: Any, **_: Any) -> Any:
    function.py_func = function
    return function


def chapter(cells: list[str], skip_slow: bool = False) -> Iterator[str]:
    """Run code cells without rendering their pictures, and yield each in turn.

    With `skip_slow`, a slow cell is abandoned and yielded empty, as is any that then cannot run.
    """
    import matplotlib.pyplot as plt

    from lpcnb.book import Claims

    Claims.figure = lambda *_, **__: plt.close("all")  # type: ignore[method-assign]
    signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    names: dict[str, Any] = {}
    skipped = False
    for cell in cells:
        if "explore." in cell and "claims." not in cell:
            continue
        before = dict(names)
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, SLOW_CELL * skip_slow)
            exec(cell, names)
        except KeyboardInterrupt:
            skipped, cell = True, ""
        except Exception:
            if not skipped:
                raise
            cell = ""
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        if not cell:  # what it left half done must not serve later cells
            names.clear()
            names.update(before)
        yield cell
