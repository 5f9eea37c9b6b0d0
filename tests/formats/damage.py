"""What every reader must stand: a file with bytes changed, cut off, or with a huge number in its header."""

import contextlib
import re
import warnings
from pathlib import Path

from hypothesis import strategies as st

from mps_cli import MpsError
from mps_cli.formats.reader import read_any

_WORDS = [b"0", b"-1", b"999999999", b"1e308", b"nan", b"inf", b"", b"x", b"1.5", b"*", b"/", b"\xff\xff\xff\x7f"]
EDITS = st.lists(
    st.tuples(st.sampled_from(["byte", "number", "cut"]), st.integers(0, 999), st.sampled_from(_WORDS)),
    min_size=1,
    max_size=3,
)


def read_damaged(data, edits):
    """It gives a result or our error, and nothing else."""
    for how, where, word in edits:
        if how == "number" and (found := list(re.finditer(rb"-?\d[\d.]*", data))):
            data = data[: found[where % len(found)].start()] + word + data[found[where % len(found)].end() :]
        else:
            start = len(data) * where // 1000
            data = data[:start] + (word + data[start + len(word) :] if how == "byte" else b"")
    Path("damaged").write_bytes(data)
    with contextlib.suppress(MpsError), warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning)
        assert all(array.size < 10**6 for array in read_any("damaged").arrays)
