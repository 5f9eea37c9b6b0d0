"""Whether a parameter file means the same to MPSlib's programs and to ours, on small grids."""

import re
import shutil
from pathlib import Path

import numpy as np

from mps_cli import read_grid, write_grid

from .harness import DATA, MPS, process, table
from .peer import PROGRAMS, parameter_file, results

COUNT, SIDE, X, Y = 400, 17, 5, 11
_SOFT = {"soft": ("soft.dat",)}
_SNESIM = {"template": ((3, 3, 1),) * 2, "multiple-grids": 3, "max-points": 8}
_GENESIM = {"distance": "mismatch", "max-points": 8, "max-iterations": 300, "radius": 100, "soft-radius": 100}
# The program, the settings, and the text of some lines by their numbers.
JOBS = {
    "Soft datum off the lattice, preferential path": ("snesim_tree", _SOFT, {20: "2 4"}),
    "The same, random path": ("snesim_tree", _SOFT, {}),
    "0 conditioning points": ("snesim_list", {"multiple-grids": 0}, {5: "0"}),
    "Soft count left out": ("genesim", _SOFT, {4: "8", 20: "2 4"}),
    "Soft radius left out": ("genesim", _SOFT, {8: "100"}),
    "Radius 0": ("genesim", {}, {8: "0"}),
    "Radius 1": ("genesim", {}, {8: "1"}),
    "0 iterations": ("genesim", {}, {5: "0"}),
    "0 counts": ("genesim", {}, {3: "0"}),
    "Distance 0, radius Inf, path 3": ("genesim", {}, {6: "0", 8: "Inf", 20: "3"}),
}


def meaning(folder: Path) -> None:
    """The share of category 1 at a soft datum of 0.95, and the share of cells that equal the next along x."""
    write_grid(image := folder / "image.dat", read_grid(DATA / "strebelle.dat").values[:150:2, :150:2])
    (folder / "soft.dat").write_text(f"soft\n5\nX\nY\nZ\nP0\nP1\n{X} {Y} 0 0.05 0.95\n")
    rows = []
    for title, (program, settings, texts) in JOBS.items():
        method, usual = ("genesim", _GENESIM) if program == "genesim" else ("snesim", _SNESIM)
        count = COUNT if "soft" in settings else COUNT // 20
        params = parameter_file(folder, method, image, (SIDE, SIDE, 1), count, usual | settings)
        lines = params.read_text().splitlines()
        for number, text in texts.items():
            lines[number - 1] = re.sub("#.*", f"# {text}", lines[number - 1])
        params.write_text("\n".join(lines) + "\n")
        process([PROGRAMS / f"mps_{program}", params], folder)
        process([MPS, program.replace("_", "-"), params, "-o", "ours"], folder)
        ensembles = [np.array(grids) for grids in results(folder).values()]
        shares = [f"{grids[:, Y, X].mean():.2f}" if "soft" in settings else "" for grids in ensembles]
        rows.append([title, program, *shares, *(f"{(np.diff(grids) == 0).mean():.2f}" for grids in ensembles)])
        for name in ("peer", "ours"):
            shutil.rmtree(folder / name)
    table(["File", "Program", "At the datum: MPSlib", "mps", "Equal neighbours: MPSlib", "mps"], rows)


QUALITY = {"mpslib-meaning": meaning}
