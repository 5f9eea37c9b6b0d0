"""GENESIM beside MPSlib's mps_genesim, both reading the same parameter file."""

from functools import partial
from pathlib import Path

from mps_cli import compare, read_grid

from .harness import DATA, MPS, process, table
from .peer import mean_and_error, parameter_file, race, results


def genesim(name: str, side: int, count: int, settings: dict, must: int, folder: Path) -> None:
    """For the quality of ours, 20 realizations are made after the race, to show the spread around the peer's few."""
    settings = {"distance": "mismatch", "radius": 1e6, "soft-radius": 1e6} | settings
    params = parameter_file(folder, "genesim", DATA / name, (side, side, 1), count, settings)
    race(folder, params, ["mps_genesim"], [["genesim"]], must)
    process([MPS, "genesim", params, "-n", 20, "--threads", 0, "-o", "ours"], folder)
    rows = []
    for program, grids in results(folder).items():
        found = compare(read_grid(DATA / name).values, grids, max_lag=20)["grids"]
        samples = [[facts["divergence"][spacing] for facts in found] for spacing in "124"]
        samples.append([facts["errors"]["autocorrelation"]["radial"] for facts in found])
        rows.append([f"{program} ({len(grids)})", *map(mean_and_error, samples)])
    table(["Program (realizations)", "Divergence, spacing 1", "Spacing 2", "Spacing 4", "Autocorrelation error"], rows)


SPEED = {
    "genesim-ds": partial(genesim, "strebelle.dat", 250, 1, {}, 30),
    "genesim-enesim": partial(genesim, "strebelle.dat", 100, 1, {"max-count": -1, "max-iterations": -1}, 200),
    "genesim-continuous": partial(genesim, "stonewall.SGEMS", 200, 1, {"distance": "absolute"}, 10),
}
