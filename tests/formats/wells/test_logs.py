"""LAS logs and Petrel's exports, and wells on the command line."""

import json
import os
import warnings

import numpy as np
import pytest

from mps_cli import MpsError, MpsWarning
from mps_cli.formats.data.categories import names_of
from mps_cli.formats.reader import read_dataset
from tests.formats.wells.test_tables import B1, BOTH, COLLARS, LAYERS, placed, strictly
from tests.support import realizations, write

pytestmark = pytest.mark.usefixtures("folder")

ROWS = [(d / 2 + 0.25, 80, int(d > 1)) for d in range(8)]
HEADS = """# Petrel well head
# Unit in X and Y direction: m
# Unit in depth: m
VERSION 1
BEGIN HEADER
Name
UWI
Surface X
Surface Y
Latitude
KB
FLOAT,Well datum value
TD (MD)
END HEADER
"B 2" "" 2.5 1.5 58 26'29.7"N -999 3 3
"""
TRACE = """# WELL TRACE FROM PETREL
# WELL NAME:              B1
# WELL HEAD X-COORDINATE: 0.50000000 (m)
# WELL HEAD Y-COORDINATE: 0.50000000 (m)
# WELL DATUM (KB, Kelly bushing, from MSL): 4.00000000 (m)
# DEPTH (Z, tvd_z) GIVEN IN m-UNITS
#=========
      MD   X   Y   Z   TVD   DX   DY   AZIM   INCL   DLS
#=========
 0 0.5 0.5 4 0 0 0 0 0 0
 4 0.5 0.5 0 4 0 0 0 0 0
"""


def las(rows=ROWS, well="B1", curves=("DEPT.M", "GR.API", "FACIES."), items="", version="VERS. 2.0 :\nWRAP. NO :"):
    header = f"~Version\n{version}\n~Well\nNULL. -999.25 :\nWELL. {well} : name\n{items}~Curve\n"
    return header + "".join(f"{c} : c\n" for c in curves) + "~A\n" + "".join(" ".join(map(str, r)) + "\n" for r in rows)


def test_a_log_takes_its_collar_from_a_table_or_its_header():
    assert strictly(las(), COLLARS) == B1
    assert strictly(las(ROWS[::-1], items="X.M 0.5 :\nY.M 0.5 :\nEKB.M 4 :\n")) == B1
    assert (
        strictly(las([(d / 0.3048, g, f) for d, g, f in ROWS], curves=("DEPT.F", "GR.", "LITH.")), COLLARS, z_unit="m")
        == B1
    )
    assert strictly(las([(d, g, ["Clay", "Sand"][f]) for d, g, f in ROWS]), COLLARS) == B1
    assert strictly(las(), COLLARS, categories=None, continuous=True) == dict.fromkeys(B1, 80)


def test_a_log_makes_known_only_the_cells_that_it_reaches():
    rows = [(1 + d / 4, 0, 1 if d < 5 else -999.25) for d in range(12)]
    assert strictly(las(rows), COLLARS) == {(0, 0, 2): 1}
    rows = [(d, 0, 1) for d in (0.1, 0.2, 0.3, 0.4, 0.5, 3.5)]
    assert strictly(las(rows), COLLARS) == {(0, 0, 3): 1, (0, 0, 0): 1}


def test_petrel_lists_a_discrete_log_where_it_changes():
    assert strictly("# LAS format log file from PETREL\n" + las([(0, 0, 0), (1, 0, 1), (4, 0, -999.25)]), COLLARS) == B1


def test_petrel_tops_and_a_log_with_coordinates_are_their_own_path():
    header = "# Petrel well tops\nVERSION 2\nBEGIN HEADER\nX\nY\nZ\nMD\nType\nSurface\nWell\nEND HEADER\n"
    rows = [f'0.5 0.5 {4 - md} {md} Horizon "{name}" "B 1"\n' for md, name in ((0, "Clay"), (1, "Sand"), (4, "Clay"))]
    assert strictly(header + "".join(rows), columns=["top=MD", "value=Surface"]) == B1
    curves = ("DEPT.M", "X.M", "Y.M", "Z.M", "FACIES.")
    assert strictly(las([(d + 100, 0.5, 0.5, 4 - d, f) for d, _, f in ROWS], curves=curves)) == B1


