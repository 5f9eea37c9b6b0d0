"""Parameter files in every layout."""

import contextlib
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mps_cli import MpsError, MpsWarning
from mps_cli.cli.parameter_file import read_parameters
from mps_cli.cli.simulators.snesim import SnesimSettings
from mps_cli.formats.parameters import mpslib, params
from tests.support import snesim_lines, write, write_lines

pytestmark = pytest.mark.usefixtures("folder")


def read(path, **flags):
    return read_parameters(path, SnesimSettings.declared, flags, "snesim").values


def with_most_counts(lines):
    return [*lines[:20], ("most counts", 10000), *lines[20:]]


def test_every_line_lands_in_its_setting():
    lines = snesim_lines(
        min_count=3, template_x="9 3", template_y=4, origin_y="6200000.5", cell_z="2.5e-1", image="a b.dat",
        path="2 7", hard="h.dat", categories="1;0", soft="p.dat; q.dat", mask="m.dat", ent=1, est=0,
    )  # fmt: skip
    assert read(write_lines(lines)) == {
        "realizations": 2,
        "seed": 7,
        "multiple-grids": 2,
        "min-count": 3,
        "max-points": -1,
        "template": ((9, 4, 1), (3, 4, 1)),
        "size": (30, 20, 1),
        "origin": (0, 6200000.5, 0),
        "cell-size": (1, 1, 0.25),
        "ti": ("a b.dat",),
        "output": "out",
        "path": "preferential",
        "entropy-factor": 7,
        "hard": "h.dat",
        "soft-categories": (1, 0),
        "soft": ("p.dat", "q.dat"),
        "threads": 1,
        "debug": 0,
        "mask": "m.dat",
        "entropy": True,
        "estimation": False,
    }


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("extra_line", [False, True])
@pytest.mark.parametrize("ending", [{}, {"mask": "m.dat"}, {"mask": "m.dat", "e": 1}, {"mask": "", "e": 0, "f": 1}])
@pytest.mark.parametrize("absent", ["none.dat", "0", ""])
def test_layouts_agree(turned, extra_line, ending, absent):
    lines = snesim_lines(hard=absent, soft=absent, threads=3, **ending)
    found = read(write_lines(with_most_counts(lines) if extra_line else lines, turned=turned))
    assert (found["hard"], found["threads"], found["soft-categories"]) == (absent or None, 3, (0, 1))
    assert (found.get("mask"), found.get("entropy"), found.get("estimation")) == (
        ending.get("mask") or None,
        ending.get("e"),
        ending.get("f"),
    )


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("is_old", [False, True])
def test_genesim_layouts(turned, is_old):
    lines = snesim_lines(min_count="25 2", max_points=1000, template_x="2 0.1 1", template_y=0, template_z="9 4")
    lines = lines[:5] + lines[8:] if is_old else lines
    path = write_lines([("a label", value) for _, value in lines], turned=turned)
    method, (values, *_) = mpslib.parse(params.read_entries(path), "genesim")
    assert (method, values["size"], values["debug"]) == ("genesim", (30, 20, 1), 0)
    assert [values[name] for name in ("max-count", "max-points", "max-soft-points", "max-iterations")] == [
        2,
        25,
        2,
        1000,
    ]
    newer = [
        values.get(name)
        for name in ("distance", "max-distance", "distance-power", "colocated", "radius", "soft-radius")
    ]
    assert newer == ([None] * 6 if is_old else ["absolute", 0.1, 1, 0, 9, 4])
    with pytest.raises(MpsError, match="is a GENESIM parameter file"):
        read(path)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("seed #", "graine aléatoire #").encode("cp1252"),
        lambda text: text.replace(" # ", "\t#\t").rstrip(),
        lambda text: text.replace(" # ", "#"),
        lambda text: "\n# a comment\n" + text.replace("\n", "  \n\n"),
        lambda text: text.replace("# 30", "# 3.0D+01").replace("# 20", "# 20.0").replace("0.5", "0,5"),
        lambda text: text.replace("# 30", "# 30  # cells").replace("realizations", "# of realizations"),
        lambda text: text.replace("# out", '# "out"').replace("0;1", "0; 1;"),
    ],
)
def test_ordinary_variations_change_nothing(change):
    text = "".join(f"{label} # {value}\n" for label, value in snesim_lines(cell_x=0.5))
    assert read(write("changed.txt", change(text))) == read(write("clean.txt", text))


