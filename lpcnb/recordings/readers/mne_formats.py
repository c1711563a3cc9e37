"""MNE's recordings and epochs, and the formats that it reads for us: FIF and EEGLAB."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from lpcnb.recordings.table import (
    Columns,
    Table,
    check_array,
    check_size,
    damage_explained,
    optional,
    select,
)

_NOT_SIGNALS = {"stim", "syst", "ias", "chpi", "exci"}  # among MNE's types of channel
_VOLTAGES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs")
_UNITS = {"mag": "T", "grad": "T/m"} | dict.fromkeys(_VOLTAGES, "V")
# Most of MNE's warnings are about positions and events. These are about the samples.
_WORTH_TELLING = re.compile(r"Invalid tag|MarkerFile|Split raw file")


def table_of_mne(
    recording: Any, headings: list[str], columns: Columns, stored: np.ndarray | None = None
) -> Table:
    """Take the chosen channels, or all but triggers and those marked as bad. Epochs are joined.

    `stored` stands in for the recording's samples, before calibration and with one row a channel.
    """
    info, left_out = getattr(recording, "info", {}), {}
    kinds = recording.get_channel_types() if hasattr(recording, "get_channel_types") else []
    if columns is None:
        bad = info.get("bads", ())
        left_out = {k: "is marked as bad" for k, n in enumerate(recording.ch_names) if n in bad}
        for k, kind in enumerate(kinds):
            if kind in _NOT_SIGNALS:
                left_out[k] = f"is a trigger or status channel (of type {kind})"
    kept = [k for k in range(len(headings)) if k not in left_out]
    kept = kept if columns is None else select(headings, columns)
    length = getattr(recording, "n_times", None) or len(getattr(recording, "times", ()))
    length = length if stored is None else stored.shape[1]
    check_size(int(length) * len(getattr(recording, "events", [0])) * len(kept))
    gains = np.array([ch["cal"] * ch["range"] for ch in info.get("chs", ())])
    with damage_explained("recording's file of samples"):
        if stored is not None:
            values = stored[kept] * gains[kept, None]
        else:
            values = np.asarray(recording.get_data(picks=kept) if kept else np.empty((0, 0)))

    table = Table(values.T, headings, kept, left_out, gains=dict(enumerate(gains)), turning="")
    is_fif = ".fif" in str(getattr(recording, "filenames", ""))
    table.truncated = is_fif and recording.orig_format in ("short", "int")  # as MNE writes them
    table.rate = float(info["sfreq"]) if "sfreq" in info else None
    table.note_units(_UNITS.get(kinds[k], "") for k in kept if kinds)
    if values.ndim == 3:
        table.join(np.swapaxes(values, 1, 2))
    elif table.rate and (marks := getattr(recording, "annotations", None)):
        onsets = (marks.onset - recording.first_time) * table.rate
        table.annotate(zip(onsets, marks.duration * table.rate, marks.description, strict=True))
    check_array(table.values.shape, table.values.dtype)
    return table


def read_fif(path: Path, columns: Columns) -> Table:
    """Read a recording or epochs, in SI units."""
    mne = optional("mne", ".fif files")

    def read() -> Any:
        try:
            return mne.io.read_raw_fif(path, allow_maxshield="yes", on_split_missing="warn")
        except ValueError:  # it holds no continuous recording
            return mne.read_epochs(path, preload=False)

    kind = ".fif file, which must hold a recording or epochs,"
    table, recording = read_with(mne, read, kind, columns)
    # A long recording is split into files, of which each names the next.
    for k, part in enumerate(getattr(recording, "filenames", ())[1:], 1):
        numbered = path.name.replace("_split-01", f"_split-{k + 1:02d}")
        own = numbered if numbered != path.name else f"{path.stem}-{k}{path.suffix}"
        table.note_stranger(Path(part), path.with_name(own))
    return table


def read_eeglab(path: Path, columns: Columns, epochs: int, beside: str | None) -> Table:
    """Read a set with its samples inside or in the file `beside` it, in its own microvolts."""
    mne = optional("mne", "EEGLAB sets")
    if beside and not beside.endswith((".fdt", ".set")):
        raise ValueError(
            f"its samples lie in {beside!r}, and MNE reads only a name that ends in .fdt: save the "
            "set again from EEGLAB"
        )

    def read() -> Any:
        if epochs == 1:  # if it puts off loading the samples inside, MNE rounds them
            return mne.io.read_raw_eeglab(path, preload=not beside)
        # With events of our own, no flaw in the set's can keep it from opening.
        events = np.c_[np.arange(epochs), np.zeros(epochs, int), np.ones(epochs, int)]
        return mne.read_epochs_eeglab(path, events, {"epoch": 1})

    table = read_with(mne, read, "EEGLAB set", columns)[0]
    if beside and not beside.endswith(".set"):
        named, own = path.parent / beside, path.with_suffix(".fdt")
        table.note_stranger(named, own)
        size = (named if named.exists() else own).stat().st_size
        table.note_surplus(size - 4 * len(table.values) * len(table.headings))
    table.units = dict.fromkeys(table.positions, "uV")
    return in_units(table, np.full(len(table.positions), 1e-6))


def read_with(
    mne: Any,
    read: Callable[[], Any],
    kind: str,
    columns: Columns,
    stored: Callable[[Any], np.ndarray] | None = None,
) -> tuple[Table, Any]:
    """Return the table and the recording that `read` opens, with what MNE has to say of them."""
    with mne.use_log_level("warning"), warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        with damage_explained(kind):
            recording = read()
        headings = [name.strip() for name in recording.ch_names]
        table = table_of_mne(recording, headings, columns, stored(recording) if stored else None)
    texts = dict.fromkeys(str(remark.message) for remark in remarks)
    table.notes += [
        f"part of the recording may be missing or renamed. MNE says: {text}"
        for text in texts
        if _WORTH_TELLING.match(text)
    ]
    return table, recording


def in_units(table: Table, units: np.ndarray) -> Table:
    """Undo MNE's scaling to the last digit, since rank is judged by the numbers' precision."""
    table.values /= units
    table.gains = {k: table.gains[k] / u for k, u in zip(table.positions, units, strict=True)}
    single = table.values.astype(np.float32)
    pairs = zip(single.T, table.values.T, strict=True)
    if all(np.allclose(a, b, rtol=1e-14, atol=0) for a, b in pairs):
        table.values = single
    return table
