import errno
import json
import os
import stat
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lpcnb
from lpcnb.model.priors import DiscretePrior
from lpcnb.storage import archive
from seeds import SEED

N = 5
RNG = np.random.default_rng(SEED)
DIRECTIONS = RNG.standard_normal((2, N))
WEIGHTS = 0.1 * RNG.standard_normal((N, N)) * (1 - np.eye(N))
RAW = 7 + 3 * RNG.laplace(size=(200, N))


class Lopsided(DiscretePrior):
    def __init__(self):
        super().__init__([-1, 0.3, 6.7], [7, 1, 1])


ENSEMBLES = {
    "ternary": lpcnb.HiddenFeatures(DIRECTIONS, lpcnb.Ternary(0.6)),
    "laplace": lpcnb.HiddenFeatures(DIRECTIONS[0], lpcnb.Laplace()),
    "power law": lpcnb.HiddenFeatures(DIRECTIONS[0], lpcnb.PowerLaw(1.5)),
    "own prior": lpcnb.HiddenFeatures(DIRECTIONS, Lopsided()),
    "gaussian": lpcnb.CorrelatedGaussian(N, 0.6),
    "samples": lpcnb.Samples(RAW, names=["Fp1", "µV", "007", "a,b", "脳"]),
}


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "network.npz"
    lpcnb.evaluate(ENSEMBLES["ternary"], WEIGHTS).save(path)
    return path


@pytest.mark.parametrize("name", ENSEMBLES)
@pytest.mark.parametrize("temperature", [None, 0.1 + 0.2])
def test_a_network_comes_back_bit_for_bit(name, temperature, tmp_path, seed):
    network = lpcnb.Network(ENSEMBLES[name], WEIGHTS, temperature)
    network.save(str(tmp_path / "any name"))
    loaded = lpcnb.load(tmp_path / "any name")
    assert np.array_equal(loaded.weights, WEIGHTS)
    assert (loaded.energy, loaded.temperature) == (network.energy, temperature)
    assert np.array_equal(loaded.transform(RAW + 1), network.transform(RAW + 1))
    assert np.array_equal(
        loaded.inputs.sample(9, rng=seed + 1), network.inputs.sample(9, rng=seed + 1)
    )
    assert getattr(loaded.inputs, "names", None) == getattr(network.inputs, "names", None)


def test_plain_numpy_opens_the_file(saved):
    with np.load(saved, allow_pickle=False) as file:
        header = json.loads(file["lpcnb"].item())
        assert np.array_equal(file["weights"], WEIGHTS)
    assert header["format"] == 1
    assert header["version"][0].isdigit()
    assert header["inputs"]["prior"] == {"type": "Ternary", "p0": 0.6}


