"""EDF, BDF and WAV files as devices write them, built byte by byte."""

import contextlib
import struct

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from lpcnb import Samples
from seeds import SEED

COUNTS = np.random.default_rng(SEED).laplace(scale=300, size=(600, 3)).astype(int)
PHYSICAL = -250.5 + (COUNTS + 8000) * 750.5 / 16000
CHANNEL = {
    "label": (16, ""),
    "sensor": (80, ""),
    "unit": (8, "uV"),
    "low": (8, "-250.5"),
    "high": (8, "500"),
    "least": (8, "-8000"),
    "most": (8, "8000"),
    "filter": (80, ""),
    "count": (8, "100"),
    "spare": (32, ""),
}


def values(inputs):
    return inputs.data * inputs.scale + inputs.mean


def edf(width, labels=("Fz", "Cz", "Pz"), pad=b" ", notes=None, counts=(), **fields):
    def field(text, size):
        return (text if isinstance(text, bytes) else str(text).encode()).ljust(size, pad)[:size]

    channels = [fields | {"label": label} for label in labels]
    for channel, count in zip(channels, counts, strict=False):
        channel["count"] = count
    if notes:
        channels.append({"label": "EDF Annotations", "count": 30})
    n = len(channels)
    start = (b"\xffBIOSEMI" if width == 3 else field(0, 8)) + field("X", 160) + b"01.01.2000.00.00"
    start += field(fields.get("length", 256 * (n + 1)), 8) + field("EDF+D" if notes else "", 44)
    start += field(fields.get("records", 6), 8) + field(fields.get("duration", 1), 8) + field(n, 4)
    for key, (size, usual) in CHANNEL.items():
        start += b"".join(field(channel.get(key, usual), size) for channel in channels)
    for k, record in enumerate(np.split(COUNTS, 6)):
        for j in range(len(labels)):
            x = np.roll(record[:, j % 3], j // 3)[: counts[j] if counts else None]
            start += x.astype("<i4").view("u1").reshape(-1, 4)[:, :width].tobytes()
        start += notes[k].encode().ljust(30 * width, b"\0") if notes else b""
    return start


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / str(len(list(tmp_path.iterdir())))
        path.write_bytes(content)
        return Samples.read(path, **options)

    return read


both = pytest.mark.parametrize("width", [2, 3])


@both
@pytest.mark.parametrize(
    "spelling",
    [
        {},
        {"low": "-250,5", "high": "5,0E2", "duration": "1,0"},
        {"least": "-8000.0", "most": "8000,", "count": "100.0", "records": "6.0"},
        {"pad": b"\0"},
        {"high": "500\0junk", "most": "\0 +8000", "low": "- 250.5"},
        {"length": ""},
        {"length": 768},
    ],
)
def test_any_spelling_of_the_header(read, width, spelling):
    inputs = read(edf(width, **spelling))
    np.testing.assert_allclose(values(inputs), PHYSICAL, atol=1e-9)
    assert (inputs.names, inputs.rate) == (("Fz", "Cz", "Pz"), 100)


@both
@pytest.mark.parametrize(
    "flaw", [{"low": ""}, {"high": "nan"}, {"low": "500"}, {"most": "-8000"}, {"most": "8,001"}]
)
def test_without_a_range_the_counts_come_with_a_warning(read, width, flaw):
    with pytest.warns(UserWarning, match="'Fz', 'Cz' and 'Pz'.* not calibrated"):
        np.testing.assert_allclose(values(read(edf(width, **flaw))), COUNTS, atol=1e-9)


@both
@pytest.mark.parametrize(
    ("flaw", "warning", "rate"),
    [
        ({"records": -1}, "6 whole records", 100),
        ({"records": ""}, "6 whole records", 100),
        ({"records": 2}, "6 whole records", 100),
        ({"duration": 0}, "rate is unknown", None),
        ({"notes": ["+0\x14\x14"] * 6}, "may have gaps", 100),
    ],
)
def test_a_flawed_header_loses_no_samples(read, width, flaw, warning, rate):
    with pytest.warns(UserWarning, match=warning):
        inputs = read(edf(width, **flaw))
    np.testing.assert_allclose(values(inputs), PHYSICAL, atol=1e-9)
    assert inputs.rate == rate


def test_labels_in_any_encoding(read):
    labels = ["Tempe à", "Schläfe".encode("latin-1"), "1Затылочный"]
    assert read(edf(2, labels)).names == ("Tempe à", "Schläfe", "1Затылоч")
    labels = ["Лоб".encode("cp1251"), "b", "c"]
    assert read(edf(2, labels), encoding="cp1251").names[0] == "Лоб"
    with pytest.raises(ValueError, match="not a known text encoding"):
        read(edf(2), encoding="none")


def test_the_highest_rate_that_has_two_channels_is_taken(read):
    with pytest.warns(UserWarning, match="not 50 Hz"):
        inputs = read(edf(2, "abcdef", counts=(100, 50, 50, 1, 1, 1)))
    assert (inputs.names, inputs.rate, list(inputs.left_out)) == (("b", "c"), 50, list("adef"))


@both
def test_gaps_and_bad_spans_keep_true_times(read, width):
    onsets = np.array([0, 1, 2, 60, 61, 62.5]) + 0.25
    notes = [f"+{onset}\x14\x14\0" for onset in onsets]
    with pytest.warns(UserWarning, match=r"57 s after 3 s and 0\.5 s after 62 s"):
        inputs = read(edf(width, notes=notes))
    times = np.add.outer(onsets - 0.25, np.arange(100) / 100).ravel()
    np.testing.assert_allclose(inputs.times, times)
    np.testing.assert_allclose(values(inputs), PHYSICAL, atol=1e-9)
    assert inputs.joins == (300, 500)
    notes[3] += "+60.75\x150.2\x14BAD_blink\x14\0"
    with pytest.warns(UserWarning, match="gaps|rows 350 to 369"):
        inputs = read(edf(width, notes=notes))
    np.testing.assert_allclose(inputs.times, np.delete(times, range(350, 370)))
    assert inputs.joins == (300, 350, 480)


def wav(width=2, floats=False, form="RIFF", valid=None, stated=None, total=None, tail=b""):
    order = ">" if form == "RIFX" else "<"
    if floats:
        data = COUNTS.astype(f"{order}f{width}").tobytes()
    else:
        numbers = COUNTS // 32 + 128 if width == 1 else COUNTS << 8 * width - (valid or 8 * width)
        data = numbers.astype("<i4").view("u1").reshape(-1, 4)[:, :width]
        data = (data[:, ::-1] if order == ">" else data).tobytes()
    code, size = 3 if floats else 1, len(data) if stated is None else stated
    described = struct.pack(f"{order}HIIHH", 3, 100, 300 * width, 3 * width, 8 * width)
    if valid:
        described += struct.pack("<HHII", 22, valid, 0, code)
        described += bytes.fromhex("00001000800000aa00389b71")
    chunks = [
        (b"JUNK", b"odd"),
        (b"fmt ", struct.pack(f"{order}H", 0xFFFE if valid else code) + described),
    ]
    if form == "RF64":
        chunks.insert(0, (b"ds64", struct.pack("<QQQI", 0, size, 0, 0)))
        size = 2**32 - 1
    body = b"WAVE"
    for name, chunk in chunks:
        body += name + struct.pack(f"{order}I", len(chunk)) + chunk + b"\0" * (len(chunk) % 2)
    body += b"data" + struct.pack(f"{order}I", size) + data + tail
    return form.encode() + struct.pack(f"{order}I", len(body) if total is None else total) + body


@pytest.mark.parametrize(
    "kind",
    [
        *({"width": width} for width in (1, 2, 3, 4)),
        *({"width": width, "floats": True} for width in (4, 8)),
        *({"width": width, "valid": valid} for width, valid in [(2, 16), (3, 24), (4, 24)]),
        {"width": 4, "valid": 32, "floats": True},
        {"width": 3, "form": "RIFX"},
        {"width": 3, "form": "RF64"},
    ],
)
def test_wav_of_any_kind_is_read_to_its_end(read, kind):
    right, frame = COUNTS // 32 + 128 if kind["width"] == 1 else COUNTS, 3 * kind["width"]
    for extra in (
        {},
        {"total": 0},
        {"tail": b"LIST\4\0\0\0INFO"},
        {"tail": b"TAG" + b"a song".ljust(125)},
        {"tail": bytes(500)},
    ):
        inputs = read(wav(**kind, **extra))
        np.testing.assert_allclose(values(inputs), right, atol=1e-9)
        assert inputs.rate == 100
    for stated in 0, 200 * frame, 2**32 - 1:
        with pytest.warns(UserWarning, match="than its header says.* 600 rows"):
            inputs = read(wav(**kind, stated=stated, total=36 + stated % 2**31))
        np.testing.assert_allclose(values(inputs), right, atol=1e-9)
    with pytest.warns(UserWarning, match="shorter than its header says"):
        np.testing.assert_allclose(values(read(wav(**kind)[:-1])), right[:-1], atol=1e-9)


def test_compressed_sound_is_refused(read):
    with pytest.raises(ValueError, match="compressed"):
        read(wav().replace(b"\1\0\3\0", b"\7\0\3\0", 1))


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=150, deadline=None)
@given(st.booleans(), st.integers(0, 1279), st.sampled_from([b"\0", b"-1", b"99", b"\xff", None]))
@example(True, 34, b"\0")  # no bits to a sample
def test_any_damage_gives_samples_or_a_refusal(tmp_path_factory, sound, at, patch):
    content = bytearray(wav() if sound else edf(2, notes=[f"+{k}\x14\x14" for k in range(6)]))
    at %= 56 if sound else 1280
    content[at : at + len(patch) if patch else None] = patch or b""
    (path := tmp_path_factory.mktemp("damaged") / "a").write_bytes(content)
    with contextlib.suppress(ValueError):
        assert np.isfinite(Samples.read(path).data).all()
