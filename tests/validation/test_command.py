"""`mps validate`."""

import json
from pathlib import Path

import numpy as np
import pytest

from mps_cli import Snesim, generate, read_hard, validate
from tests.support import snesim_lines, write, write_lines

IMAGE = generate("channels", (60, 60))
JOB = ["--ti", "ti.npy", "--size", "24x20", "--hard", "wells.csv", "-n", 2, "--folds", 2, "--seed", 3]


@pytest.fixture
def scores(mps):
    np.save("ti.npy", IMAGE)
    np.save("turned.npy", IMAGE.T[:50])
    points = [(x, y) for x in range(0, 24, 4) for y in range(0, 20, 4)]
    write("wells.csv", "x,y,facies\n" + "".join(f"{x},{y},{IMAGE[y, x]}\n" for x, y in points))
    write("soft.csv", "x,y,p0,p1\n" + "".join(f"{x},{y},{1 - IMAGE[y, x]},{IMAGE[y, x]}\n" for x, y in points))
    return lambda *arguments: json.loads(mps("validate", *arguments, "--json").stdout)


def test_the_command_gives_what_the_function_does_and_writes_nothing(scores, folder):
    before = set(folder.iterdir())
    expected = validate(Snesim(IMAGE, (20, 24)), read_hard("wells.csv", (20, 24)), folds=2, realizations=2, seed=3)
    found = scores("snesim-tree", *JOB, "--strict")
    assert all(found[key] == expected[key] for key in ("brier", "accuracy", "confusion", "baselines", "by_well"))
    assert set(folder.iterdir()) == before


@pytest.mark.parametrize("rival", ["--ti turned.npy", "--template 3x3", "genesim --max-points 4", "--soft ''"])
def test_a_rival_scores_as_it_would_alone(scores, rival):
    soft = ["--soft", "soft.csv"] * ("soft" in rival)
    ranking = {each["name"]: each for each in scores("snesim-tree", *JOB, *soft, "--versus", rival)["ranking"]}
    words = [] if soft else rival.split()
    alone = scores(words.pop(0) if "genesim" in words else "snesim-tree", *JOB[2 * ("--ti" in words) :], *words)
    assert ranking[rival]["calibration"] == alone["calibration"] != ranking["as given"]["calibration"]


def test_each_job_is_learned_once(scores, monkeypatch):
    learned, learn = [], Snesim.__init__
    monkeypatch.setattr(Snesim, "__init__", lambda *given, **named: learned.append(learn(*given, **named)))
    scores("snesim-tree", *JOB, "--folds", 4, "--versus", "--ti turned.npy")
    assert len(learned) == 2


def test_a_silent_parameter_file_still_gets_its_scores_and_picture(scores, mps):
    write_lines(snesim_lines(image="ti.npy", hard="wells.csv", debug=-2, realizations=1))
    shown = mps("validate", "snesim-list", "params.txt", "--folds", 2, "--plot", "--versus", "--ti turned.npy").stdout
    assert "in 2 folds of 30 realizations (seed 7)" in shown and "inverse distance" in shown and "predicted 1" in shown
    assert [path.name for path in Path("out").iterdir()] == ["ti.npy_validation.png"]


def test_continuous_values(scores):
    np.save("ti.npy", texture := generate("texture", (24, 24)))
    write("wells.csv", "x,y,v\n" + "".join(f"{i},{i * 7 % 20},{texture[i, i]}\n" for i in range(20)))
    found = scores("genesim", *JOB, "-o", "out")
    assert 0 < found["crps"] < found["rmse"] and Path(found["plot"]).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("header", "names", "flags"),
    [("Well name", ["A 1", "B"], []), ("well", "78", []), ("site", "78", ["--well-column"])],
)
def test_a_well_column_keeps_deviated_wells_whole(scores, header, names, flags):
    np.save("ti.npy", np.stack([IMAGE[:12, :12]] * 4))
    rows = [f"{name},{z + 5 * k},{z},{z},{k}\n" for z in range(4) for k, name in enumerate(names)]
    write("wells.csv", f"{header},x,y,z,facies\n" + "".join(rows) + f"{names[1]},0,0,0,-999\n")
    found = scores("snesim-tree", *JOB, "--size", "10x6x4", "--multiple-grids", 0, *flags, *[header] * len(flags))
    assert [(each["well"], each["cells"]) for each in found["by_well"]] == [(name, 4) for name in names]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["superdim"], "no simulator that takes hard data; these are: snesim-tree"),
        (["snesim-tree", "--ti", "ti.npy"], "give --hard"),
        (["snesim-tree", *JOB, "--versus", "--seed 2"], "--seed holds for all"),
        (["snesim-tree", *JOB, "--versus", "--nonsense"], "--versus '--nonsense': No such option"),
        (["snesim-tree", *JOB, "--versus", "--size 30x30"], "must have one grid"),
        (["snesim-tree", *JOB, "--versus", "--origin -1,0"], "the same hard data"),
        (["snesim-tree", *JOB, "--versus", "--ti 'a"], "check the quotes"),
        (["snesim-tree", *JOB, "--well-column", "name"], "does not name one variable"),
    ],
)
def test_what_cannot_be_validated_is_refused(scores, refused, arguments, message):
    assert message in refused("validate", *arguments)
