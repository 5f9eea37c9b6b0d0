"""Tables of wells as people keep them."""

import warnings

import numpy as np
import pytest

from mps_cli import Geometry, MpsError, MpsWarning, read_hard, read_soft
from mps_cli.formats.data.categories import CATEGORIES, names_of
from mps_cli.formats.data.hard import extent_of
from mps_cli.formats.wells.tables import HardFiles
from tests.support import gslib, write

pytestmark = pytest.mark.usefixtures("folder")

WORDS = {"clay": 0, "sand": 1}
COLLARS = "hole,x,y,z\nB1,0.5,0.5,4\nB2,2.5,1.5,3\n"
LAYERS = "hole,from,to,lithology\nB1,0,1,clay\nB1,1,4,sand\nB2,0,3,clay\n"
B1 = {(0, 0, 3): 0, (0, 0, 2): 1, (0, 0, 1): 1, (0, 0, 0): 1}
BOTH = B1 | {(2, 1, z): 0 for z in range(3)}


def placed(text, collars=None, survey=None, shape=(4, 3, 4), **options):
    """The value in each (x, y, z) cell."""
    files = {name: each and write(f"{name}.csv", each) for name, each in (("collars", collars), ("survey", survey))}
    path = write("wells.csv", text) if "\n" in text else text
    cells, values = read_hard(path, shape, **{"categories": WORDS, **files, **options})
    return dict(zip(map(tuple, np.column_stack(np.unravel_index(cells, shape)[::-1]).tolist()), values, strict=True))


def strictly(*arguments, **options):
    with warnings.catch_warnings(action="error"):
        return placed(*arguments, **options)


@pytest.mark.parametrize(
    "layers",
    [
        LAYERS,
        "Lithology log\nHole_ID;Depth From (m);DepthTo_m;Rock type\nb1;0;1,0;CLAY\nB1;1;4;Sand\nB 2;0;3; clay \n",
        "BHID\tFROM\tTO\tLITH\tNOTE\nB2\t0\t3\tclay\ta b\nB1\t1\t4\tsand\t\nB1\t0\t1\tclay\tc\n",
        "name,top,bot,unit\nB1,4,3,clay\nB1,3,0,sand\nB2,3,0,clay\n",
        "well,start_depth,end_depth,start_elevation,end_elevation,geo\nB1,0,1,4,3,clay\nB1,1,4,3,0,1\nB2,0,3,3,0,0\n",
        "well top_tvdss base_tvdss facies\nB1 -4 -3 0\nB1 -3 0 1\nB2 -3 0 0\n",
        "hole,top,thickness,facies\nB1,0,1,0\nB1,1,3,1\nB2,0,3,0\n",
        "hole,bottom,facies\nB1,1,0\nB1,4,1\nB2,3,0\n",
        "hole,top,facies\nB1,0,0\nB1,1,1\nB1,4,\nB2,0,0\nB2,3,\n",
        "hole,depth_from,depth_to,facies\nB1,0,-1,0\nB1,-1,-4,1\nB2,0,-3,0\n",
        "hole,from,to,facies\n,cm,cm,\nB1,0,100,0\nB1,100,400,1\nB2,0,300,0\n",
        "hole,depth,facies\n" + "".join(f"B1,{d / 2},{int(d > 1)}\nB2,{d * 3 / 8},0\n" for d in range(9)),
    ],
)
def test_intervals_in_many_spellings(layers):
    assert strictly(layers, COLLARS.replace(",z", ",z (m)")) == BOTH


@pytest.mark.parametrize(
    "table",
    [
        "x,y,top,bottom,facies\n0.5,0.5,4,3,0\n0.5,0.5,3,0,1\n",
        "x,y,elevation,from,to,facies\n0.5,0.5,3.9,0,1,0\n0.5,0.5,3.9,1,3.9,1\n",
        "BHID,XCOLLAR,YCOLLAR,ZCOLLAR,FROM,TO,LITH\nA,0.5,0.5,4,0,1,clay\nA,,,,1,4,sand\n",
        "x,y,ground_elev,depth,facies\n" + "".join(f"0.5,0.5,4,{d + 0.5},{int(d > 0)}\n" for d in range(4)),
        gslib("wells", ["x", "y", "top", "bottom", "facies"], [[0.5, 0.5, 4, 3, 0], [0.5, 0.5, 3, 0, 1]]),
    ],
)
def test_one_table_has_it_all(table):
    assert strictly(table) == B1


def test_roles_name_the_columns_of_any_table():
    columns = ["well=Boring", "from=a", "to=b", "value=c", "x=E", "y=N", "z=H"]
    layers, collars = (
        LAYERS.replace("hole,from,to,lithology", "Boring,a,b,c"),
        COLLARS.replace("hole,x,y,z", "Boring,E,N,H"),
    )
    assert strictly(layers, collars, columns=columns) == BOTH


