"""format-1/ was written by lpcnb 0.1.0. Never write it again: every later release must open it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import lpcnb

SAMPLES = Path(__file__).parent / "format-1"
ENERGIES_WHEN_SAVED = {
    "ternary": 2.328383818183619,
    "laplace": 2.52799014171181,
    "power-law": 2.0966105370233223,
    "discrete": 2.5981849825575076,
    "gaussian": 2.4696020941898262,
    "samples": 2.362239332179051,
}


@pytest.mark.parametrize(("name", "energy"), ENERGIES_WHEN_SAVED.items())
def test_saved_networks_open(name, energy):
    network = lpcnb.load(SAMPLES / f"{name}.npz")
    assert network.energy == pytest.approx(energy, abs=1e-9)
    assert network.entropy == pytest.approx(-1, abs=1e-9)
    assert network.temperature == 0.8


def test_a_store_is_read_back_and_not_computed_again(tmp_path, monkeypatch):
    store = shutil.copytree(SAMPLES / "runs", tmp_path / "runs")
    monkeypatch.setattr("lpcnb.storage.store.Store.put", lambda *_: pytest.fail("computed again"))
    inputs = lpcnb.HiddenFeatures(np.ones(4), lpcnb.Ternary(0.7))
    schedule = lpcnb.Schedule(100, kappa_start=100, kappa_end=1e8, growth=2)
    networks = lpcnb.runs(inputs, 2, entropy=-1, schedule=schedule, store=store)
    for network, path in zip(networks, sorted(store.glob("piece-*")), strict=True):
        with np.load(path, allow_pickle=False) as piece:
            header = json.loads(piece["lpcnb"].item())
            assert (header["format"], header["version"], header["seed"]) == (1, "0.1.0", 1)
            assert np.array_equal(piece["weights"], [network.weights])
            assert piece["energies"] == pytest.approx([network.energy], abs=1e-9)


def test_a_sweep_keeps_the_points_it_has_solved(tmp_path, monkeypatch):
    store = shutil.copytree(SAMPLES / "sweep", tmp_path / "sweep")
    monkeypatch.setenv("LPCNB_WORKERS", "1")
    monkeypatch.setattr("lpcnb.study.sweep.Search", lambda *_, **__: pytest.fail("solved again"))
    inputs = lpcnb.HiddenFeatures(np.ones(4), lpcnb.Ternary(0.7))
    curve = lpcnb.sweep(inputs, temperatures=[0.7, 1.0], effort=0.2, store=store)
    for network, path in zip(curve.networks, sorted(store.glob("piece-solve-*")), strict=True):
        with np.load(path, allow_pickle=False) as piece:
            stored = piece["energies"] - piece["temperatures"] * piece["entropies"]
        assert network.free_energy() == pytest.approx(stored.min(), abs=1e-5)
