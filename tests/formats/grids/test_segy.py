"""SEG-Y files, built byte by byte."""

import gzip
import json
import struct
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mps_cli import MpsError, MpsWarning, read_grid
from tests.support import write

pytestmark = pytest.mark.usefixtures("folder")
TRACES = np.arange(-60.0, 60).reshape(12, 10)
CARDS = "".join(f"C{number:2} ".ljust(80) for number in range(1, 41))


def segy(traces=TRACES, lines=None, order=">", code=5, text=None, extended=0, dead=(), delayed=()):
    binary = bytearray(400)
    struct.pack_into(f"{order}5H", binary, 16, 4000, 0, traces.shape[1], 0, code)
    struct.pack_into(f"{order}h", binary, 304, extended)
    parts = [text or CARDS.encode("cp037"), binary, b" " * 3200 * extended]
    for number, trace in enumerate(traces):
        header = bytearray(240)
        struct.pack_into(f"{order}h", header, 28, 2 if number in dead else 1)
        struct.pack_into(f"{order}h", header, 108, 100 * (number in delayed))
        struct.pack_into(f"{order}2i", header, 188, *(lines[number] if lines else (0, 0)))
        if code == 1:  # IBM floats, for whole numbers below 256; those below 16 come out unnormalized
            trace = (trace < 0) * 2**31 + 66 * 2**24 + abs(trace) * 2**16
        parts += [header, trace.astype(order + {1: "u4", 2: "i4", 3: "i2", 4: "i4", 5: "f4", 8: "i1"}[code]).tobytes()]
    return b"".join(parts)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"code": 1},
        {"code": 2},
        {"code": 3},
        {"code": 8},
        {"order": "<"},
        {"extended": 2},
        {"text": CARDS.encode()},
        {"text": bytes(3200)},
    ],
)
def test_a_line_is_time_by_trace(options):
    assert np.array_equal(read_grid(write("línea", segy(**options))).values, TRACES.T)


def test_a_gzipped_file_is_read():
    assert np.array_equal(read_grid(write("a.sgy.gz", gzip.compress(segy()))).values, TRACES.T)


@pytest.mark.parametrize("lines", [[(7, x) for x in range(12)], [(i, 50 - i // 2) for i in range(12)]])
def test_a_straight_or_oblique_line_stays_2d(lines):
    assert read_grid(write("a.sgy", segy(lines=lines))).values.shape == (10, 12)


def test_a_survey_is_a_volume_in_any_trace_order():
    lines, volume = [(y, x) for y in (10, 12, 14) for x in (5, 10, 15, 20)], TRACES.T.reshape(10, 3, 4).copy()
    order = np.random.default_rng(0).permutation(12)
    assert np.array_equal(read_grid(write("a.sgy", segy(TRACES[order], [lines[i] for i in order]))).values, volume)
    volume[:, 2, 3] = volume[:, 0, 1] = np.nan
    assert np.array_equal(read_grid(write("b.sgy", segy(TRACES[:-1], lines, dead=[1]))).values, volume, equal_nan=True)


def test_size_folds_traces_without_line_numbers():
    assert np.array_equal(read_grid(write("a.sgy", segy()), size=(4, 3, 10)).values, TRACES.T.reshape(10, 3, 4))
    assert np.array_equal(read_grid("a.sgy", size=(12, 10)).values, TRACES.T)
    with pytest.raises(MpsError, match="12 traces of 10 samples"):
        read_grid("a.sgy", size=(10, 12))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"lines": [(i % 2, i % 3) for i in range(12)]}, "gathers"), ({"delayed": [3]}, "different times")],
)
def test_doubtful_files_warn(options, message):
    with pytest.warns(MpsWarning, match=message):
        assert read_grid(write("a.sgy", segy(**options))).values.shape == (10, 12)


@pytest.mark.parametrize(
    ("content", "message"), [(segy()[:-7], "truncated"), (segy()[:3600], "truncated"), (segy(code=4), "format 4")]
)
def test_unusable_files_are_refused(content, message):
    with pytest.raises(MpsError, match=message):
        read_grid(write("a.sgy", content))


@pytest.mark.filterwarnings("ignore::mps_cli.errors.MpsWarning")
@given(st.lists(st.tuples(st.integers(3200, 3840), st.integers(0, 255)), max_size=30))
def test_damaged_headers_never_crash(changes):
    content = bytearray(segy(lines=[(i // 4, i % 4) for i in range(12)]))
    for at, byte in changes:
        content[at] = byte
    try:
        assert read_grid(write("a.sgy", content)).values.size > 0
    except MpsError as error:
        assert "a.sgy" in str(error)


def test_other_files_are_not_taken_for_segy():
    for shift in range(2):  # one of these has a tab where SEG-Y has its format
        assert read_grid(write("a.txt", (" " * shift + ("1\t" * 49 + "1\n") * 50).encode("utf-16"))).values.shape == (
            50,
            50,
        )
    with pytest.raises(MpsError, match="raw volume"):
        read_grid(write("a.raw", b"\0\1" * 4000))


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "segyio", None)
    with pytest.raises(MpsError, match="extra `segy`"):
        read_grid(write("a.sgy", segy()))


def test_every_command_reads_it(mps):
    traces = np.random.default_rng(0).normal(size=(40, 50)).astype(np.float32)
    assert json.loads(mps("info", write("a.sgy", segy(traces)), "--json").stdout)["format"] == "segy"
    np.save("a.npy", traces.T)
    first, second = (mps("coherency", name, "-o", "e.npy").stdout for name in ("a.sgy", "a.npy"))
    assert first == second
