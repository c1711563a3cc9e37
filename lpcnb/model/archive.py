"""Networks on disk, as .npz files that plain NumPy opens without unpickling anything.

The entry "lpcnb" is a JSON header, which gives the format, the kind of file and the version of
the package that wrote it. Every other entry is an array of numbers or text.
"""

import json
import os
import secrets
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from lpcnb.model.inputs import CorrelatedGaussian, HiddenFeatures, Inputs
from lpcnb.model.network import Network
from lpcnb.model.priors import DiscretePrior, Laplace, PowerLaw, Prior, Ternary
from lpcnb.model.samples import Samples
from lpcnb.model.validation import finite_array

FORMAT = 1
UNFINISHED = ".lpcnb-unfinished-"  # starts the name of a file while it is being written
ZIP_SIGNATURE = b"PK\x03\x04"

Header: TypeAlias = dict[str, Any]
Arrays: TypeAlias = dict[str, np.ndarray]


class DamagedFileError(ValueError):
    """A file is not a whole .npz archive."""


def save(network: Network, path: str | os.PathLike[str]) -> None:
    """Write a network with its inputs. An existing file is replaced only by a complete one."""
    inputs, arrays = pack_inputs(network.inputs)
    header = {"kind": "network", "inputs": inputs, "temperature": network.temperature}
    write(Path(path).expanduser(), header, {"weights": network.weights, **arrays})


def load(path: str | os.PathLike[str]) -> Network:
    """Read a network written by `Network.save`.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Network
        With the same weights, inputs and temperature, bit for bit. The record of the search
        that found it (its trace or its other minima) is not saved.
    """
    file = Path(path).expanduser()
    header, arrays = ({}, {}) if file.is_dir() else read(file)
    if header.get("kind") != "network":
        raise ValueError(
            f"{file} is not a saved network. To read a store, repeat the call that filled it"
        )
    try:
        inputs = unpack_inputs(header["inputs"], arrays)
        return Network(inputs, arrays["weights"], header["temperature"])
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise ValueError(f"{file} does not hold a valid network: {error!r}") from None


def package_version() -> str:
    """Return the version that goes into each header."""
    try:
        return metadata.version("lpcnb")
    except metadata.PackageNotFoundError:  # imported from a checkout that is not installed
        return "unknown"


def write(path: Path, header: Header, arrays: Mapping[str, np.ndarray]) -> None:
    """Write an archive that appears under its name whole or not at all."""
    text = json.dumps({"format": FORMAT, "version": package_version(), **header})
    entries: dict[str, Any] = {"lpcnb": np.array(text), **arrays}
    target = path.resolve()
    draft = target.with_name(UNFINISHED + secrets.token_hex(8))
    try:
        with draft.open("xb") as file:
            np.savez(file, **entries)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        if draft.exists():
            draft.unlink()


def read(path: Path, header_only: bool = False) -> tuple[Header, Arrays]:
    """Return the header and arrays of an archive, having verified its checksums."""
    with path.open("rb") as file:
        if not ZIP_SIGNATURE.startswith(file.read(len(ZIP_SIGNATURE))):
            raise DamagedFileError(f"{path} is not an .npz file written by lpcnb")
        file.seek(0)
        try:
            archive = np.lib.npyio.NpzFile(file, allow_pickle=False)
            whole = archive.zip is not None and archive.zip.testzip() is None
        except Exception:  # zipfile raises many kinds, by where the damage lies
            whole = False
        if not whole:
            raise DamagedFileError(f"{path} is truncated or damaged")
        try:
            header = json.loads(archive["lpcnb"].item())
            if header["format"] <= FORMAT:
                return header, {} if header_only else dict(archive)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise ValueError(
                f"{path} was not written by lpcnb. For samples use Samples.read, "
                "and for a bare weight matrix use evaluate"
            ) from None
    raise ValueError(
        f"{path} has format {header['format']}, from lpcnb {header.get('version')}, and this "
        f"release reads formats up to {FORMAT}: upgrade lpcnb to open that newer format"
    )


def pack_inputs(inputs: Inputs) -> tuple[Header, Arrays]:
    """Split an ensemble into what JSON can hold and its arrays."""
    if type(inputs) is CorrelatedGaussian:
        return {"type": "CorrelatedGaussian", "n": inputs.n, "c": inputs.c}, {}
    if type(inputs) is HiddenFeatures:
        prior = _pack_prior(inputs.prior)
        return {"type": "HiddenFeatures", "prior": prior}, {"directions": inputs.directions}
    if type(inputs) is Samples:
        return {"type": "Samples"}, inputs.to_arrays()
    raise ValueError(
        f"cannot save inputs of your own class {type(inputs).__name__}: "
        "save the weights with numpy.save instead"
    )


def unpack_inputs(header: Header, arrays: Arrays) -> Inputs:
    """Undo `pack_inputs`."""
    match header["type"]:
        case "CorrelatedGaussian":
            return CorrelatedGaussian(header["n"], header["c"])
        case "HiddenFeatures":
            return HiddenFeatures(arrays["directions"], _unpack_prior(header["prior"]))
        case "Samples":
            return Samples.from_arrays(arrays)
    raise ValueError(f"unknown inputs {header['type']}")


def _pack_prior(prior: Prior) -> Header:
    if type(prior) is Ternary:
        return {"type": "Ternary", "p0": prior.p0}
    if type(prior) is PowerLaw:
        return {"type": "PowerLaw", "gamma": prior.gamma}
    if type(prior) is Laplace:
        return {"type": "Laplace"}
    if isinstance(prior, DiscretePrior):
        values, probabilities = prior.values.tolist(), prior.probabilities.tolist()
        return {"type": "DiscretePrior", "values": values, "probabilities": probabilities}
    raise ValueError(
        f"cannot save the prior {type(prior).__name__}: a prior of your own is saved by its "
        "values and probabilities, so it must be a DiscretePrior"
    )


def _unpack_prior(header: Header) -> Prior:
    match header["type"]:
        case "Ternary":
            return Ternary(header["p0"])
        case "PowerLaw":
            return PowerLaw(header["gamma"])
        case "Laplace":
            return Laplace()
        case "DiscretePrior":
            prior = DiscretePrior(header["values"], header["probabilities"])
            # Normalising a second time may have changed the last bit.
            prior.values = finite_array("values", header["values"])
            prior.probabilities = finite_array("probabilities", header["probabilities"])
            return prior
    raise ValueError(f"unknown prior {header['type']}")
