"""GSLIB text of 2 million cells on one thread, beside NumPy, pandas and Polars."""

import os
from pathlib import Path

import numpy as np

from mps_cli import read_grid, write_grid

from .harness import calls, table, verdict

SHAPE = (50, 200, 200)


def compare(name: str, values: np.ndarray, format: str, folder: Path) -> list[list[str]]:
    """A row for reading and one for writing. The peers know the layout, and get whole numbers as integers."""
    os.environ["POLARS_MAX_THREADS"] = "1"
    import pandas
    import polars

    ours, theirs = folder / "ours.gslib", folder / "theirs.gslib"
    column = values.ravel().astype(int if format == "%d" else float)
    write_grid(ours, values)
    readers = [
        lambda: read_grid(ours).values,
        lambda: np.loadtxt(ours, skiprows=3),
        lambda: np.fromstring(ours.read_bytes().split(b"\n", 3)[3], sep="\n"),
        lambda: pandas.read_csv(ours, skiprows=2).to_numpy(),  # which may be off in the last digit
        lambda: polars.read_csv(ours, skip_rows=2).to_numpy(),
    ]
    if not np.array_equal(readers[0](), values) or not all(np.allclose(read().ravel(), column) for read in readers):
        raise RuntimeError(f"{name} did not read back")

    def writing(write, repeats: int) -> float:
        return calls([theirs.unlink, write], repeats)[1]  # replacing a file makes some file systems wait for the disk

    theirs.touch()
    written = [
        writing(lambda: write_grid(theirs, values), 5),
        writing(lambda: np.savetxt(theirs, column, format), 1),
        writing(lambda: column.tofile(theirs, "\n", format), 1),
        writing(lambda: pandas.Series(column).to_csv(theirs, index=False), 1),
        writing(lambda: polars.DataFrame({"value": column}).write_csv(theirs), 5),
    ]
    rows = []
    for job, (own, txt, plain, *frames), must in (("Read", calls(readers, 3), 3), ("Write", written, 20)):
        peers = [f"{seconds:.3f} s, {seconds / own:.1f}×" for seconds in (min(txt, plain), *frames)]
        rows.append(
            [f"{job} {name}", f"{own:.3f} s", *peers, verdict(txt / own >= must, f"{must}× loadtxt or savetxt")]
        )
    return rows


def gslib(folder: Path) -> None:
    """NumPy's time is that of the faster of `loadtxt` and `fromstring`, or of `savetxt` and `tofile`."""
    random = np.random.default_rng(1)
    pairs = [
        compare("4 categories", random.integers(0, 4, SHAPE).astype(float), "%d", folder),
        compare("grey levels", random.integers(0, 256, SHAPE).astype(float), "%d", folder),
        compare("4 decimals", random.normal(size=SHAPE).round(4), "%.4f", folder),
        compare("full precision", random.normal(size=SHAPE), "%.17g", folder),
    ]
    rows = [pair[k] for k in (0, 1) for pair in pairs]
    table(["2 million cells: time, and speed-up of mps", "mps", "NumPy", "pandas", "Polars", "Target"], rows)


SPEED = {"files": gslib}
