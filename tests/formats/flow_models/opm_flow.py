"""`make test-opm`: from wells to a waterflood in OPM Flow, whose own output must have each well's rock in its place."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import resfo

IMAGE = Path(__file__).resolve().parents[3] / "TI/channels_3d.dat"
PERMEABILITY = {0: 5, 1: 500, 2: 50}
WELLS = [(500_035 + 70 * i, 6_200_030 + 40 * (3 * i % 8), -2001 - 2 * (i % 6), i % 3) for i in range(8)]
DECK = """RUNSPEC
DIMENS
 24 16 6 /
OIL
WATER
METRIC
WELLDIMS
 2 6 1 2 /
UNIFOUT
START
 1 JAN 2020 /
GRID
INIT
INCLUDE
 'model.grdecl' /
COPY
 PERMX PERMY /
 PERMX PERMZ /
/
PROPS
SWOF
 0.2 0 1 0
 0.5 0.25 0.25 0
 1 1 0 0 /
PVTW
 200 1 4e-5 0.5 0 /
PVDO
 100 1.02 2
 400 1 2 /
DENSITY
 850 1000 1 /
ROCK
 200 4e-5 /
SOLUTION
EQUIL
 2000 200 2100 /
SUMMARY
FOPT
SCHEDULE
WELSPECS
 IN G 1 1 2000 WATER /
 OUT G 24 16 2000 OIL /
/
COMPDAT
 IN 2* 1 6 OPEN 2* 0.2 /
 OUT 2* 1 6 OPEN 2* 0.2 /
/
WCONINJE
 IN WATER OPEN BHP 2* 250 /
/
WCONPROD
 OUT OPEN BHP 5* 150 /
/
TSTEP
 3*30 /
END
"""


def main(folder):
    def run(*line):
        subprocess.run(line, cwd=folder, check=True)

    def arrays(extension):
        return {name.strip(): values for name, values in resfo.read(folder / f"MODEL.{extension}")}

    (folder / "wells.csv").write_text("x,y,z,facies\n" + "".join(",".join(map(str, well)) + "\n" for well in WELLS))
    (folder / "MODEL.DATA").write_text(DECK)
    mps = sys.executable, "-m", "mps_cli"
    grid = "--size 24x16x6 --origin 500000,6200000,-2012 --cell-size 25,25,2 --hard wells.csv --seed 1 -o ."
    run(*mps, "snesim-tree", "--ti", IMAGE, *grid.split())
    permx = "permx:" + ",".join(f"{facies}={value}" for facies, value in PERMEABILITY.items())
    properties = "--property", permx, "--property", "poro:0=0.1,1=0.25,2=0.15"
    run(*mps, "convert", f"{IMAGE.name}_sg_0.gslib", "model.grdecl", *properties)
    run("flow", "MODEL.DATA", "--enable-terminal-output=false")

    pillars, init = arrays("EGRID")["COORD"].reshape(17, 25, 6), arrays("INIT")
    depths, permeability = init["DEPTH"].reshape(6, 16, 24)[:, 0, 0], init["PERMX"].reshape(6, 16, 24)
    for x, y, z, facies in WELLS:
        i, j = np.searchsorted(pillars[0, :, 0], x) - 1, np.searchsorted(pillars[:, 0, 1], y) - 1
        found = permeability[np.argmin(np.abs(depths + z)), j, i]
        assert np.isclose(found, PERMEABILITY[facies]), f"the well at {x}, {y}, {z} has {found} mD"
    oil = arrays("UNSMRY")["PARAMS"][[name.strip() for name in arrays("SMSPEC")["KEYWORDS"]].index(b"FOPT")]
    assert oil > 0
    print(f"OPM Flow has all {len(WELLS)} wells in their own rock, and produced {oil:,.0f} m3 of oil in 90 days.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
