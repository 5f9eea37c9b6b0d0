"""Probabilities, the tau model, several sources, and attributes."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

from mps_cli import CellData, Genesim, MpsError, MpsWarning, Snesim, Zone, generate, simulate, write_grid
from tests.support import realizations

IMAGE = generate("channels", (120, 120), seed=1)
THREE = np.random.default_rng(0).choice(3, (30, 30), p=[0.6, 0.3, 0.1])
TRUTH = ndimage.binary_dilation(generate("channels", (120, 120), seed=2)[:48, :48]).astype(np.uint8)
NOISE = np.random.default_rng(1).normal(size=TRUTH.shape)
ATTRIBUTE = ndimage.gaussian_filter(TRUTH.astype(float), 2) + 0.25 * NOISE


def wells(count, truth=TRUTH):
    hard, cells = np.full(truth.shape, np.nan), np.random.default_rng(2).choice(truth.size, count, replace=False)
    hard.flat[cells] = truth.flat[cells]
    return hard


def everywhere(share, shape=TRUTH.shape):
    return np.broadcast_to([1 - share, share], (*shape, 2))


def odds(probability):
    return probability / (1 - probability)


@pytest.mark.parametrize("tau", [1, 0.5, (2, 0.3), (0.5, 1, 0), (0, 1, 1)])
def test_two_categories_follow_journels_ratios_of_odds(tau):
    options = {"hard": wells(30), "multiple_grids": 0, "template": (3, 3), "min_count": 2000}
    image, prior = Snesim(IMAGE, TRUTH.shape, **options).estimate()[..., 1], odds(IMAGE.mean())
    model = Snesim(
        IMAGE, TRUTH.shape, soft=[everywhere(0.6), everywhere(0.2)], soft_mode="probability", tau=tau, **options
    )
    own, first, second = (1, *np.broadcast_to(tau, 2)) if np.size(tau) < 3 else tau
    is_open = (image > 0) & (image < 1)
    expected = prior * (odds(image[is_open]) / prior) ** own * (1.5 / prior) ** first * (0.25 / prior) ** second
    assert len(np.unique(expected)) > (own > 0)
    np.testing.assert_allclose(odds(model.estimate()[..., 1][is_open]), expected)


@pytest.mark.parametrize(
    "make",
    [
        lambda **given: Snesim(THREE, (60, 60), template=(1, 1), **given),
        lambda **given: Snesim(THREE, (60, 60), template=(1, 1), tau=(0.4, 1), **given),
        lambda **given: Snesim(THREE[:1, :3], (60, 60), template=(1, 1), zones=Zone(THREE), **given),
        lambda **given: Genesim(THREE, (60, 60), search_box=0, **given),
    ],
)
def test_cells_without_neighbours_follow_the_probabilities(make):
    grid = make(soft=np.broadcast_to([0.2, 0.3, 0.5], (60, 60, 3)), soft_mode="probability").sample(1)
    assert np.bincount(grid.ravel()) / grid.size == pytest.approx([0.2, 0.3, 0.5], abs=0.025)


@pytest.mark.parametrize("method", [Snesim, Genesim])
def test_uninformative_probabilities_change_nothing_but_likelihoods_do(method):
    plain, soft = method(IMAGE, (30, 30)).sample(1), everywhere(round(IMAGE.mean(), 2), (30, 30))
    assert np.array_equal(method(IMAGE, (30, 30), soft=soft, soft_mode="probability").sample(1), plain)
    assert not np.array_equal(method(IMAGE, (30, 30), soft=soft).sample(1), plain)


def test_sources_multiply_where_they_overlap_and_nested_lists_are_one():
    one, other = CellData([0, 1], [[0.2, 0.8], [0.5, 0.5]]), CellData([0, 2], [[0.4, 0.6], [0.9, 0.1]])
    product = [[[1 / 7, 6 / 7], [0.5, 0.5], [0.9, 0.1]]]
    found = [Snesim(IMAGE, (1, 3), soft=soft).estimate() for soft in ([one, other], product, [np.array(product)])]
    np.testing.assert_allclose(found[:2], found[1:])
    with pytest.warns(MpsWarning, match="rule each other out in 1 cell"):
        Snesim(IMAGE, (1, 3), soft=[CellData([0], [[0, 1]]), CellData([0], [[1, 0]])])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tau": (1, 1, 1)}, "3 weights for 1 soft source"),
        ({"tau": -1}, "from 0 to 10"),
        ({"tau": (0.5, 1)}, "only SNESIM"),
        ({"soft_mode": "odds"}, "likelihood, probability"),
        ({"attribute": NOISE}, "no `hard` datum"),
        ({"attribute": NOISE[:5]}, "is 48x5"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(MpsError, match=message):
        Genesim(IMAGE, TRUTH.shape, soft=everywhere(0.4), **options)


@pytest.mark.parametrize("method", [Snesim, Genesim])
def test_an_attribute_with_wells_beats_either_alone(method):
    model = method(IMAGE, TRUTH.shape, hard=wells(40), attribute=ATTRIBUTE)
    both, alone = (
        np.mean(simulate(each, 10, seed=1), 0) for each in (model, method(IMAGE, TRUTH.shape, hard=wells(40)))
    )
    (curve,) = model.calibrations
    mapped = np.interp(ATTRIBUTE, curve.values, curve.probabilities[:, 1])
    assert np.mean((both - TRUTH) ** 2) < min(np.mean((each - TRUTH) ** 2) for each in (alone, mapped))


def test_the_calibration_finds_a_category_in_the_middle_whatever_the_unit():
    truth = (np.abs(NOISE + 0.15 * NOISE.T) < 0.5).astype(int)
    (curve,) = Snesim(IMAGE, truth.shape, hard=wells(200, truth), attribute=np.exp(3 * NOISE)).calibrations
    low, middle, high = np.interp(np.exp([-4.5, 0, 4.5]), curve.values, curve.probabilities[:, 1])
    assert max(low, high) < 0.1 < 0.8 < middle


def test_attributes_count_what_they_share_once_and_may_cover_parts():
    def estimate(**attribute):
        return Snesim(IMAGE, TRUTH.shape, template=(1, 1), hard=wells(150), attribute=attribute).estimate()[..., 1]

    once, is_left = estimate(a=ATTRIBUTE), np.arange(48) < 24
    assert np.abs(estimate(a=ATTRIBUTE, b=2 * ATTRIBUTE) - once).mean() < 0.02
    halves = estimate(a=np.where(is_left, ATTRIBUTE, np.nan), b=np.where(is_left, np.nan, -ATTRIBUTE))
    assert np.abs(halves - once).mean() < 0.08


def test_it_says_when_wells_are_few_or_the_attribute_tells_nothing():
    with pytest.warns(MpsWarning, match="too few wells"):
        Snesim(IMAGE, TRUTH.shape, hard=wells(6), attribute=ATTRIBUTE)
    with pytest.warns(MpsWarning, match="tells nothing"):
        model = Snesim(IMAGE, TRUTH.shape, hard=wells(80), attribute=NOISE)
    assert np.array_equal(model.sample(1), Snesim(IMAGE, TRUTH.shape, hard=wells(80)).sample(1))


def test_other_wells_calibrate_again():
    first = Snesim(IMAGE, TRUTH.shape, hard=wells(60), attribute=ATTRIBUTE)
    fresh = Snesim(IMAGE, TRUTH.shape, hard=1 - wells(50), attribute=ATTRIBUTE)
    assert np.array_equal(first.with_hard(1 - wells(50)).sample(1), fresh.sample(1))
    assert first.calibrations[0].probabilities[-1, 1] > 0.9 > 0.1 > fresh.calibrations[0].probabilities[-1, 1]


@pytest.fixture
def job(folder):
    for name, values in {"ti": IMAGE, "hard": wells(60), "a": ATTRIBUTE, "p": 0.1 + 0.8 * (1 - TRUTH)}.items():
        write_grid(f"{name}.npy", values)
    return ["--ti", "ti.npy", "--size", "48x48", "--seed", 1, "--strict"]


@pytest.mark.parametrize("command", ["snesim-tree", "genesim"])
def test_a_dense_map_of_likelihoods_gets_one_note(mps, job, command):
    assert mps(command, *job, "--soft", "p.npy").stderr.count("--soft-mode probability") == 1
    assert "dense" not in mps(command, *job, "--soft", "p.npy", "--soft-mode", "likelihood").stderr


def test_the_command_calibrates_and_draws_it(mps, refused, job):
    assert "--hard" in refused("snesim-tree", *job, "--attribute", "a.npy")
    result = mps("snesim-tree", *job, "--attribute", "a.npy", "--hard", "hard.npy", "-o", "out")
    assert "calibrated a.npy at 60 wells" in result.stderr
    assert "ti.npy_calibration.png" in json.loads(Path("out/ti.npy_run.json").read_text())["files"]
    expected = Snesim(IMAGE, TRUTH.shape, hard=wells(60), attribute=ATTRIBUTE).sample(1)
    assert np.array_equal(realizations("out")[0], expected)
