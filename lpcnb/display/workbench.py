"""The workbench: a form of stock ipywidgets that runs a search in a live notebook."""

import html
import threading
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import ipywidgets as widgets
import numpy as np
from matplotlib.figure import Figure

import lpcnb
from lpcnb.display import packing
from lpcnb.display.circuit import link_limit, plot_network
from lpcnb.display.explorable import Explorable, guide
from lpcnb.display.explore._common import still_row
from lpcnb.display.packing import Json
from lpcnb.model.inputs import Inputs
from lpcnb.model.network import Network

__all__ = ["Workbench"]

# Past these, a search would be too slow to notice the Stop button.
MAX_UNITS = 200
MAX_TRIALS = 1_000_000
REDRAW_SECONDS = 0.15
MOST_FRAMES = 32  # of a replay

UNIFORM, RANDOM, PAIR, GAUSSIAN = "one, uniform", "one, random", "two, at an angle", "Gaussian only"


class Workbench(widgets.VBox):
    """Choose a problem, watch a search solve it, and inspect and save the result.

    The first search starts by itself when the workbench comes into view.

    Parameters
    ----------
    seed : int
        The first value of the Seed field.

    Attributes
    ----------
    network : Network or None
        The result of the latest search, even if it was stopped.
    view : Explorable
        The picture: the best network so far, and after a search its replay.
    """

    _shared: ClassVar["Workbench | None"] = None

    def __init__(self, seed: int = 0, **options: Any) -> None:
        self.network: Network | None = None
        self._form = _form(seed)
        self._stopping = threading.Event()
        self._buttons = threading.Lock()  # a search may end just as Stop is pressed
        self._worker: threading.Thread | None = None
        self._run = widgets.Button(description="Run", icon="play", button_style="primary")
        self._stop = widgets.Button(description="Stop", icon="stop", disabled=True)
        self._save = widgets.Button(description="Save", icon="save", disabled=True)
        self._path = widgets.Text("network.npz", description="File")
        self._status = widgets.HTML("Choose a problem and press Run.")
        self._save_status = widgets.HTML()
        settings = self._settings()
        unwired = Network(_inputs(settings), np.zeros((settings["n"], settings["n"])))
        self.view = Explorable(kind="search", data=_Course(settings, unwired).data())
        wrapping = {"flex_flow": "row wrap"}
        super().__init__(
            [
                widgets.Box(list(self._form.values()), layout=wrapping),
                widgets.Box([self._run, self._stop, self._path, self._save], layout=wrapping),
                self._status,
                self._save_status,
                self.view,
            ],
            **options,
        )
        self._run.on_click(lambda _: self.run())
        self._stop.on_click(self._ask_to_stop)
        self._save.on_click(self._write)
        self.view.on_msg(self._shown)
        for field in self._form.values():
            field.observe(self._fit_fields, "value")
        self._fit_fields()

    @classmethod
    def shared(cls, seed: int | None = None) -> "Workbench":
        """Return this kernel's one workbench, which keeps its search when the page is reloaded."""
        if cls._shared is None or cls._shared.comm is None:
            cls._shared = cls()
        if seed is not None:
            cls._shared._form["seed"].value = seed
        return cls._shared

    def run(self, wait: bool = False) -> None:
        """Do what the Run button does, and if asked, wait for the search to end."""
        if not self._run.disabled:  # a double click arrives before the button greys out
            self._stopping.clear()
            self._set_running(True)
            self._status.value = "Running. The first search compiles its code: give it a moment."
            # In a thread, which leaves the kernel free to hear the Stop button.
            self._worker = threading.Thread(target=self._work, args=[self._settings()], daemon=True)
            self._worker.start()
        if wait and self._worker is not None:
            try:
                self._worker.join()
            finally:  # so that an interrupt ends the search too
                self._stopping.set()

    def _shown(self, *_: object) -> None:
        if self._worker is None:
            self.run()
        # A page that was reloaded during a search has missed what changed while it was loading.
        with self._buttons:
            for widget in self._run, self._stop, self._save, self._status, self.view:
                widget.send_state()

    def _ask_to_stop(self, _: object) -> None:
        with self._buttons:
            if self._run.disabled:
                self._stopping.set()
                self._stop.description, self._stop.disabled = "Stopping…", True

    def _settings(self) -> dict[str, Any]:
        return {name: field.value for name, field in self._form.items()}

    def _fit_fields(self, _: object = None) -> None:
        """Offer only what goes with the other settings."""
        form = self._form
        n = form["n"].value
        form["entropy"].min, form["entropy"].max = -n, n
        # The annealer moves at fixed entropy, and two units have no such move.
        form["method"].disabled = form["hold"].value == "temperature" or n == 2
        if form["method"].disabled:
            form["method"].value = "solver"
        settings = self._settings()
        prior = None if settings["features"] == GAUSSIAN else settings["prior"]
        relevant = {
            "angle": settings["features"] == PAIR,
            "c": prior is None,
            "prior": prior is not None,
            "p0": prior == "three-valued",
            "gamma": prior == "power law",
            "entropy": settings["hold"] == "entropy",
            "temperature": settings["hold"] == "temperature",
            "effort": settings["method"] == "solver",
            "trials": settings["method"] == "annealer",
        }
        for name, shown in relevant.items():
            form[name].layout.display = None if shown else "none"

    def _set_running(self, running: bool) -> None:
        with self._buttons:
            self._stop.description, self._stop.disabled = "Stop", not running
            self._save.disabled = running or self.network is None
            self._run.disabled = running

    def _work(self, settings: dict[str, Any]) -> None:
        course, next_drawing = _Course(settings), -np.inf

        def watch(best: Network) -> bool:
            nonlocal next_drawing
            course.add(best)
            if (began := time.monotonic()) > next_drawing:
                self._status.value = f"Running, {course.progress()}. Best so far: {_summary(best)}"
                self.view.data = course.data()
                # A large network is slow to draw; leave most of the time to the search.
                next_drawing = began + max(REDRAW_SECONDS, 5 * (time.monotonic() - began))
            return self._stopping.is_set()

        try:
            caught = _Listener.listen()
            network = self.network = _search(settings)(callback=watch)
            course.add(network)
            self.view.data = course.data(replay=True)
            self.view.still = partial(_still, self.view.data, network)
            ending = "Stopped" if self._stopping.is_set() else "Finished"
            notes = "".join(dict.fromkeys(f"<br>{html.escape(text)}" for text in caught))
            self._status.value = f"<b>{ending}.</b> {_summary(network)}{notes}"
            self._save_status.value = ""
        except Exception as error:  # nobody would see a thread's traceback
            self._status.value = _complaint(f"The search failed: {error}")
        finally:
            self._set_running(False)

    def _write(self, _: object) -> None:
        if self.network is None:
            return
        try:
            path = _save_as_new(self.network, self._path.value)
        except FileExistsError as error:
            self._save_status.value = _complaint(
                f"{Path(error.filename).name} exists: choose another name."
            )
        except (OSError, ValueError, RuntimeError) as error:
            self._save_status.value = _complaint(f"Cannot save: {error}")
        else:
            self._save_status.value = f"Saved to <code>{html.escape(str(path))}</code>."


