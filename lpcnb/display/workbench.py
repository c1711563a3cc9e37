"""The workbench: a form of stock ipywidgets that runs a search in a live notebook."""

import html
import io
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import lpcnb
from lpcnb.display.plots import plot_responses, plot_spectrum, plot_weights
from lpcnb.display.style import WIDTH, use_style
from lpcnb.model.inputs import Inputs
from lpcnb.model.network import Network

__all__ = ["Workbench"]

# Past these, a search would be too slow to notice the Stop button.
MAX_UNITS = 200
MAX_TRIALS = 1_000_000
REDRAW_SECONDS = 0.7

UNIFORM, RANDOM, PAIR, GAUSSIAN = "one, uniform", "one, random", "two, at an angle", "Gaussian only"


class Workbench(widgets.VBox):
    """Choose a problem, watch a search solve it, and inspect and save the result.

    Parameters
    ----------
    seed : int
        The first value of the Seed field.

    Attributes
    ----------
    network : Network or None
        The result of the latest search, even if it was stopped.
    """

    def __init__(self, seed: int = 0) -> None:
        use_style()
        self.network: Network | None = None
        self._form = _form(seed)
        self._stopping = threading.Event()
        self._run = widgets.Button(description="Run", icon="play", button_style="primary")
        self._stop = widgets.Button(description="Stop", icon="stop", disabled=True)
        self._save = widgets.Button(description="Save", icon="save", disabled=True)
        self._path = widgets.Text("network.npz", description="File")
        self._status = widgets.HTML("Choose a problem and press Run.")
        self._save_status = widgets.HTML()
        self._trace, self._portrait = (
            widgets.Image(layout={"max_width": "min(100%, 680px)", "display": "none"})
            for _ in range(2)
        )
        wrapping = {"flex_flow": "row wrap"}
        super().__init__(
            [
                widgets.Box(list(self._form.values()), layout=wrapping),
                widgets.Box([self._run, self._stop], layout=wrapping),
                self._status,
                self._trace,
                self._portrait,
                widgets.Box([self._path, self._save], layout=wrapping),
                self._save_status,
            ]
        )
        self._run.on_click(self._start)
        self._stop.on_click(lambda _: self._stopping.set())
        self._save.on_click(self._write)
        for field in self._form.values():
            field.observe(self._show_relevant_fields, "value")
        self._show_relevant_fields()

    def _settings(self) -> dict[str, Any]:
        return {name: field.value for name, field in self._form.items()}

    def _show_relevant_fields(self, _: object = None) -> None:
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
            self._form[name].layout.display = None if shown else "none"

    def _start(self, _: object) -> None:
        if self._run.disabled:  # a double click arrives before the button greys out
            return
        self._stopping.clear()
        self._set_running(True)
        self._status.value = "Running. The first search compiles its code, which takes a moment."
        # In a thread, which leaves the kernel free to hear the Stop button.
        self._worker = threading.Thread(target=self._work, args=[self._settings()], daemon=True)
        self._worker.start()

    def _set_running(self, running: bool) -> None:
        self._stop.disabled = not running
        self._save.disabled = running or self.network is None
        self._run.disabled = running

    def _work(self, settings: dict[str, Any]) -> None:
        temperature = settings["temperature"] if settings["hold"] == "temperature" else None
        costs: list[float] = []
        drawn_at = -np.inf

        def cost(network: Network) -> float:
            return network.energy if temperature is None else network.free_energy(temperature)

        def watch(best: Network) -> bool:
            nonlocal drawn_at
            costs.append(cost(best))
            if time.monotonic() > drawn_at + REDRAW_SECONDS:
                self._portrait.layout.display = "none"
                self._status.value = f"Running. Best so far: {_summary(best)}"
                _show(self._trace, _trace_figure(costs, settings))
                drawn_at = time.monotonic()
            return self._stopping.is_set()

        try:
            self.network = _search(settings)(callback=watch)
            _show(self._trace, _trace_figure([*costs, cost(self.network)], settings))
            _show(self._portrait, _portrait_figure(self.network))
            ending = "Stopped" if self._stopping.is_set() else "Finished"
            self._status.value = f"<b>{ending}.</b> {_summary(self.network)}"
            self._save_status.value = ""
        except Exception as error:  # nobody would see a thread's traceback
            cause = str(error) if isinstance(error, ValueError) else repr(error)
            self._status.value = _complaint(f"Cannot run: {cause}")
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


def _form(seed: int) -> dict[str, Any]:
    look = {"style": {"description_width": "110px"}, "layout": {"width": "260px"}}
    whole, real = partial(widgets.IntText, **look), partial(widgets.FloatText, **look)

    def choice(description: str, *options: str) -> Any:
        return widgets.Dropdown(description=description, options=options, **look)

    return {
        "n": whole(16, description="Units N"),
        "features": choice("Features", UNIFORM, RANDOM, PAIR, GAUSSIAN),
        "angle": real(45, description="Angle (degrees)", step=5),
        "c": real(0.6, description="Correlation c", step=0.05),
        "prior": choice("Prior", "three-valued", "Laplace", "power law"),
        "p0": real(0.7, description="Sparseness p₀", step=0.05),
        "gamma": real(1, description="Exponent γ", step=0.5),
        "hold": choice("Hold fixed", "entropy", "temperature"),
        "entropy": real(-1.5, description="Entropy S", step=0.5),
        "temperature": real(0.8, description="Temperature T", step=0.05),
        "method": choice("Method", "annealer", "solver"),
        "trials": whole(2000, description="Trials a stage"),
        "effort": real(1, description="Effort"),
        "seed": whole(seed, description="Seed"),
    }


def _inputs(settings: dict[str, Any]) -> Inputs:
    n, features = settings["n"], settings["features"]
    if not 2 <= n <= MAX_UNITS:
        raise ValueError(f"N must be from 2 to {MAX_UNITS} on the workbench, not {n}")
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
    if settings["seed"] < 0:
        raise ValueError("the seed must not be negative")
    inputs, hold = _inputs(settings), settings["hold"]
    options = {hold: settings[hold], "rng": settings["seed"], "progress": False}
    if settings["method"] == "solver":
        return partial(lpcnb.solve, inputs, effort=settings["effort"], **options)
    if hold == "temperature":
        raise ValueError("the annealer holds the entropy fixed; for a temperature, use the solver")
    if not 1 <= settings["trials"] <= MAX_TRIALS:
        raise ValueError(f"the trials a stage must be from 1 to {MAX_TRIALS:,}")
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


# The figures avoid pyplot, whose notebook backend would show them again under some other cell.
def _trace_figure(costs: list[float], settings: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(WIDTH, 2.2))
    ax = figure.subplots()
    ax.plot(range(1, len(costs) + 1), costs, "o-", drawstyle="steps-post", markevery=[-1])
    ax.set_xlabel("stage" if settings["method"] == "annealer" else "descent")
    ax.set_ylabel("$E$ of the best" if settings["hold"] == "entropy" else "$F$ of the best")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def _portrait_figure(network: Network) -> Figure:
    figure = Figure(figsize=(WIDTH, 4.8))
    axes = figure.subplot_mosaic([["weights", "spectrum"], ["responses", "responses"]])
    plot_weights(axes["weights"], network)
    plot_spectrum(axes["spectrum"], network)
    plot_responses(axes["responses"], network)
    return figure


def _show(image: Any, figure: Figure) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    image.value = buffer.getvalue()
    image.layout.display = None
