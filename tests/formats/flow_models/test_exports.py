"""A well's rock is at its coordinates for the programs that read our exports."""

from pathlib import Path

import numpy as np
import pytest

from mps_cli import Geometry, read_grid, write_grid

PLACE = Geometry((1000, 2000, -60), (10, 20, 5))
WELL = (1035, 2050, -47)  # in the top layer, the north row and the east column
CONVERT = "convert", "facies.vti"
PERMX = "--property", "permx:clay=0.1,1=500"


@pytest.fixture(autouse=True)
def facies(folder):
    values = np.zeros((3, 3, 4))
    values[2, 2, 3], values[0, 0, 1] = 1, np.nan
    write_grid("facies.vti", values, geometry=PLACE, categories={0: "Clay", 1: "Sand"})
    return values


def test_opms_parser_reads_grdecl(mps):
    parser = pytest.importorskip("opm.io.parser")
    from opm.io.ecl_state import EclipseState

    mps(*CONVERT, "a.grdecl", *PERMX, "--property", "poro:0=0.05,sand=0.3")
    text = Path("a.grdecl").read_text()
    deck = parser.Parser().parse_string(f"RUNSPEC\nDIMENS\n4 3 3 /\nGRID\n{text}")
    grid = (state := EclipseState(deck)).grid()
    cell = int(np.argmax(deck["PERMX"].get_raw_array()))
    i, j, _ = grid.getIJK(cell)
    pillars = deck["COORD"].get_raw_array().reshape(4, 5, 6)
    assert (pillars[j, i, :2] < WELL[:2]).all() and (pillars[j + 1, i + 1, :2] > WELL[:2]).all()
    assert (grid.getCellDepth(cell), grid.getCellVolume(cell), grid.nactive) == (47.5, pytest.approx(1000), 35)
    assert sorted(set(state.field_props()["PORO"])) == [0.05, 0.3] and max(map(len, text.splitlines())) <= 132


def test_flopy_reads_modflow_arrays(mps):
    import flopy

    assert (
        "a_k.txt, a_sy.txt"
        in mps(
            *CONVERT, "a.txt", "--format", "modflow", "--property", "k:0=0.1,1=500", "--property", "sy:0=0.01,1=0.2"
        ).stdout
    )
    model = flopy.mf6.ModflowGwf(flopy.mf6.MFSimulation(verbosity_level=0))
    layout = {"nlay": 3, "nrow": 3, "ncol": 4, "delr": 10, "delc": 20, "xorigin": 1000, "yorigin": 2000, "top": -45}
    assert all(f"{key.upper()} {value}," in Path("a_k.txt").read_text() for key, value in layout.items())
    flopy.mf6.ModflowGwfdis(model, botm=[-50, -55, -60], **layout)
    k = flopy.mf6.ModflowGwfnpf(model, k={"filename": "a_k.txt"}).k.array
    assert k[model.modelgrid.intersect(*WELL)] == 500 and k[model.modelgrid.intersect(1015, 2010, -58)] == 0
    np.testing.assert_array_equal(flopy.utils.Util2d.load_txt((9, 4), "a_k.txt", float, "(FREE)"), k.reshape(9, 4))


def test_properties_take_the_place_of_the_facies(mps, facies):
    mps(*CONVERT, "a.nc", *PERMX)
    np.testing.assert_array_equal(read_grid("a.nc").values, np.where(facies == 0, 0.1, 500 * facies))
    assert (read_grid("a.nc").name, read_grid("a.nc").categories) == ("permx", {})


@pytest.mark.parametrize(
    "flags, message",
    [
        ("k:0=1", "--property k gives no value for facies Sand"),
        ("k:0=1,silt=2", "'silt' is not a facies; its facies are 'Clay', 'Sand'"),
        ("k:0=1,1=2,sand=3", "gives facies sand two values"),
        ("k:0=1,1=2 --property K:0=1,1=2", "names one property twice"),
        ("k=1", "such as permx:0=0.1,1=500"),
    ],
)
def test_a_property_that_leaves_doubt_is_refused(refused, flags, message):
    assert message in refused(*CONVERT, "a.grdecl", "--property", *flags.split())
    assert not Path("a.grdecl").exists()