def test_labelled_lines_stand_alone_or_follow_the_positional_ones():
    assert read(write("a.txt", "Multiple_Grids # 1\nti # a#1.dat\n")) == {
        "multiple-grids": 1,
        "ti": ("a#1.dat",),
    }
    assert read(write("b.txt", "4x5 # size\n3 # seed\n")) == {"size": (4, 5, 1), "seed": 3}
    found = read(write_lines(snesim_lines(format="npy", entropy=1)))
    assert (found["format"], found["entropy"], "mask" in found) == ("npy", True, False)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    ("written", "name", "is_noted"),
    [
        ("run #1", "run #1", False),
        ("run # 2", "run # 2", False),
        ("run #3 # the third", "run #3", False),
        ("well #a/runs", "well #a/runs", False),
        ('"run # b" # quoted', "run # b", False),
        ("run # the folder", "run", False),
        ("run #b", "run", True),
    ],
)
def test_a_name_keeps_its_number_sign(caplog, turned, written, name, is_noted):
    caplog.set_level("INFO", "mps_cli")
    image = write("ti # a.dat", "")
    labelled = [("seed", 1), ("first", 2), ("output", written), ("ti", f"{image} # it exists")]
    for lines in [snesim_lines(folder=written, image=image)] + [labelled] * (not turned):
        found = read(write_lines(lines, turned=turned))
        assert (found["output"], found["ti"]) == (name, (image,))
    assert ("as a comment" in caplog.text) == is_noted


def test_position_wins_over_swapped_labels():
    with pytest.warns(MpsWarning, match="line 29 .* sets entropy"):
        found = read(write_lines(snesim_lines(mask="m", doEstimation=1, doEntropy=0)))
    assert (found["entropy"], found["estimation"]) == (True, False)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (snesim_lines(grid_y="many"), "line 10, read as 'Grid size Y': expected a whole number from 1"),
        (snesim_lines(grid_y="2.5"), "line 10"),
        (snesim_lines(realizations=0), "line 1,"),
        (snesim_lines(template_y=0), "line 7, read as 'Template size Y"),
        (snesim_lines(template_x="5 5 5"), "line 6.*at most 2"),
        (snesim_lines(cell_x=0), "line 15.*above 0"),
        (snesim_lines(origin_x="6,200"), "line 12.*decimals or thousands"),
        (snesim_lines(origin_x="nan"), "line 12"),
        (snesim_lines(path="spiral"), r"line 20.*2 \(preferential\)"),
        (snesim_lines(threads="all"), "line 26"),
        (with_most_counts(snesim_lines(debug="loud")), "line 28, read as 'Debug"),
        (snesim_lines()[:20], "ends after 20 settings"),
        (snesim_lines()[:3] + snesim_lines()[4:], "line 11, read as 'Grid size Z'"),
        (snesim_lines(format="npy", plott=1), "line 29: 'plott' is not a setting; did you mean plot"),
        ([("seed", 1), ("seed", 2)], "line 2: seed is already set on line 1"),
    ],
)
def test_a_wrong_line_is_named(lines, message):
    with pytest.raises(MpsError, match=f"params.txt: .*({message})"):
        read(write_lines(lines))


@settings(max_examples=300)
@given(
    st.dictionaries(st.integers(0, 29), st.text("#;,. -e019\"'\tax\x00é\n", max_size=8), max_size=4),
    st.booleans(),
)
def test_any_lines_give_settings_or_our_error(changes, turned):
    lines = [(label, changes.get(i, value)) for i, (label, value) in enumerate(snesim_lines(m="a", e=0, f=0))]
    with contextlib.suppress(MpsError), warnings.catch_warnings():
        warnings.simplefilter("ignore", MpsWarning)
        assert min(read(write_lines(lines, turned=turned))["size"]) >= 1
