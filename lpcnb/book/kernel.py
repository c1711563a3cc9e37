"""The kernel in which a chapter runs: this interpreter, this package, and no user's settings."""

import os
import shutil
import tempfile
import uuid
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from lpcnb.book.chapters import PACKAGE, SOURCE
from lpcnb.book.claims import COLLECT_FAILURES
from lpcnb.book.journal import JOURNAL

# These would silence a warning, drop an assertion, run other code or restyle a figure.
PERSONAL = {"PYTHONWARNINGS", "PYTHONDEVMODE", "PYTHONOPTIMIZE", "PYTHONSTARTUP"}
PERSONAL |= {"MPLBACKEND", "MATPLOTLIBRC"}
ARGUMENTS = (
    # On Ctrl-C the kernel would log a traceback of its own closing sockets.
    "--IPKernelApp.log_level=CRITICAL",
    # A sitecustomize module can silence warnings too.
    "--IPKernelApp.exec_lines=__import__('warnings').simplefilter('default', RuntimeWarning)",
    "--IPKernelApp.exec_lines=__import__('warnings').simplefilter('default', UserWarning)",
)


class _OwnKernel(AsyncKernelManager):
    """This interpreter, whichever kernel the user has registered as ``python3``."""

    environment: dict[str, str]

    def __init__(self, **options: Any) -> None:
        options["kernel_spec_manager"] = KernelSpecManager(kernel_dirs=[])
        # Two kernels that start together could pick the same TCP port, so prefer a socket file.
        # Its path may have about 100 bytes.
        for folder in (tempfile.gettempdir(), "/tmp") if os.name == "posix" else ():
            if len(os.fsencode(folder)) < 80 and os.access(folder, os.W_OK):
                options.update(transport="ipc", ip=f"{folder}/lpcnb-{uuid.uuid4().hex[:8]}")
                break
        super().__init__(**options)

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        await super().start_kernel(**options, env=self.environment)


def clean_manager(home: Path) -> type[AsyncKernelManager]:
    """Return a manager whose kernel keeps its settings and its journal in the empty `home`."""
    import matplotlib.font_manager

    # Without its list of fonts Matplotlib makes one, and says so in a warning.
    for fonts in Path(matplotlib.get_cachedir()).glob("fontlist-*.json"):
        shutil.copy(fonts, home)
    environment = {key: value for key, value in os.environ.items() if key not in PERSONAL}
    environment |= dict.fromkeys(("IPYTHONDIR", "MPLCONFIGDIR", JOURNAL), str(home))
    environment[COLLECT_FAILURES] = "1"
    if PACKAGE.parent == SOURCE:  # a checkout, which need not be the one that is installed
        search_path = [str(SOURCE), environment.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, search_path))
    return type("CleanKernel", (_OwnKernel,), {"environment": environment})
