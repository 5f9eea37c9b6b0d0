"""Hard data, soft data and masks from users' files."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mps_cli import Geometry, MpsError, MpsWarning, read_hard, read_mask, read_soft, write_grid
from tests.support import gslib, write

pytestmark = pytest.mark.usefixtures("folder")

SHAPE = (3, 4)
UNNAMED = ["col1", "col2", "col3", "col4", "col5"]


def cells(data):
    return dict(zip(data.cells.tolist(), np.round(data.values, 9).tolist(), strict=True))


def hard(text, shape=SHAPE, *arguments, **options):
    return cells(read_hard(write("hard.txt", text), shape, *arguments, **options))


def soft(text, categories=(0, 1), **options):
    return cells(read_soft(write("soft.txt", text), SHAPE, categories=categories, **options))


@pytest.mark.parametrize(
    "text",
    [
        gslib("wells", UNNAMED[:4], [[1.5, 0, 0, 1], [3, 2, 0, 0], [2, 2, 0, -999]]),
        gslib("2 1 1", UNNAMED[:4], [[1.5, 0, 0, 1], [3, 2, 0, 0]]),
        gslib("data for the 4x3 grid", UNNAMED[:3], [[1.5, 0, 1], [3, 2, 0]]),
        gslib("", ["Facies", "Y", "X"], [[1, 0, 1.5], [0, 2, 3]]),
        gslib("4 3 1", ["v"], [[-999], [1], *[["nan"]] * 9, [0]]),
        gslib("any title", ["v"], [[-999], [1], *[[-997799]] * 9, [0]]),
        "x,y,z,value\n1.5,0,0,1\n3,2,0,0\n1,1,0,\n",
        "Wells in x, y and z, 2024\n\nVALUE;Z;y;X\r\n1,0;0;0;1,5\r\n0;0;2;3\r\n;;;\r\n",
        "Easting (m)\tNorthing (m)\tlitho\n1.5\t0\t1\n3\t2\t0".encode("utf-16"),
        'well,x,y,rock\n"Brønd 1, east",1.5,0,1\n#2,3,2,0\n'.encode("cp1252"),
        '"x","y","v"\n"1,5","0","1"\n"3","2","0"\n',
        ",x,y,facies,porosity\n0,1.5,0,1,0.2\n1,3,2,0,0.1\n",
        "# x y z value\n1.5 0 0 1\n3 2 0 0\n",
        "sep=;\nx;y;v;\n1.5;0;1;\n3;2;0;\n",
        "1.5 0 0 1\n3 2 0 0\n",
        "1.5,0,1\n3,2,0\n",
        'note,x,y,v\n,m,m,code\n"two\nlines",1.5,0,1\n,3,2,0\n',
        ",1,,\n,,,nan\n,,,0\n",
        ",1,,\n,,,\n,,,0\n",
        "x,y,lithofacies,rock\n1.5,0,sand,1\n3,2,clay,0\n",
        ",,\n1.5,0,1\n,,\n3,2,0\n,,\n",
        'Well,X,Y,"Facies\n(code)"\nA,1.5,0,1\nB,3,2,0\n',
        '"X\r\n(m)";"Y\r\n\r\n(m)";"Facies\r\n"\r\n1,5;0;1\r\n3;2;0\r\n',
        "# NODATA_value 3\nx,y,v\n1.5,0,1\n3,2,0\n1,1,3\n",
    ],
)
def test_hard_data_in_any_ordinary_form(text):
    assert hard(text, categories=[0, 1]) == {1: 1, 11: 0}


def test_points_from_an_array_and_in_3d():
    np.save("a.npy", [[1, 2, 1, 5], [0, 0, 0, 6]])
    assert cells(read_hard("a.npy", (2, 3, 4))) == {0: 6, 21: 5}


def test_cells_tolerate_rounding_and_large_coordinates():
    geometry = Geometry((0, 6200000.1, 0), (0.1, 0.1, 1))
    assert hard("x,y,v\n0.3,6200000.3,1\n-0.09,6200000.05,2\n0.2999,6200000.2,3\n", SHAPE, geometry) == {
        11: 1,
        0: 2,
        6: 3,
    }


@pytest.mark.parametrize(("rows", "has_hint"), [("1,1,0\n4,3,1\n2,3,1\n", True), ("1,1,0\n9,0,1\n-1,0,1\n", False)])
def test_points_outside_get_one_warning(rows, has_hint):
    with pytest.warns(MpsWarning, match=r"2 of 3 points lie outside the grid \(0 <= x < 4, 0 <= y < 3\)") as caught:
        assert hard("x,y,v\n" + rows) == {5: 0}
    assert ["1-based" in str(warning.message) for warning in caught] == [has_hint]


def test_map_coordinates_do_not_look_1_based():
    with pytest.warns(MpsWarning, match="1 of 2 points lie outside .* left out$"):
        assert hard("x,y,v\n130,120,1\n412,150,0\n", SHAPE, Geometry((0, 0), (100, 100))) == {5: 1}
    with pytest.warns(MpsWarning, match="left out$"):
        assert hard("x,y,v\n1.5,1,1\n4.2,1,0\n") == {5: 1}


def test_points_that_all_miss_the_grid_say_where_they_are():
    with pytest.warns(
        MpsWarning, match="unconditioned.* x from 500.5 to 600, y from 70 to 80: check `origin` and `cell"
    ):
        assert hard("x,y,v\n500.5,80,1\n600,70,0\n") == {}


@pytest.mark.parametrize(
    ("header", "continuous", "taken"),
    [
        ("Lithofacies,Flag", False, "Lithofacies"),
        ("Poro,Facies", False, "Facies"),
        ("Poro,Facies", True, "Poro"),
        ("Lithofacies,Facies", False, "Facies"),
        ("Perm,Value", True, "Value"),
    ],
)
def test_of_several_columns_the_one_taken_is_named(caplog, header, continuous, taken):
    caplog.set_level("INFO", "mps_cli")
    assert hard(f"Well,X,Y,{header}\nA,1,1,0,1\n", continuous=continuous) == {5: header.split(",").index(taken)}
    assert f"taking the column '{taken}'" in caplog.text


@pytest.mark.parametrize(("header", "continuous"), [("flag,rock,age", False), ("poro,perm,facies", True)])
def test_a_doubtful_column_is_warned_of(header, continuous):
    with pytest.warns(MpsWarning, match=f"taking the column '{header[:4]}'.*`columns`"):
        assert hard(f"x,y,{header}\n1,1,7,8,9\n", continuous=continuous) == {5: 7}


@pytest.mark.parametrize(
    ("header", "categories", "said"),
    [
        ("p_sand", (0, 1), "'p_sand' is for category 0, and 1 gets the rest; `categories`"),
        ("p_sand", (1, 0), "'p_sand' is for category 1, and 0 gets the rest"),
        ("p5", (0, 1), "'p5' is for category 0"),
        ("p0", (0, 1), ""),
    ],
)
def test_soft_columns_say_which_category_they_were_given(caplog, header, categories, said):
    caplog.set_level("INFO", "mps_cli")
    assert soft(f"x,y,{header}\n0,0,0.75\n", categories)[0][categories[0]] == 0.75
    assert said in caplog.text and bool(said) == bool(caplog.text)


def test_the_last_of_conflicting_points_holds():
    assert hard("x,y,v\n1,1,1\n1.5,1,1\n") == {5: 1}
    with pytest.warns(MpsWarning, match="conflict in 1 cell, such as line 2 and line 4; the last one"):
        assert hard("x,y,v\n1,1,1\n0,0,1\n1.5,1,0\n") == {0: 1, 5: 0}


def test_a_file_without_values_is_pointed_out():
    with pytest.warns(MpsWarning, match="holds no values"):
        assert hard("x,y,v\n") == {}


def test_an_option_settles_unclear_columns():
    text = "x,y,rock,zone\n1,1,0,4\n"
    with pytest.raises(MpsError, match=r"which column is the value.*`columns`"):
        hard(text)
    assert hard(text, columns=["x", "2", "Zone"]) == {5: 4}


@pytest.mark.parametrize(
    ("text", "shape", "message"),
    [
        ("x,y,v\n1,1,1\n", (2, 3, 4), "no z column, but the grid has 2 layers.*give `columns`"),
        ("x,y,v\n1,1,1\n\n,1,0\n", SHAPE, "line 4: a coordinate is missing"),
        ("x,y,v\n1,1,1\n2,1,sand\n", SHAPE, "line 3: 'sand' is not a number"),
        ("x,y,v\n1,1,1\n2,1\n", SHAPE, "line 3: 2 fields"),
        ("x,y,v\n1,1,0.5\n", SHAPE, "line 2: the hard value 0.5 is no category"),
        (gslib("t", UNNAMED[:4], [[1, 1, 0], [1, 1, 0, 1, 1]]), SHAPE, "line 7: 3 values"),
        (gslib("3 4 1", ["v"], [[0]] * 12), SHAPE, "is a 3x4 grid, but the simulation grid is 4x3"),
        (gslib("t", ["v"], [[0]] * 11), SHAPE, "12 cells, but the file has 11 rows"),
    ],
)
def test_bad_hard_data(text, shape, message):
    with pytest.raises(MpsError, match=f"hard.txt: .*{message}"):
        hard(text, shape, categories=[0, 1])


@pytest.mark.parametrize(
    "text",
    [
        gslib("soft", UNNAMED, [[1, 0, 0, 0.25, 0.75]]),
        gslib("soft", UNNAMED[:4], [[1, 0, 0.25, 0.75]]),
        gslib("soft", UNNAMED[:4], [[1, 0, 0, 0.25]]),
        gslib("soft", UNNAMED[:2], [[-999, -999], [0.25, 0.75], *[["nan", "nan"]] * 10]),
        gslib("4 3 1", ["p"], [["nan"], [0.25], *[[-997799]] * 10]),
        "P1;Y;X;P0\n0,75;0;1;0,25\n",
        "x,y,z,0,1\n1,0,0,0.25,0.75\n",
        "x,y,p2,p1\n1,0,0.75,0.25\n",
    ],
)
def test_soft_data_in_any_ordinary_form(text):
    assert soft(text) == {1: [0.25, 0.75]}


def test_the_last_probability_is_the_remainder():
    with pytest.warns(MpsWarning, match="do not sum to 1 in 1 row, such as line 2; category 1 gets"):
        assert soft("x,y,a,b\n0,0,0.9,0\n") == {0: [0.9, 0.1]}


def test_soft_grids_in_a_file_for_each_category_but_the_last():
    write_grid("a.npy", np.full(SHAPE, 0.5))
    write_grid("b.gslib", np.full(SHAPE, 0.125))
    assert cells(read_soft(["a.npy", "b.gslib"], SHAPE, categories=[7, 2, 5]))[11] == [0.125, 0.375, 0.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,a,b\n0,0,25,75\n", "line 2: probabilities must be from 0 to 1"),
        ("x,y,a,b,c\n0,0,.2,.3,.5\n", "3 columns of probabilities, but the training image has 2"),
        ("x,y,p1\n0,0,.2\n", "`categories` '1;0'"),
    ],
)
def test_bad_soft_data(text, message):
    with pytest.raises(MpsError, match=message):
        soft(text)


MASK = np.tri(*SHAPE, dtype=bool)


@pytest.mark.parametrize("values", [MASK, 255 * MASK, np.where(MASK, 1, np.nan)])
@pytest.mark.parametrize("extension", ["gslib", "npy", "png", "csv"])
def test_mask_grids(values, extension):
    write_grid(f"mask.{extension}", values)
    np.testing.assert_array_equal(read_mask(f"mask.{extension}", SHAPE), MASK, strict=True)


def test_masks_as_words_and_as_points():
    words = "".join(",".join(str(flag).upper() for flag in row) + "\n" for row in MASK)
    points = "x,y,z,flag\n3,0,0,0\n" + "".join(f"{x},{y},0,1\n" for y, x in np.argwhere(MASK))
    beside = "x,y,facies,flag\n" + "".join(f"{x},{y},0,1\n" for y, x in np.argwhere(MASK))
    for text in (words, points, beside):
        np.testing.assert_array_equal(read_mask(write("mask", text), SHAPE), MASK)


@pytest.mark.parametrize(
    ("values", "message"), [(MASK + 1, "not 2"), (MASK * 0, "no cell"), (np.ones((5, 5)), "is a 5x5 grid")]
)
def test_bad_masks(values, message):
    write_grid("mask.gslib", values)
    with pytest.raises(MpsError, match=message):
        read_mask("mask.gslib", SHAPE)


FIELDS = st.sampled_from(["0", "1", "2", "0.5", "-999", "", "nan", "inf", "1e300", "a", '"', "0,5"])


@settings(max_examples=400)
@given(
    names=st.lists(st.sampled_from(["x", "y", "z", "X", "value", "p0", "p1", "", "id"]), max_size=6),
    rows=st.lists(st.lists(FIELDS, min_size=6, max_size=6), max_size=12),
    delimiter=st.sampled_from([",", ";", "\t", " ", "gslib"]),
)
def test_any_table_gives_data_or_our_error(names, rows, delimiter):
    rows = [row[: len(names) or 4] for row in rows]
    text = gslib("t", names, rows) if delimiter == "gslib" else "\n".join(map(delimiter.join, [names, *rows]))
    for read in (hard, soft):
        with contextlib.suppress(MpsError), warnings.catch_warnings():
            warnings.simplefilter("ignore", MpsWarning)
            assert set(read(text, categories=[0, 1])) <= set(range(12))


@pytest.mark.parametrize("delimiter", ";\t")
def test_spaces_between_thousands(delimiter):
    text = "well;x;y;facies\nA 100;562\xa0001,5;6 225 000;1\nB;562 003;6\u202f225\u202f002,25;0\n"
    assert hard(text.replace(";", delimiter), SHAPE, Geometry((562000, 6225000))) == {1: 1, 11: 0}


def test_a_space_that_may_group_thousands_is_pointed_out():
    with pytest.warns(MpsWarning, match="'1 250' between tabs"):
        assert hard("1 250\t1\n", (300, 4)) == {1001: 1}


def test_swapped_coordinates_are_pointed_out():
    with pytest.warns(MpsWarning, match="x and y look swapped"):
        hard("x,y,v\n6001,502,1\n", SHAPE, Geometry((500, 6000)))
    with pytest.warns(MpsWarning) as caught:
        hard("x,y,v\n6001,902,1\n", SHAPE, Geometry((500, 6000)))
    assert "swapped" not in str(caught[0].message)


def test_longitudes_are_not_taken_for_metres():
    with pytest.raises(MpsError, match=r"does not name x and y.*project the longitudes"):
        hard("well,lat,lon,facies\nA,56.2,10.1,1\n")


def test_a_named_column_of_percentages_is_refused():
    with pytest.raises(MpsError, match="'p_sand' reaches 80; divide percentages"):
        soft("x,y,p_sand\n0,0,80\n1,1,0.5\n", names={"clay": 0, "sand": 1})


def first_shares(files, categories=(0, 1), **options):
    for name, share in files.items():
        write_grid(name, np.full(SHAPE, share))
    return read_soft(list(files), SHAPE, categories=categories, **options).values[0].tolist()


@pytest.mark.parametrize("name", ["p_sand.npy", "Sand.tif", "sand_probability.gslib"])
def test_a_soft_map_goes_by_the_word_in_its_name(name):
    assert first_shares({name: 0.75}, names={"clay": 0, "sand": 1}) == [0.25, 0.75]


def test_soft_maps_go_by_their_names_only_if_those_are_plain():
    names = {"clay": 0, "sand": 1, "silt": 2}
    assert first_shares({"silt.npy": 0.5, "p_clay.npy": 0.125}, (0, 1, 2), names=names) == [0.125, 0.375, 0.5]
    assert first_shares({"silt.npy": 0.5, "other.npy": 0.125}, (0, 1, 2), names=names) == [0.5, 0.125, 0.375]
    assert first_shares({"sand_pit.npy": 0.75}, names=names) == [0.75, 0.25]


def test_a_soft_map_that_is_numbered_for_the_other_category_gets_a_warning():
    with pytest.warns(MpsWarning, match="named for category 1.*'1;0'"):
        assert first_shares({"ti_probability_1.tif": 0.75}) == [0.75, 0.25]
    with warnings.catch_warnings(action="error"):
        assert first_shares({"ti_probability_1.tif": 0.75}, (1, 0)) == [0.25, 0.75]


def test_subsea_depths_are_not_taken_or_dropped_in_silence(caplog):
    text = "well,x,y,TVDSS,facies\nA,0,0,0.5,1\n"
    caplog.set_level("INFO", "mps_cli")
    assert hard(text) == {0: 1}
    assert "'TVDSS' is not used; for a log, give `columns='depth=TVDSS'`" in caplog.text
    for columns in (["x", "y", "TVDSS", "facies"], ["z=TVDSS"]):
        caplog.clear()
        assert hard(text, (2, 3, 4), Geometry((0, 0, -1)), columns=columns) == {12: 1}
        assert "'TVDSS' is taken as z, which grows upward" in caplog.text
        caplog.clear()
        assert hard(text, (2, 3, 4), Geometry((0, 0, -1)), columns=columns, z="depth") == {0: 1}
        assert "is taken as z" not in caplog.text