@pytest.mark.parametrize("seed", range(12))
def test_any_layout_of_las_gives_its_numbers(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(0, 100, (rng.integers(1, 9), rng.integers(2, 7))).round(3)
    values[:, 1:][rng.random(values[:, 1:].shape) < 0.2] = -999.25
    curves, rows = ["DEPT.M", *(f"C{i}." for i in range(1, values.shape[1]))], values.tolist()
    if seed % 3 == 0:
        text = las(rows, curves=curves)
    elif seed % 3 == 1:
        text = las([part for row in rows for part in (row[:1], row[1:])], "A", curves, "", "VERS. 1.2 :\nWRAP. YES :")
    else:
        text = las([[", ".join(map(str, row))] for row in rows], "A", curves, "", "VERS. 3.0 :\nDLM. COMMA :")
        text = text.replace("~Curve", "~Core_Definition\nTOP.M :\n~Core_Data\n1\n~Log_Definition")
        text = text.replace("~A\n", "~Log_Data | Log_Definition\n") + "~Tops_Definition\nT. :\n~Tops_Data\n5\n"
    found = read_dataset(write("a.las", text))
    np.testing.assert_array_equal(np.column_stack(found.arrays), np.where(values == -999.25, np.nan, values))


@pytest.mark.parametrize("text", [las(), HEADS, TRACE])
def test_a_damaged_file_is_read_or_refused(text):
    rng, refusals = np.random.default_rng(1), 0
    for start in rng.integers(0, len(text), 40):
        try:
            with warnings.catch_warnings(action="ignore", category=MpsWarning):
                placed(text[:start] + "\n" + text[start + rng.choice([1, 9, 999]) :], COLLARS)
        except MpsError:
            refusals += 1
    assert refusals


def test_a_short_row_is_refused_by_its_line():
    with pytest.raises(MpsError, match="line 14: 2 values, but the log has 3 curves"):
        placed(las([*ROWS[:2], (1.25, 1), *ROWS[3:]]), COLLARS)


def export():
    os.mkdir("export")
    write("export/one.las", las())
    write("export/two.las", las([(d, g, 0) for d, g, _ in ROWS[:6]], "B2"))
    write("export/heads", HEADS)
    write("export/one.dev", TRACE)


def test_a_folder_of_petrel_exports_sorts_itself():
    export()
    assert strictly("export") == BOTH
    write("export/three.las", las([row[:2] for row in ROWS], "B3", ("DEPT.M", "GR.API")))
    with pytest.warns(MpsWarning, match="leaving out '.*three.las'"):
        assert placed("export") == BOTH


@pytest.mark.parametrize(
    "flags",
    [
        "--hard export",
        "--hard export/one.las;export/two.las --collars export/heads --survey export/one.dev",
        "--hard layers.csv --hard collars.csv",
        "job/params.txt",
    ],
)
def test_a_simulator_honours_the_wells_and_records_them(mps, folder, flags):
    export()
    os.mkdir("job")
    write("layers.csv", LAYERS), write("collars.csv", COLLARS), write("job/params.txt", "hard # ../export\n")
    np.save("ti.npy", np.random.default_rng(0).integers(0, 2, (5, 6, 6)))
    job = f"snesim-tree {flags} --ti ti.npy --size 4x3x4 --categories clay=0,Sand=1 --seed 1 --strict -o out".split()
    mps(*job, "-n", 3)
    for (x, y, z), value in BOTH.items():
        assert (realizations("out")[:, z, y, x] == value).all()
    record = json.loads((folder / "out/ti.npy_run.json").read_text())
    assert names_of(record["settings"]["categories"]) == {0: "clay", 1: "Sand"}
    assert len(record["inputs"]) > 1 + flags.count("--collars")
    mps(*job, "-n", 4, "--resume")


def test_info_shows_the_wells_as_they_were_understood(mps):
    write("layers.csv", LAYERS + "B3,0,1,peat\n"), write("collars.csv", COLLARS)
    write("survey.csv", "hole,md,inc,azi\nB2,0,30,90\n")
    line = ["info", "layers.csv", "--collars", "collars.csv", "--survey", "survey.csv", "--categories", "clay=0,sand=1"]
    found = json.loads(mps(*line, "--json").stdout)
    assert [(well["name"], well["path"]) for well in found["wells"]] == [
        ("B1", "vertical"),
        ("B2", "deviated"),
        ("B3", None),
    ]
    assert found["wells"][1]["bottom"] == pytest.approx([4, 1.5, 3 - 1.5 * 3**0.5])
    assert [list(each.values())[:3] for each in found["facies"]] == [[0, "clay", 4], [1, "sand", 3], [None, "peat", 1]]
    assert "no collar" in mps(*line).stdout
    export()
    assert "wells: 2" in mps("info", "export").stdout
