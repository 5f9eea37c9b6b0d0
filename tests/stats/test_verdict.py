"""The shapes of categories, and the verdict of `mps compare`."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from mps_cli import CellData, MpsError, MpsWarning, compare, generate, stats, write_grid
from mps_cli.stats.verdict.windows import boxes, independent, window_shape

REFERENCE = generate("channels", (160, 160), scale=5)


def channels(seed, shape=(160, 160), **options):
    return generate("channels", shape, seed=seed, **{"scale": 5} | options)


def judged(grids, reference=REFERENCE, **options):
    return compare(reference, grids, max_lag=2, erosions=0, **options)["verdict"]


def texts(verdict):
    return "\n".join(finding["text"] for finding in verdict["findings"])


def test_morphology_equals_a_plain_count():
    grid = np.random.default_rng(1).integers(0, 3, (6, 9, 12))
    for label, found in stats.morphology(grid).items():
        inside = grid == int(label)
        numbered, count = ndimage.label(inside)
        changes = [np.diff(inside, axis=axis).mean() for axis in (2, 1, 0)]
        assert (found["share"], found["bodies"]) == (inside.mean(), count)
        assert found["surface"] == pytest.approx(np.mean(changes) / inside.mean())
        assert list(found["length"].values()) == pytest.approx([2 * inside.mean() / each for each in changes])
        assert found["connectivity"] == pytest.approx((numbered[inside][:, None] == numbered[inside]).mean())


def test_only_dead_ends_inside_the_grid_are_loose():
    grid = np.zeros((250, 250))
    grid[100:107] = 1
    grid[99:100, 30:34] = grid[20:24, 20:24] = 1  # a bump and a speck
    assert stats.loose_ends(stats.Phase(grid)) == 0
    grid[107:160, 60:67] = 1
    assert stats.loose_ends(stats.Phase(grid)) == 1
    grid[:, 150:160] = 0
    assert stats.loose_ends(stats.Phase(grid)) == stats.loose_ends(stats.Phase(grid.T)) == 3
    grid[:, 150:160] = np.nan
    assert stats.loose_ends(stats.Phase(grid)) == pytest.approx(250 / 240)


def test_windows_are_the_grids_size_if_the_reference_has_room():
    assert window_shape((50, 250, 250), (45, 150, 150)) == (45, 150, 150)
    assert window_shape((1, 250, 250), (1, 250, 250)) == window_shape((1, 250, 250), (40, 900, 900)) == (1, 125, 125)
    assert independent(boxes(np.zeros((1, 40, 40)), (1, 20, 20), overlapping=False)) == 4


@pytest.mark.parametrize(
    "kind, shape", [("channels", (120, 120)), ("discs", (120, 120)), ("texture", (120, 120)), ("spheres", (40, 40, 40))]
)
def test_images_of_one_generator_are_not_unlike(kind, shape):
    sizes = [shape, shape, [size // 2 for size in shape], [size * 5 // 4 for size in shape]]
    grids = [generate(kind, size, seed=seed) for seed, size in enumerate(sizes, 2)]
    result = compare(generate(kind, shape), grids, max_lag=2, erosions=0)
    assert "unlike" not in [result["verdict"]["overall"], *(grid["verdict"] for grid in result["grids"])]
    assert result["grids"][1]["variety"] == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(
    "grid, finding",
    [
        (np.random.default_rng(0).permuted(REFERENCE), "times as many pieces"),
        (channels(2, fraction=0.5), "category 1 fills 5"),
        (channels(2).T, "as long along x"),
        (channels(2, scale=10), "category 1 has, for its volume, only"),
        (channels(2) * (np.arange(160) % 20 > 2), "loose ends per 250x250 cells"),
    ],
)
def test_what_is_wrong_is_named(grid, finding):
    verdict = judged([grid])
    assert verdict["overall"] == "unlike" and finding in texts(verdict)


def test_continuous_grids_are_judged_in_any_unit():
    reference, other = (generate("texture", (160, 160), seed=seed, scale=3) for seed in (1, 2))
    for unit in (1e-13, 1e6):
        assert judged([unit * other], unit * reference)["overall"] == "alike"
        for wrong, finding in ((other + 1, "the mean is"), (2 * other, "standard deviation"), (other.T, "along x")):
            verdict = judged([unit * wrong], unit * reference)
            assert verdict["overall"] == "unlike" and finding in texts(verdict)


@pytest.mark.parametrize("grid", [REFERENCE, REFERENCE[::-1], REFERENCE[30:130, 9:120], np.tile(REFERENCE, (1, 2))])
def test_a_copy_is_named(grid):
    verdict = judged([grid])
    assert verdict["overall"] == "doubtful" and " a copy of " in texts(verdict)


def test_wells_and_variety():
    first, second = channels(2), channels(3)
    assert judged([first, second])["overall"] == "alike"
    assert texts(judged([first, second, first])) == "grid 2 is the same as grid 0"
    assert "differ from each other only" in texts(judged([first, np.vstack([first[:150], second[150:]])]))
    wells = CellData(np.arange(0, 25600, 700), first.ravel()[::700])
    assert judged([first], hard=wells)["overall"] == "alike"
    verdict = judged([first, second], hard=wells)
    missed = np.count_nonzero((first != second).ravel()[::700])
    assert (verdict["overall"], texts(verdict)) == ("unlike", f"grid 1 misses {missed} of the 37 hard data")


def test_errors_that_cancel_in_the_mean_are_found():
    reference, other = (generate("texture", (120, 120), seed=seed, scale=3) for seed in (1, 2))
    verdict = judged([other - 1, other[::-1] + 1], reference)
    assert verdict["overall"] == "unlike" and "2 of 2 grids are unlike when judged alone" in texts(verdict)


def test_gaps_and_masks_are_not_taken_for_breaks():
    grid = channels(2).astype(float)
    scattered = np.where(np.random.default_rng(0).random(grid.shape) < 0.2, np.nan, grid)
    masked = np.where(np.hypot(*np.indices(grid.shape) - 80) < 85, grid, np.nan)
    assert judged([scattered])["overall"] == judged([masked])["overall"] == "alike"


def test_what_cannot_be_judged_is_not_called_alike():
    assert "too few known cells" in texts(judged([channels(2)[:5, :5]]))
    with pytest.warns(MpsWarning):
        assert "category 7 is in grid 0, but not" in texts(judged([np.where(np.eye(160), 7, channels(2))]))


def test_flow_finds_thin_barriers():
    reference, barred = channels(1, (100, 100)), channels(2, (100, 100))
    options = {"reference": reference, "conductivity": {0: 1, 1: 1000}}
    assert "conductivity" not in texts(judged([barred], **options))
    barred[:, 20::40] = 0
    assert "the conductivity along x is only" in texts(judged([barred], **options))
    with pytest.raises(MpsError, match="`conductivity` is for categories"):
        compare(generate("texture", (30, 30)), [], conductivity={0: 1})


def test_the_verdict_comes_first_and_speaks_of_no_pores(mps):
    write_grid("ti.npy", reference := generate("channels", (12, 40, 40), categories=3))
    write_grid("noise.npy", np.random.default_rng(0).permuted(reference))
    line = "compare", "ti.npy", "noise.npy", "--max-lag", 2
    table = mps(*line, "--report", "r.html").stdout
    page = " ".join(part for part in Path("r.html").read_text("utf-8").split() if "base64" not in part)
    assert table.startswith("Verdict: unlike\n") and page.index("Verdict") < page.index("Bodies in depth")
    assert not any(word in text for word in ("pore", "porosity") for text in (table, page))
    result = json.loads(mps(*line, "--json").stdout)
    assert next(iter(result)) == "verdict" and list(result["grids"][0]["categories"]) == ["0", "1", "2"]
    assert result["grids"][0]["divergence_by_spacing"]["3"] == stats.pattern_divergence(
        reference, np.load("noise.npy"), 3
    )
    bodies = result["reference"]["windows"][0]["categories"]["1"]["bodies"]
    assert 1 <= bodies["lowest"] <= bodies["mean"] <= bodies["highest"] < 10


@pytest.mark.parametrize("line", [["stats", "a.npy"], ["compare", "a.npy", "a.npy"]])
def test_a_pattern_larger_than_the_grid_is_refused(refused, line):
    write_grid("a.npy", REFERENCE[:60, :60])
    assert "--pattern is 100000x100000, which does not fit" in refused(*line, "--pattern", "100000x100000")
