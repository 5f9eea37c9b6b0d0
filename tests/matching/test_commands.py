"""`mps match`, `mps match-study`, and the templates that they draw."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mps_cli import MpsError, read_grid, write_grid
from mps_cli.matching import Match, Matcher
from mps_cli.matching.study import default_sizes
from mps_cli.matching.trials import Trial, draw_trials, error_of
from tests.matching import oracle
from tests.support import ROOT, gslib, write

FILES = ("--ti", "ti.gslib", "--template", "t.gslib")


@pytest.fixture
def pair(folder):
    """A volume, and a template from x, y, z = 7, 4, 2 with one cell unknown and one off by 90."""
    image = np.random.default_rng(0).integers(0, 100, (6, 12, 20))
    template = image[2:4, 4:7, 7:11].astype(float)
    template[0, 0, :2] += [np.nan, 90]
    write_grid("ti.gslib", image)
    write_grid("t.gslib", template)
    return image, template


def as_json(mps, *arguments, code=0):
    return json.loads(mps(*arguments, "--json", code=code).stdout)


def test_position_is_x_y_z(mps, pair):
    assert mps("match", *FILES).stdout == "method: best-sad\nposition: 7, 4, 2\nscore: 90\n"
    result = as_json(mps, "match", *FILES, "--method", "cfe", "--seed", 3)
    assert (result["position"], result["score"], result["seed"]) == ([7, 4, 2], 90, 3)


def test_top_center_score_map_and_plot(mps, pair):
    options = ["--method", "cc", "--center", "--top", 3, "--score-map", "map.npy", "--plot", "-o", "out"]
    result = as_json(mps, "match", *FILES, *options)
    scores, missing = oracle.score_map(pair[:1], pair[1:], "cc", center=True)
    np.testing.assert_allclose(read_grid("map.npy").values, scores)
    assert [tuple(each["position"][::-1]) for each in result["matches"]] == oracle.ranking(scores, missing, "cc")[:3]
    assert list(map(Path, result["files"])) == [Path("map.npy"), Path("out/ti.gslib_match.png")]
    assert (np.asarray(Image.open(result["files"][1]))[..., :3] == (255, 0, 0)).all(axis=-1).any()


def test_no_match_exits_with_1(mps, pair):
    assert "no match" in mps("match", *FILES, "--method", "skip-sad", "--plot", code=1).stdout
    assert as_json(mps, "match", *FILES, "--method", "skip-ssd", code=1)["position"] is None
    assert as_json(mps, "match", *FILES, "--method", "skip-sad", "--threshold", 90)["score"] == 90


def test_a_plain_run_says_what_it_used_and_can_be_repeated(mps, folder):
    result = mps("match", "--method", "cfe")
    assert "generated image" in result.stderr
    assert "truth: " in result.stdout
    seed = result.stderr.split("Drew seed ")[1].rstrip(".\n")
    assert mps("match", "--method", "cfe", "--seed", seed).stdout == result.stdout
    assert not list(folder.iterdir())


def test_drawn_templates_are_judged(mps, pair):
    drawn = ("match", "--ti", "ti.gslib", "-n", 6, "--seed", 1, "--known", "50%")
    result = as_json(mps, *drawn, "--template-size", 4)
    assert [each["position"] for each in result["templates"]] == [each["truth"] for each in result["templates"]]
    assert result["error"] == 0
    assert as_json(mps, *drawn, "--template-size", 4, "--noise", 1)["error"] > 90
    assert "of 4x4x4 cells" in mps(*drawn, "--template-size", 4).stdout
    assert "of 4x1 cells" in mps(*drawn, "--template-size", "4x1").stdout


def test_variables_are_paired_by_name(mps):
    write("ti.gslib", gslib("3 1 1", ["a", "b"], [(0, 10), (4, 0), (9, 6)]))
    write("t.gslib", gslib("1 1 1", ["b", "a"], [(5, 1)]))
    for option, value, x, score in [("weights", "3,1", 0, 2), ("weights", "0,1", 2, 1), ("variable", "b", 2, 1)]:
        result = as_json(mps, "match", *FILES, "--method", "sad", f"--{option}", value)
        assert (result["position"], result["score"]) == ([x, 0, 0], score)


def test_ncc_of_a_flat_template_is_pointed_out(mps, pair):
    assert not mps("match", *FILES, "--method", "ncc").stderr
    write_grid("t.gslib", [[3, np.nan, 3]])
    assert "scores every position 0" in mps("match", *FILES, "--method", "ncc").stderr


def test_a_likely_no_data_code_is_pointed_out(mps, pair):
    write_grid("t.gslib", np.nan_to_num(pair[1], nan=-999))
    assert "--missing -999" in mps("match", *FILES).stderr
    assert as_json(mps, "match", *FILES, "--missing", -999)["score"] == 90


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("match --ti t.gslib --template ti.gslib", "ti.gslib: the template, of 20x12x6 cells, does not fit"),
        ("match --ti ti.gslib --template blank.npy", "blank.npy: every cell of the template is unknown"),
        ("match --ti blank.npy", "blank.npy: every cell of the image"),
        ("match --template t.gslib", "give --ti"),
        ("match --ti ti.gslib --template t.gslib --noise 0.1", "--noise is for drawn templates"),
        ("match --ti ti.gslib --template-size 7", "does not fit"),
        ("match --template-size 3x3x3", "does not fit"),
        ("match --known 30", "from 0 to 1"),
        ("match --known 0", "above 0"),
        ("match --threshold 1", "--threshold is for"),
        ("match --ti ti.gslib --weights 1,2", "--weights needs"),
        ("match --ti ti.gslib --score-map ti.gslib", "would overwrite"),
        ("match --score-map map.png", "cannot hold scores"),
        ("match-study --ti ti.gslib --sizes 5,21", "side 21 does not fit"),
        ("match-study --methods sad,fast", "expected one of"),
    ],
)
def test_bad_input_is_refused(refused, pair, arguments, message):
    write_grid("blank.npy", np.full((2, 2), np.nan))
    assert message in refused(*arguments.split())


@pytest.mark.parametrize(("command", "quick"), [("match", []), ("match-study", ["--methods", "sad", "--no-plot"])])
def test_parameter_files_run(mps, command, quick):
    write("params.txt", mps("init", command).stdout)
    for path in ("params.txt", ROOT / f"params/{command.replace('-', '_')}.txt"):
        assert "rror" in mps(command, path, "--ti", ROOT / "TI/texture.dat", "-n", 2, *quick).stdout


def test_a_study_reports_error_time_and_memory(mps):
    image = np.random.default_rng(1).integers(100, 200, (40, 60))
    write_grid("ti.npy", image)
    options = ["--methods", "sad,cc,skip-bsad", "--sizes", "6,12", "--known", "50%", "--noise", "0,0.2", "-n", 8]
    result = as_json(mps, "match-study", "--ti", "ti.npy", "--seed", 4, *options)
    rows = list(csv.DictReader(Path("output/seed_4/ti.npy_study.csv").read_text().splitlines()))
    assert len(rows) == len(result["rows"]) == 5 * 2 * 3
    assert Image.open("output/seed_4/ti.npy_study.png").width > 1000
    assert json.loads(Path("output/seed_4/ti.npy_study.json").read_text())["complete"]
    for row in rows:
        trials = draw_trials(image[None], (int(row["size"]),) * 2, float(row["known"]), float(row["noise"]), 4, 8)
        matcher = Matcher(image, center=row["centered"] == "true")
        errors = [error_of(image[None], each, matcher.find(each.template[0], row["method"])) for each in trials]
        assert float(row["error_percent"]) == pytest.approx(np.mean(errors), rel=1e-5)
        assert int(row["peak_bytes"]) > image.size
    for case in zip(*[iter(result["rows"])] * 3, strict=True):
        fastest = min(row["seconds"] for row in case)
        assert [row["relative_time"] for row in case] == [row["seconds"] / fastest for row in case]
    assert result["rows"][-1]["no_match_percent"] == 100


def test_templates_have_the_stated_shares():
    image = np.arange(90_000.0).reshape(1, 300, 300)
    trials = draw_trials(image, (16, 16), 0.3, 0.2, 1, 20)
    for template, (y, x) in trials:
        known = ~np.isnan(template)
        assert known.sum() == 77
        assert (template != image[:, y : y + 16, x : x + 16])[known].sum() == 15
        assert np.isin(template[known], image).all()
    assert len({trial.corner for trial in trials}) == 20


def test_templates_are_drawn_from_known_cells():
    image = np.full((1, 40, 40), np.nan)
    with pytest.raises(MpsError, match="too few known cells"):
        draw_trials(image, (4, 4), 0.5, 0, 1, 1)
    image[:, :12] = 1
    assert all(np.nansum(trial.template) == 8 for trial in draw_trials(image, (4, 4), 0.5, 0.5, 1, 30))


def test_error_is_the_share_of_the_true_window_that_differs():
    image, trial = np.array([[1, 2, 3, 4, 1, 2, 0, 4]]), Trial(np.full((1, 4), np.nan), (0,))
    assert [error_of(image, trial, match) for match in (Match((0,), 0), Match((4,), 0), None)] == [0, 25, 100]


def test_default_sizes_are_the_papers():
    assert default_sizes((320, 320)) == (16, 32, 48, 64)
    assert default_sizes((598, 599)) == (15, 30, 60, 90)
