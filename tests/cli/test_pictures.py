"""Which way up pictures are, and their units and names."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from mps_cli import Geometry, generate, write_grid
from mps_cli.formats.naming import with_names
from tests.support import TI, write

SITE = Geometry((562000.0, 6225200.0, -8.0), (50.0, 25.0, 2.0), "EPSG:25832")
NAMES = {0: "clay", 1: "$and"}


@pytest.fixture
def drawn(monkeypatch):
    """The axes that show a grid, in each figure that a command saves. Nothing is rendered."""
    figures = []

    def keep(figure, file, **_):
        figures.append([axes for axes in figure.axes if axes.images and axes.axison])
        file.write(bytes(24))

    monkeypatch.setattr(Figure, "savefig", keep)
    return figures


def top_row(axes):
    image = axes.images[0]
    return image.get_array()[0 if (image.origin == "upper") != axes.yaxis_inverted() else -1]


def legend(axes):
    return [label.get_text() for label in axes.child_axes[0].get_yticklabels()]


@pytest.mark.parametrize(
    ("files", "tops"), [("a.gslib", [1]), ("a.png", [0]), ("a.tif", [0]), ("a.png a.gslib a.asc", [0, 0, 1])]
)
def test_only_pictures_and_grids_that_follow_them_have_row_0_on_top(mps, drawn, files, tops):
    for name in files.split():
        write_grid(name, np.array([[0, 0], [1, 1]]))
    mps("plot", *files.split(), "-o", "p.png", "--no-ensemble")
    assert [top_row(axes)[0] for axes in drawn[0]] == tops


def test_a_volume_is_drawn_in_its_place_with_its_wells_and_names(mps, drawn):
    z, y, _ = np.indices((4, 6, 10))
    write_grid("v.vti", (z + y > 4).astype(np.uint8), geometry=SITE, categories=NAMES)
    mps("plot", "v.vti", "--hard", write("w.csv", "x,y,z,v\n562075,6225337.5,-3,1\n"), "-o", "p.png")
    above, section, _, _, sand = drawn[0]
    assert (above.get_xlim(), above.get_ylim()) == ((562000, 562500), (6225200, 6225350)) and above.get_aspect() == 1
    assert above.collections[0].get_offsets().tolist() == [[562075, 6225337.5]]
    assert (above.get_xlabel(), above.get_title(), legend(above)) == (
        "x (m)",
        "v.vti, z = -3",
        ["0 (clay)", "1 ($and)"],
    )
    assert section.get_ylim() == (-8, 0) and section.get_ylabel() == "z, stretched 19 times"
    assert top_row(above).all() and top_row(section).all()
    assert sand.get_title().startswith("category 1 ($and) from above") and sand.get_ylim() == above.get_ylim()
    assert (top_row(sand) != 255).any()


@pytest.mark.parametrize(
    "line",
    [
        "snesim-tree --ti ti.tif --seed 1 -n 2 --plot",
        "snesim-tree --ti ti.tif --seed 1 --estimation --plot",
        "texture --ti ti.tif --filter 2x2 --no-refine --seed 1 --plot",
        "infill holes.tif -o fill.tif --filter 2x2 --plot",
        "coherency ti.tif -o energy.tif --filter 2x2 --plot",
        "match --ti ti.tif --template-size 4 --seed 1 --plot",
        "flow ti.tif --conductivity 0=1,1=9 --plot",
        "compare ti.tif ti.tif ti.tif --report report.html",
    ],
)
def test_every_commands_maps_have_north_up_and_map_units(mps, drawn, line):
    image = generate("channels", (20, 24), scale=3)
    write_grid("ti.tif", image, geometry=SITE, categories=NAMES)
    write_grid("holes.tif", np.where(np.eye(20, 24, 20), np.nan, image), geometry=SITE)
    mps(*line.split())
    for figure in filter(None, drawn):
        assert not any(axes.yaxis_inverted() for axes in figure)
        assert {axes.get_ylim() for axes in figure if axes.get_ylabel() == "y (m)"} == {(6225200, 6225700)}
    assert any(drawn) and ("report" not in line or "proportion of 1 ($and)" in Path("report.html").read_text())


def test_realizations_of_a_picture_are_turned_as_it_is(mps, drawn):
    write_grid("ti.png", generate("channels", (20, 24), scale=3))
    mps("snesim-tree", "--ti", "ti.png", "--plot")
    assert "--flip y" in mps("snesim-tree", "--ti", "ti.png", "--plot", "--origin", "9,9").stderr
    assert [[axes.yaxis_inverted() for axes in figure] for figure in drawn] == [[True, True], [True, False]]


def test_each_of_several_variables_has_an_overview(mps, drawn):
    facies = generate("channels", (20, 24), scale=3).ravel()
    write("ti.dat", "24 20 1\n2\nfacies\nk/h\n" + "".join(f"{f} {10 + f + i / 999}\n" for i, f in enumerate(facies)))
    job = ("patchsim", "--ti", "ti.dat", "--variable", 1, "--variable", 2, "--size", "12x10", "--seed", 1, "-o", "a")
    mps(*job, "--categories", "clay=0,sand=1")
    mps(*job, "--categories", "clay=0,sand=1", "-n", 2, "--resume", "--plot")
    assert sorted(path.name for path in Path("a").glob("*.png")) == ["ti.dat_k-h_overview.png", "ti.dat_overview.png"]
    stored = np.loadtxt("a/ti.dat_sg_0.gslib", skiprows=4).T.reshape(2, 10, 12)
    shown = [next(axes for axes in figure if axes.get_title() == "realization 0") for figure in drawn]
    np.testing.assert_allclose([axes.images[0].get_array() for axes in shown], stored)
    assert legend(shown[0]) == ["0 (clay)", "1 (sand)"]


def test_names_join_only_whole_labels():
    text = "category 1, category 10 and category 1.5 have a share of 1%; see phase 0."
    assert with_names(text, NAMES) == text.replace("y 1,", "y 1 ($and),").replace("e 0", "e 0 (clay)")


def test_wells_facies_keep_their_own_colours_on_an_attribute(mps, drawn):
    files = ["-o", "a.npy", "--wells", "w.csv", "--attribute", "b.npy"]
    mps("generate", "channels", "--size", "30x30x8", "--names", "clay,sand", "--points", 40, *files)
    mps("plot", "b.npy", "--hard", "w.csv", "--categories", "clay=0,sand=1", "-o", "b.png")
    axes = drawn[0][0]
    assert axes.images[0].norm.vmin >= np.load("b.npy").min()
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["0 (clay)", "1 (sand)"]
    for label, marks in enumerate(axes.collections):
        x, y = marks.get_offsets().astype(int).T
        assert len(x) and (np.load("a.npy")[4, y, x] == label).all()


def test_a_simulator_says_where_its_picture_went(mps):
    last = mps("snesim-tree", "--ti", TI, "--size", "20x16", "--plot").stdout.splitlines()[-1]
    assert last == f"Drew {Path('output', 'mps_ti.dat_overview.png')}."