class _Listener(threading.local):
    """Stands in for `warnings.showwarning`, and keeps the warnings of the threads that ask.

    `catch_warnings` would take those of every thread, and might never give them back.
    """

    def __init__(self, show: Callable[..., None]) -> None:
        self.show = show
        self.caught: list[str] | None = None

    def __call__(self, message: Warning | str, *where: Any, **more: Any) -> None:
        if self.caught is None:
            self.show(message, *where, **more)
        else:
            self.caught.append(str(message))

    @classmethod
    def listen(cls) -> list[str]:
        if not isinstance(listener := warnings.showwarning, cls):
            listener = warnings.showwarning = cls(listener)
        # Otherwise the same search would warn only the first time.
        warnings.filterwarnings("always", module=__name__, append=True)
        listener.caught = []
        return listener.caught


class _Course:
    """The cost at every step of a search, and the network at enough steps for a replay."""

    def __init__(self, settings: dict[str, Any], *networks: Network) -> None:
        self.temperature = settings["temperature"] if settings["hold"] == "temperature" else 0
        self.step_name = "stage" if settings["method"] == "annealer" else "descent"
        self.costs: list[float] = []
        self.kept: list[tuple[int, Network]] = []
        self.stride = 1
        for network in networks:
            self.add(network)

    def add(self, network: Network) -> None:
        if len(self.kept) > MOST_FRAMES:
            self.stride *= 2
        self.kept = [(k, net) for k, net in self.kept if k % self.stride == 0]
        self.kept.append((len(self.costs), network))
        self.costs.append(network.energy - self.temperature * network.entropy)

    def progress(self) -> str:
        total = f" of {lpcnb.Schedule().stages}" * (self.step_name == "stage")
        return f"{self.step_name} {len(self.costs)}{total}"

    def data(self, replay: bool = False) -> packing.Json:
        shown = self.kept if replay else self.kept[-1:]
        networks = [net for _, net in shown]
        first, last = shown[0][0] + 1, len(self.costs)
        presets = {"start": first, "result": last} if replay else {}
        look = "Press Play to see the search again." if replay else "Watch the circuit take shape."
        return {
            "networks": [
                packing.portrait(net) | packing.wiring(net) | packing.eigenvalues(net)
                for net in networks
            ],
            "steps": [k + 1 for k, _ in shown],
            "stepName": self.step_name,
            "costs": packing.rounded(self.costs, 6),
            "costName": "F" if self.temperature else "E",
            "weightLimit": packing.weight_limit(networks),
            "limit": link_limit(*networks),
            "guide": guide({"step": last}, None, presets, look),
        }


