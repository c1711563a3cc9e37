"""stores/ holds finished stores, each written by the release that names its folder.

Never write them again. `returned.npz` has the inputs, and the matrices that the release returned.
"""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import lpcnb

STORES = Path(__file__).parent / "stores"


class Dearer(lpcnb.HiddenFeatures):
    def unit_costs(self, filters, smoothing=0.0):
        return tuple(1.5 * part for part in super().unit_costs(filters, smoothing))


def repeat(call, saved, store):
    """Make the call that filled a store; return its networks, point by point."""
    features = lpcnb.HiddenFeatures(saved["directions"], lpcnb.Ternary(0.7))
    if call == "entropies":
        return lpcnb.sweep(features, entropies=[-2.0, 0.5, 3.0], rng=0, store=store).minima
    if call == "samples":
        samples = lpcnb.Samples(saved["raw"], screen=False)
        return lpcnb.sweep(samples, temperatures=[0.5, 0.9], rng=0, store=store).minima
    if call == "bounds":
        limits = {"bounds": (-0.3, 0.3), "min_lambda0": 0.8}
        return lpcnb.sweep(features, temperatures=[0.5, 1.5], **limits, rng=0, store=store).minima
    if call == "own":
        own = Dearer(saved["directions"], lpcnb.Ternary(0.7))
        return lpcnb.sweep(own, temperatures=[0.9, 2.5], rng=0, store=store).minima
    return [lpcnb.runs(features, 2, entropy=-1.0, method="descent", rng=0, store=store)]


def contents(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


@pytest.fixture(params=sorted(path.name for path in STORES.iterdir()))
def release(request, tmp_path, monkeypatch):
    monkeypatch.setenv("LPCNB_WORKERS", "1")
    folder = shutil.copytree(STORES / request.param, tmp_path / "stores")
    with np.load(folder / "returned.npz") as saved:
        return folder, dict(saved)


@pytest.mark.parametrize(
    ("release", "call"),
    [store.parts[-2:] for store in sorted(STORES.glob("*/*")) if store.is_dir()],
    indirect=["release"],
)
def test_a_finished_store_returns_what_it_holds_and_is_not_touched(release, call):
    folder, saved = release
    before = contents(folder / call)
    for point, networks in enumerate(repeat(call, saved, folder / call)):
        assert np.array_equal([net.weights for net in networks], saved[f"{call}-{point}"])
    assert contents(folder / call) == before


@pytest.mark.parametrize("lost", ["piece-follow-00001.npz", "piece-solve-00001.npz"])
def test_mending_a_store_overwrites_no_piece(release, lost):
    folder, saved = release
    store = folder / "entropies"
    (store / lost).unlink()
    before = contents(store)
    with pytest.warns(UserWarning, match="bit for bit"):
        mended = repeat("entropies", saved, store)
    after = contents(store)
    assert lost in after and before.items() <= after.items()
    with warnings.catch_warnings(action="error"):
        again = repeat("entropies", saved, store)
    assert contents(store) == after
    for point, (first, second) in enumerate(zip(mended, again, strict=True)):
        assert np.array_equal(first[0].weights, second[0].weights)
        released = lpcnb.evaluate(first[0].inputs, saved[f"entropies-{point}"][0])
        assert first[0].energy < released.energy + 2e-4
