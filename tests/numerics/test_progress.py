import signal
import sys

import numpy as np
import pytest

import lpcnb
from lpcnb._numerics.progress import progress_bar
from seeds import SEED

INPUTS = lpcnb.HiddenFeatures(np.ones(5), lpcnb.Ternary(0.7))
SEARCHES = {
    "anneal": lambda: lpcnb.anneal(INPUTS, -1, schedule=lpcnb.Schedule(10, growth=10), rng=SEED),
    "solve": lambda: lpcnb.solve(INPUTS, -1, effort=0.01, rng=SEED),
}


@pytest.mark.parametrize(
    ("search", "inside"), [("anneal", "cast"), ("solve", "_numba_unpickle")], ids=SEARCHES
)
def test_ctrl_c_in_the_python_that_numba_calls_is_a_keyboard_interrupt(search, inside):
    def press_ctrl_c(frame, event, argument):
        if event == "call" and frame.f_code.co_name == inside:
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    SEARCHES[search]()  # compiles
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            sys.setprofile(press_ctrl_c)
            SEARCHES[search]()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        sys.setprofile(None)
        signal.signal(signal.SIGINT, handler)


def test_other_system_errors_pass_through():
    with pytest.raises(SystemError), progress_bar(1, "work", False):
        raise SystemError from ValueError()


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), (None, False)])
def test_a_build_shows_only_the_bars_asked_for(progress, shown, monkeypatch):
    monkeypatch.setenv("LPCNB_PROGRESS", "0")
    with progress_bar(1, "work", progress) as bar:
        assert bar.disable != shown