def _form(seed: int) -> dict[str, Any]:
    """Each number is held within a range in which every problem can be solved."""
    look = {"style": {"description_width": "110px"}, "layout": {"width": "260px"}}
    whole = partial(widgets.BoundedIntText, **look)
    real = partial(widgets.BoundedFloatText, **look)

    def choice(description: str, *options: str) -> Any:
        return widgets.Dropdown(description=description, options=options, **look)

    return {
        "n": whole(16, min=2, max=MAX_UNITS, description="Units N"),
        "features": choice("Features", UNIFORM, RANDOM, PAIR, GAUSSIAN),
        "angle": real(45, min=5, max=175, description="Angle (degrees)", step=5),
        "c": real(0.6, min=0, max=0.95, description="Correlation c", step=0.05),
        "prior": choice("Prior", "three-valued", "Laplace", "power law"),
        "p0": real(0.7, min=0, max=0.99, description="Sparseness p₀", step=0.05),
        "gamma": real(1, min=0.5, max=10, description="Exponent γ", step=0.5),
        "hold": choice("Hold fixed", "entropy", "temperature"),
        "entropy": real(-1.5, min=-MAX_UNITS, max=MAX_UNITS, description="Entropy S", step=0.5),
        "temperature": real(0.8, min=0.1, max=5, description="Temperature T", step=0.05),
        "method": choice("Method", "annealer", "solver"),
        "trials": whole(2000, min=1, max=MAX_TRIALS, description="Trials a stage"),
        "effort": real(1, min=0.01, max=100, description="Effort"),
        "seed": whole(seed, min=0, max=2**53, description="Seed"),
    }


def _inputs(settings: dict[str, Any]) -> Inputs:
    n, features = settings["n"], settings["features"]
    if features == GAUSSIAN:
        return lpcnb.CorrelatedGaussian(n, settings["c"])
    priors: dict[str, Callable[[], Any]] = {
        "three-valued": lambda: lpcnb.Ternary(settings["p0"]),
        "Laplace": lpcnb.Laplace,
        "power law": lambda: lpcnb.PowerLaw(settings["gamma"]),
    }
    u, v = np.linalg.qr(np.random.default_rng(settings["seed"]).standard_normal((n, 2))).Q.T
    angle = np.radians(settings["angle"])
    directions = {UNIFORM: np.ones(n), RANDOM: u, PAIR: [u, np.cos(angle) * u + np.sin(angle) * v]}
    return lpcnb.HiddenFeatures(directions[features], priors[settings["prior"]]())


def _search(settings: dict[str, Any]) -> Callable[..., Network]:
    """The search that the form describes, waiting only for its callback."""
    inputs, hold = _inputs(settings), settings["hold"]
    options = {hold: settings[hold], "rng": settings["seed"], "progress": False}
    if settings["method"] == "solver":
        return partial(lpcnb.solve, inputs, effort=settings["effort"], **options)
    return partial(lpcnb.anneal, inputs, schedule=lpcnb.Schedule(settings["trials"]), **options)


def _save_as_new(network: Network, name: str) -> Path:
    """Save under a name that no file has yet, and return the full path."""
    if not name.strip():
        raise ValueError("give the file a name")
    path = Path(name.strip().removesuffix(".npz") + ".npz").expanduser().absolute()
    path.touch(exist_ok=False)
    try:
        network.save(path)
    except BaseException:
        path.unlink()
        raise
    return path


def _summary(network: Network) -> str:
    overlaps = " and ".join(f"{overlap:.4f}" for overlap in network.overlaps)
    state = f"E = {network.energy:.5f}, S = {network.entropy:z.4f}"
    return f"{state}, Q = {overlaps}, λ₀ = {network.lambda0:.3g}"


def _complaint(message: str) -> str:
    return f'<b role="alert" style="color: var(--jp-error-color1)">{html.escape(message)}</b>'


def _still(data: Json, net: Network) -> Figure:
    figure, (circuit, course) = still_row()
    plot_network(net, circuit)
    course.plot(np.arange(len(data["costs"])) + 1, data["costs"])
    course.set(xlabel=data["stepName"], ylabel=f"lowest ${data['costName']}$ so far")
    return figure
