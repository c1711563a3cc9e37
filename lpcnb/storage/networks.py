"""A network in a file of its own."""

from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from lpcnb.model.inputs import Inputs, checked_inputs
from lpcnb.model.network import Network
from lpcnb.storage import archive, own
from lpcnb.storage.archive import Arrays, Header
from lpcnb.storage.ensembles import format_for, is_recording, pack_inputs, recordings, unpack_inputs

OBSERVABLES = ("energy", "entropy", "lambda0", "mu", "overlaps")


def save(network: Network, path: str | PathLike[str], samples: bool) -> None:
    """Do the work of `Network.save`."""
    inputs: Any = network.inputs
    if is_recording(inputs) and not samples:
        described, arrays = recordings().pack_without_samples(inputs)
    else:
        described, arrays = pack_inputs(inputs)
    header: Header = {
        "kind": "network",
        "format": format_for(described, arrays),
        "inputs": described,
    }
    header["temperature"] = network.temperature
    if described["type"] == "Samples":  # not in pack_inputs, by which a store knows them
        described["origin"] = inputs.origin()
    elif described["type"] == "OmittedSamples":
        header["energy"] = network.energy
    elif described["type"] == own.OWN:  # without the class, nobody could compute these
        arrays = {name: np.array(getattr(network, name)) for name in OBSERVABLES}
        with suppress(ValueError):  # an ensemble need not say how strong its features are
            arrays["sigma"] = np.array(network.sigma)
    archive.write(Path(path).expanduser(), header, {"weights": network.weights, **arrays})


def load(path: str | PathLike[str], inputs: Inputs | None) -> Network:
    """Do the work of `lpcnb.load`."""
    file = Path(path).expanduser()
    header, arrays = ({}, {}) if file.is_dir() else archive.read(file)
    if header.get("kind") != "network":
        raise ValueError(
            f"{file} is not a saved network. To read a store, repeat the call that filled it"
        )
    is_own = isinstance(header.get("inputs"), dict) and header["inputs"].get("type") == own.OWN
    if is_own and inputs is None:
        raise ValueError(
            f"{file} was saved with an ensemble of your own ({header['inputs'].get('class')}), "
            "which a file cannot hold: pass it again, as in lpcnb.load(path, inputs)"
        )
    given = None if inputs is None else checked_inputs(inputs)
    try:
        network = _rebuilt(header, arrays) if given is None else _reopened(header, arrays, given)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise ValueError(f"{file} does not hold a valid network: {error!r}") from None
    if network is None:
        raise ValueError(
            f"{file} was saved with another ensemble or another cost than these inputs have. To "
            "measure its weights on them, use lpcnb.evaluate(inputs, numpy.load(path)['weights'])"
        )
    return network


def _rebuilt(header: Header, arrays: Arrays) -> Network:
    inputs = unpack_inputs(header["inputs"], arrays)
    network = Network(inputs, arrays["weights"], header["temperature"])
    if "energy" in header:  # it cannot be computed without the samples
        vars(network)["energy"] = float(header["energy"])
    return network


def _reopened(header: Header, arrays: Arrays, inputs: Inputs) -> Network | None:
    """Return the network on these inputs, or None if they are not those that it was saved with."""
    if header["inputs"]["type"] == own.OWN:
        energy = arrays["energy"]
        alike = own.same_ensemble(header["inputs"], own.describe(inputs))
    else:
        energy = np.array(_rebuilt(header, arrays).energy)
        alike = len(arrays["weights"]) == inputs.n
    if not alike:
        return None
    network = Network(inputs, arrays["weights"], header["temperature"])
    return network if own.same_costs(energy, network.energy) else None