def test_wells_that_are_numbers_stay_apart():
    collars = COLLARS.replace("B1", "12.1").replace("B2", "12.10")
    assert strictly("hole,from,to,code\n12.1,0,1,0\n12.1,1,4,1\n12.10,0,3,0\n", collars) == BOTH


def test_a_cell_gets_the_longest_facies_or_the_mean():
    table = "x,y,top,bottom,value\n0,0,1,0.7,1\n0,0,0.7,0.3,0\n0,0,0.3,0,1\n"
    assert placed(table) == {(0, 0, 0): 1}
    assert placed(table, categories=None, continuous=True) == {(0, 0, 0): pytest.approx(0.6)}


def test_points_do_so_by_an_option_in_any_order():
    rows = [f"1.5,1.5,0.{z}5,{int(z < 9)}\n" for z in range(10)]
    with pytest.warns(MpsWarning, match="conflict"):
        assert placed("x,y,z,facies\n" + "".join(rows)) == {(1, 1, 0): 0}
    for each in (rows, rows[::-1]):
        assert strictly("x,y,z,facies\n" + "".join(each), upscale=True) == {(1, 1, 0): 1}
    found = strictly("x,y,z,v\n" + "".join(rows), upscale=True, categories=None, continuous=True)
    assert found == {(1, 1, 0): pytest.approx(0.9)}


def test_points_by_depth_by_index_and_with_their_own_z():
    below = Geometry((0, 0, -4))
    assert strictly("x,y,depth,facies\n0,0,0.5,sand\n", geometry=below, z="depth") == {(0, 0, 3): 1}
    assert strictly("x,y,depth,facies\n0,0,0.5,sand\n") == {(0, 0, 0): 1}
    names = [f"{name} unit1 scale1" for name in ("i_index", "j_index", "k_index", "Facies")]
    assert strictly(gslib("t", names, [[1, 1, 1, 1], [2, 1, 1, 0]]), geometry=below) == {(0, 0, 0): 1, (1, 0, 0): 0}
    assert strictly("x,y,z,from,to,facies\n0,0,3.5,0,1,0\n0,0,1.5,1,4,1\n") == {(0, 0, 3): 0, (0, 0, 1): 1}


def test_the_coordinates_of_desurveyed_intervals_are_no_collars():
    table = "hole,x,y,z,from,to,facies\nB1,0.5,0.5,3.5,0,1,0\nB1,0.5,0.5,1.5,1,4,1\n"
    assert strictly(table, COLLARS) == B1
    with pytest.raises(MpsError, match="give a table of their `collars`"):
        placed(table, columns=["top=from", "bottom=to"])


def test_a_2d_grid_takes_whole_wells_or_a_slab():
    assert strictly(LAYERS, COLLARS, shape=(3, 4)) == {(0, 0): 1, (2, 1): 0}
    assert strictly(LAYERS.rpartition("B2")[0], COLLARS, shape=(3, 4), geometry=Geometry((0, 0, 3))) == {(0, 0): 0}


def test_feet_are_converted_and_a_doubt_is_told():
    layers = "hole,from_ft,to_ft,facies\nB1,0,3.2808,0\nB1,3.2808,13.12,1\n"
    assert strictly(layers, COLLARS, z_unit="m") == B1
    with pytest.warns(MpsWarning, match="from feet to metres, and taking 'z' as metres"):
        assert placed(layers, COLLARS) == B1
    assert strictly(LAYERS.replace("from", "from (ft)"), COLLARS.replace(",z", ",z (ft)")) == BOTH


@pytest.mark.parametrize(
    ("collars", "survey"),
    [
        (COLLARS, "hole,at,azimuth,dip\nB1,0,90,-45\n"),
        (COLLARS, "hole,depth,azm,dip\nB1,1,90,45\nB1,3,90,45\n"),
        (COLLARS, "MD,INCL,AZIM\n0,45,90\n9,45,90\n"),
        (None, "well,md,x,y,z\nB1,0,0.5,0.5,4\nB1,4.2426,3.5,0.5,1\n"),
        ("hole,x,y,z,azimuth,dip\nB1,0.5,0.5,4,90,-45\n", None),
    ],
)
def test_a_slanted_well(collars, survey):
    expected = dict.fromkeys([(0, 0, 3), (1, 0, 3), (1, 0, 2), (2, 0, 2)], 1)
    assert strictly("hole,from,to,facies\nB1,0,2.5,1\n", collars, survey) == expected
    assert strictly("hole,top_elev,base_elev,facies\nB1,4,2.2,1\n", collars, survey) == expected