@settings(deadline=None, database=None, max_examples=150)
@given(place=st.floats(0, 1, exclude_max=True), cut=st.booleans())
def test_damage_never_gives_another_network(place, cut, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / "damaged.npz"
    network = lpcnb.evaluate(ENSEMBLES["ternary"], WEIGHTS)
    network.save(path)
    content = bytearray(path.read_bytes())
    position = int(place * len(content))
    content[position] ^= 0x11
    path.write_bytes(content[:position] if cut else content)
    try:
        loaded = lpcnb.load(path)
    except ValueError as error:
        assert ("truncated" if cut else path.name) in str(error)
    else:  # the byte was one that zip ignores, such as a date
        assert not cut
        assert np.array_equal(loaded.weights, WEIGHTS) and loaded.energy == network.energy


def test_a_newer_format_is_refused(saved):
    archive.write(saved, {"format": archive.FORMAT + 1, "version": "9.0"}, {})
    with pytest.raises(ValueError, match=r"lpcnb 9\.0.*upgrade"):
        lpcnb.load(saved)


def test_foreign_files_are_refused_and_never_unpickled(tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    np.savez(tmp_path / "other.npz", weights=WEIGHTS)
    np.savez(tmp_path / "pickled.npz", lpcnb=np.array(MakesFolder()))
    np.save(tmp_path / "matrix.npy", WEIGHTS)
    (tmp_path / "table.csv").write_text("1,2\n3,4\n")
    for path in list(tmp_path.iterdir()):
        with pytest.raises(ValueError, match="written by lpcnb"):
            lpcnb.load(path)
    assert not (tmp_path / "unpickled").exists()
    with pytest.raises(ValueError, match="not a saved network"):
        lpcnb.load(tmp_path)


def test_a_failed_save_keeps_the_old_file(saved, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*network\.npz"):
        lpcnb.evaluate(ENSEMBLES["gaussian"], WEIGHTS).save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_a_continuous_prior_of_ones_own_is_not_saved_as_another(tmp_path):
    class Altered(lpcnb.Laplace):
        pass

    network = lpcnb.evaluate(lpcnb.HiddenFeatures(DIRECTIONS, Altered()), WEIGHTS)
    network.save(tmp_path / "network.npz")
    with pytest.raises(ValueError, match="pass it again"):
        lpcnb.load(tmp_path / "network.npz")
    assert lpcnb.load(tmp_path / "network.npz", network.inputs).energy == network.energy


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664])
def test_saving_over_a_file_keeps_its_permissions(saved, monkeypatch, mode):
    drafts = []
    monkeypatch.setattr(os, "fsync", lambda file: drafts.append(os.fstat(file).st_mode))
    saved.chmod(mode)
    lpcnb.evaluate(ENSEMBLES["samples"], WEIGHTS).save(saved)
    assert stat.S_IMODE(saved.stat().st_mode) == mode
    assert [stat.S_IMODE(draft) for draft in drafts] == [0o600]


def format_of(path):
    return archive.read(path, header_only=True)[0]["format"]


@pytest.mark.parametrize("samples", [True, False])
def test_a_network_remembers_how_its_table_was_read(tmp_path, samples):
    timed = np.c_[np.arange(200) / 50, RAW]
    with pytest.warns(UserWarning, match="left out"):
        inputs = lpcnb.Samples(timed, ["time (s)", *"abcde"])
    network = lpcnb.Network(inputs, WEIGHTS, 0.7)
    network.save(tmp_path / "a.npz", samples=samples)
    lpcnb.load(tmp_path / "a.npz").save(tmp_path / "b.npz")
    loaded = lpcnb.load(tmp_path / "b.npz")
    assert format_of(tmp_path / "b.npz") == (1 if samples else 2)
    assert (loaded.inputs.left_out, loaded.inputs.rate) == (inputs.left_out, 50)
    assert (repr(loaded), loaded.free_energy()) == (repr(network), network.free_energy())
    for table in (RAW, timed, dict(zip("edcba", RAW.T[::-1], strict=True))):
        np.testing.assert_allclose(loaded.transform(table), network.transform(RAW), atol=1e-13)


def test_a_network_without_its_samples(tmp_path):
    lpcnb.evaluate(ENSEMBLES["samples"], WEIGHTS).save(tmp_path / "a.npz", samples=False)
    assert all(array.size <= N * N for array in archive.read(tmp_path / "a.npz")[1].values())
    inputs = lpcnb.load(tmp_path / "a.npz").inputs
    for needs_samples in (
        lambda: inputs.sample(3),
        lambda: inputs.energy(WEIGHTS),
        lambda: lpcnb.solve(inputs, temperature=0.7),
    ):
        with pytest.raises(ValueError, match="saved without its samples"):
            needs_samples()
    lpcnb.evaluate(ENSEMBLES["ternary"], WEIGHTS).save(tmp_path / "b.npz", samples=False)
    assert format_of(tmp_path / "b.npz") == 1


def test_the_sample_of_format_2_opens():
    """Never write this file again: every later release must open it."""
    network = lpcnb.load(Path(__file__).parent / "format-2" / "without-samples.npz")
    assert (network.inputs.names, network.temperature) == (("Fz", "µV"), 0.8)
    # Its samples were (11, 22), (9, 18), (11, 18) and (9, 22), and w₀₁ = 1/2 its only weight.
    assert network.energy == pytest.approx(3 / 2.5**0.5)
    np.testing.assert_allclose(network.transform([[13, 24]]), np.array([[1, 4]]) / 2.5**0.5)
