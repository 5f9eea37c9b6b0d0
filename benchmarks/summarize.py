"""The time and memory of `mps summarize`, for few grids and for many."""

from pathlib import Path

import numpy as np

from .harness import MPS, process, table


def memory(folder: Path) -> None:
    random, rows = np.random.default_rng(1), []
    for kind in ("3 categories", "continuous"):
        paths = [folder / f"{number}.npy" for number in range(1000)]
        for path in paths:
            values = random.random((250, 250), np.float32)
            np.save(path, values if kind == "continuous" else (3 * values).astype(np.uint8))
        for count in (10, 100, 1000):
            run = process([MPS, "summarize", *paths[:count], "-o", "maps", "--overwrite"], folder)
            rows.append([kind, f"{count:,}", f"{run.seconds:.2f} s", f"{run.megabytes:.0f} MB"])
    table(["`mps summarize`, 250×250", "Grids", "Time", "Memory"], rows)


SPEED = {"summarize": memory}