@pytest.mark.parametrize(
    ("layers", "collars", "message", "expected"),
    [
        (LAYERS + "B3,0,1,clay\n", COLLARS, "1 well with no collar.*'B3'", BOTH),
        (LAYERS, COLLARS.replace("1.5,3", "1.5,"), "no collar, or an incomplete one: 'B2'", B1),
        (LAYERS, COLLARS.replace("2.5", "25"), "1 of 2 wells lie outside.*'B2'", B1),
        (LAYERS + "B1,2,3,clay\n", COLLARS, "overlap.*line 3 and .*line 5", BOTH | {(0, 0, 1): 0}),
        (LAYERS + "B1,4,,clay\n", COLLARS, "line 5: a depth is missing", BOTH),
    ],
)
def test_nothing_is_dropped_in_silence(layers, collars, message, expected):
    with pytest.warns(MpsWarning, match=message):
        assert placed(layers, collars) == expected


@pytest.mark.parametrize(
    ("layers", "options", "message"),
    [
        (LAYERS, {"categories": None}, "words, not numbers: 'clay', 'sand'.*`categories=clay=0,sand=1`"),
        (LAYERS + "B2,3,4,Peat\n", {}, "line 5.*lacks: 'Peat'"),
        (LAYERS + "B2,1,1.1,7\n", {}, "line 5 \\(the well 'B2'\\): the hard value 7 is no category"),
        (LAYERS + "B2,5,4,clay\n", {}, "line 5: the interval ends above its top"),
        (LAYERS + "B2,5,4x,clay\n", {}, "line 5: '4x' is not a number"),
        (LAYERS + ",5,6,clay\n", {}, "line 5: the well has no name"),
        (LAYERS, {"collars": None}, "no file gives the x, y and elevation of 'B1', 'B2'"),
        (LAYERS, {"collars": COLLARS + "B1,1,1,1\n"}, "line 4: the well 'B1' already has another collar"),
        (LAYERS, {"collars": "hole,lon,lat\nB1,9,56\n"}, "collars need a well's name, x and y"),
        (LAYERS, {"collars": "hole,x,y,z\nB1,0.5,0.5,4 m\n"}, "line 2: '4 m' is not a number"),
        (LAYERS, {"survey": COLLARS}, "a survey needs a depth"),
        (LAYERS, {"survey": "hole,md,azi,dip\nB1,0,0,(80)\nB1,5,0,(70)\n"}, "no numbers under 'dip'"),
        (LAYERS, {"survey": "hole,md,inc,azi\nB1,0,0,0\nB1,0,9,0\n"}, "two stations at 0"),
        (LAYERS, {"survey": "hole,md,inc,azi\nB1,0,0,0\nB1,5,180,0\n"}, "turns right round"),
        (LAYERS, {"columns": ["top=Von"]}, "'Von' does not name one variable"),
        (LAYERS, {"z": "up"}, "z must be one of depth, elevation"),
        ("hole,from,to,facies\nB1,0,-1,0\n", {}, "may be elevations or negative depths"),
        ("hole,from,to,a,b\nB1,0,1,0,1\n", {}, "cannot tell which column is the value"),
        ("x,y,z,facies\n0,0,0,1\n", {}, "collars and surveys are of no use"),
    ],
)
@pytest.mark.filterwarnings("ignore::mps_cli.MpsWarning")
def test_bad_wells_are_refused(layers, options, message):
    with pytest.raises(MpsError, match=message):
        placed(layers, **{"collars": COLLARS, **options})


def test_categories_share_labels_recode_numbers_and_leave_out():
    codes = CATEGORIES.parse("Clay=0, silt=0,sand, fine=1;fill=none,30=1")
    assert CATEGORIES.parse(CATEGORIES.show(codes)) == codes
    assert names_of(codes) == {0: "Clay/silt", 1: "sand, fine"}
    table = 'x,y,z,id,soil\n0,0,0,1,SILT\n1,0,0,2,"Sand,  fine"\n2,0,0,3,fill\n3,0,0,4,30\n0,1,0,5,\n'
    assert strictly(table, categories=codes) == {(0, 0, 0): 0, (1, 0, 0): 1, (3, 0, 0): 1}
    for text in ("clay", "clay=0,sand", "clay=0,CLAY=1", "=1", "clay=sand"):
        with pytest.raises(MpsError):
            CATEGORIES.parse(text)


@pytest.mark.parametrize("columns", ["Sand,clay\n0,0,0.8,0.2", "P(sand)\n0,0,0.8", "id,prob_clay\n0,0,7,0.2"])
def test_soft_columns_go_by_their_words(columns):
    soft = read_soft(write("soft.csv", f"x,y,{columns}\n"), (2, 2), categories=[0, 1], names=WORDS)
    np.testing.assert_allclose(soft.values, [[0.2, 0.8]])


def test_the_extent_needs_no_grid():
    wells = HardFiles(write("a.csv", LAYERS), write("b.csv", COLLARS), codes=WORDS)
    assert np.array(extent_of(wells)).tolist() == [[0.5, 0.5, 0], [2.5, 1.5, 4]]
    points = HardFiles(write("c.csv", "y,x,lithology\n1,2,clay\n7,5,sand\n"), codes=WORDS)
    assert np.array(extent_of(points)).tolist() == [[2, 1], [5, 7]]
