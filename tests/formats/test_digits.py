"""The number kernels against Python's own conversions."""

import math
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mps_cli._kernels.formats import digits


def text_of(values):
    return digits.format_rows(np.array(values, float)[:, None], ord(" "), b"nan").tobytes()


def values_of(text, delimiter=b"", comma=False):
    values, widths, bad = digits.parse_rows(text, 0, len(text), delimiter, comma)
    assert bad == -1
    return values, widths


def awkward_doubles():
    random = np.random.default_rng(0)
    edges = np.concatenate([2.0 ** np.arange(-1074, 1024), [float(f"1e{k}") for k in range(-323, 309)]])
    anything = random.integers(0, 2**64, 100_000, np.uint64).view(float)
    values = [
        edges,
        np.nextafter(edges, 0),
        np.nextafter(edges, np.inf),
        anything,
        random.normal(size=20_000),
        [0, -0.0],
    ]
    return np.concatenate([np.asarray(part)[np.isfinite(part)] for part in values])


def test_written_numbers_read_back_bit_for_bit():
    values = awkward_doubles()
    text = text_of(values)
    assert np.array([float(word) for word in text.split()]).tobytes() == values.tobytes()
    assert values_of(text)[0].tobytes() == values.tobytes()


def test_short_numbers_stay_short():
    words = [
        "0",
        "7",
        "-12",
        "0.1",
        "-0.0005",
        "123456789",
        "6200000.25",
        "1.5e-7",
        "1e+22",
        "99999999",
        "inf",
        "nan",
    ]
    assert text_of([float(word) for word in words]).decode().split() == words
    rounded = np.random.default_rng(1).normal(size=5000).round(3) + 0.0
    assert text_of(rounded).decode().split() == [repr(value).removesuffix(".0") for value in rounded.tolist()]


def test_bytes_are_written_as_whole_numbers():
    table = np.arange(256, dtype=np.uint8).reshape(-1, 2)
    assert digits.format_rows(table, ord(","), b"").tobytes().decode() == "".join(f"{a},{b}\n" for a, b in table)


@pytest.mark.parametrize("format", ["%.18e", "%.17g", "%.6e", "%.25e"])
def test_reading_rounds_as_python_does(format):
    words = [format % value for value in awkward_doubles()[::5] / 2]
    assert values_of(" ".join(words).encode())[0].tobytes() == np.array(list(map(float, words))).tobytes()


@settings(max_examples=500)
@given(st.from_regex(r"[-+]?([0-9]{1,24}(\.[0-9]{0,24})?|\.[0-9]{1,24})([eEdD][-+]?[0-9]{1,3})?", fullmatch=True))
def test_any_spelling_of_a_number(word):
    expected = float(word.lower().replace("d", "e"))
    for found in (
        digits.parse_number(word.encode()),
        digits.parse_number(word.replace(".", ",").encode(), True),
    ):
        assert found is None if math.isinf(expected) else struct.pack("d", found) == struct.pack("d", expected)


@pytest.mark.parametrize("tie", [2**53 + 1, 2**53 + 3, 2**63 + 1024, 2**63 + 3072, 10**23])
def test_ties_go_to_even(tie):
    assert digits.parse_number(str(tie).encode()) == float(tie)


@pytest.mark.parametrize("word", [b"", b"-", b".", b"1e", b"1e+", b"1.2.3", b"1-2", b"0x10", b"1_000", b"1,5", b"1\0"])
def test_near_misses_are_no_numbers(word):
    assert digits.parse_number(word) is None


def test_rows_gaps_and_comments():
    values, widths = values_of(b"1;;2,5\r\n;;\n# note\n\n;NaN;\nTRUE", b";", True)
    np.testing.assert_array_equal(values, [1, np.nan, 2.5, np.nan, np.nan, np.nan, 1])
    assert widths.tolist() == [3, 3, 1]
    assert digits.parse_rows(b"1 2\n3 x4", 0, 8, b"", False)[2] == 6


@given(
    st.lists(
        st.tuples(st.sampled_from(["0", "7", "12", "3 4", "-1", ""]), st.sampled_from(["", " ", "\r", " \r", "   "]))
    )
)
def test_lines_of_one_digit_read_like_any_other(lines):
    text = "\n".join(line + blanks for line, blanks in lines)
    values, widths = values_of(text.encode(), b"", False)
    assert values.tolist() == list(map(float, text.split()))
    assert widths.tolist() == [len(line.split()) for line, _ in lines if line]
