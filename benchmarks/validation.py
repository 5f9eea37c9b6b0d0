"""`mps validate` on the buried valleys of Kasted."""

import json
import subprocess
import time
from pathlib import Path

from .harness import DATA, MPS, table


def kasted(folder: Path) -> None:
    """Brier scores with wells and soft data. Each seed deals other folds."""
    job = [
        "--ti",
        DATA / "kasted_ti.dat.gz",
        "--hard",
        DATA / "kasted_wells.dat",
        "--soft",
        DATA / "kasted_soft.dat.gz",
    ]
    job += ["--size", "288x204", "--origin", "562000,6225200", "--cell-size", "50,50", "--json"]
    rows = []
    for seed in range(1, 6):
        command, start = [MPS, "validate", "snesim-tree", *job, "--seed", seed], time.perf_counter()
        result = json.loads(subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, check=True).stdout)
        scores = [f"{each['brier']:.3f}" for each in (result, *result["baselines"].values())]
        rows.append([seed, *scores, f"{time.perf_counter() - start:.1f} s"])
    table(["Seed", "SNESIM", "Proportions", "Nearest well", "Inverse distance", "Time"], rows)


SPEED = {"validate-kasted": kasted}
