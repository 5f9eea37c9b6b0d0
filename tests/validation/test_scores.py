"""Scores and baselines, against their definitions."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from mps_cli.validation import baselines
from mps_cli.validation.scores import CategoryScores, ValueScores, difference, mean_and_error


def slow_crps(values, weights, truth):
    """The integral of the squared gap between the two distribution functions."""
    steps = np.sort([*values, truth])
    return sum((weights[values <= x].sum() - (truth <= x)) ** 2 * (y - x) for x, y in pairwise(steps))


def test_crps_is_its_integral():
    random = np.random.default_rng(1)
    values, truth = random.integers(0, 9, (20, 7)) + 1e6, random.integers(-2, 12, 20) + 1e6
    weights = random.dirichlet(np.ones(7), 20)
    found = ValueScores().forecast(values, weights, truth)
    np.testing.assert_allclose(found[:, 1], list(map(slow_crps, values, weights, truth)))
    np.testing.assert_allclose(found[:, 0], (values * weights).sum(axis=1))
    pooled = [slow_crps(values[0], np.full(7, 1 / 7), each) for each in truth]
    np.testing.assert_allclose(ValueScores().pooled(values[0], truth)[:, 1], pooled)


def test_intervals_hold_their_share_unless_the_ensemble_is_too_narrow():
    random, scores = np.random.default_rng(2), ValueScores()
    values, truth = random.normal(size=(4000, 99)), random.normal(size=4000)
    for width, is_right in ((1, True), (0.5, False)):
        forecast = scores.forecast(values * width, np.full(99, 1 / 99), truth)
        for each in scores.details(forecast, truth, np.arange(4000))["calibration"]["intervals"]:
            assert (abs(each["observed"] - each["predicted"]) < 0.04) == is_right


def test_categories_by_a_worked_example():
    scores, truth, wells = CategoryScores(np.array([2.0, 5, 7])), np.array([2.0, 7]), np.arange(2)
    forecast = scores.forecast(np.array([[2, 2, 2, 5], [5, 5, 2, 7]]), np.full(4, 0.25), truth)
    found = scores.scores(forecast, truth, wells) | scores.details(forecast, truth, wells)
    assert (found["brier"], found["accuracy"]) == ((1 / 16 + 7 / 16) / 2, 0.5)
    assert found["confusion"] == [[1, 0, 0], [0, 0, 0], [0, 1, 0]]
    assert [(each["predicted"], each["observed"]) for each in found["calibration"]["2"]] == [(0.25, 0), (0.75, 1)]


def test_more_cells_of_the_same_wells_give_no_more_certainty():
    losses = np.random.default_rng(3).random(12)
    for length in (1, 50):
        found = mean_and_error(losses.repeat(length), np.arange(12).repeat(length) * 2)
        assert found == pytest.approx((losses.mean(), stats.sem(losses)))


def test_a_difference_counts_as_in_students_paired_test():
    random, seen = np.random.default_rng(4), set()
    for shift in np.linspace(-2, 2, 40):
        ours, theirs = random.normal(shift, 1, 6), random.normal(0, 1, 6)
        test = stats.ttest_rel(ours, theirs)
        seen.add(expected := "no better" if test.pvalue > 0.05 else "better" if test.statistic < 0 else "worse")
        assert difference(ours, theirs, np.arange(6))["verdict"] == expected
    assert len(seen) == 3 and difference(ours, ours, np.arange(6))["verdict"] == "no better"


@pytest.mark.parametrize("most", [3, 128])
def test_baselines_use_the_nearest_cell_of_each_other_well(monkeypatch, most):
    monkeypatch.setattr(baselines, "_MOST_WELLS", most)
    monkeypatch.setattr(baselines, "_CHUNK", 7)
    random = np.random.default_rng(5)
    wells = random.permutation([*range(20), *random.integers(0, 9, 40)])
    points, values, folds = random.random((60, 3)), random.random(60), wells % 3
    found = baselines.baselines(ValueScores(), points, values, wells, folds)
    for cell in range(60):
        kept, distances = folds != folds[cell], np.linalg.norm(points - points[cell], axis=1)
        nearest = [min(np.flatnonzero(wells == well), key=distances.__getitem__) for well in set(wells[kept])]
        nearest = sorted(nearest, key=distances.__getitem__)[:most]
        weighted = np.average(values[nearest], weights=distances[nearest] ** -2)
        assert [each[cell, 0] for each in found.values()] == pytest.approx(
            [values[kept].mean(), values[nearest[0]], weighted]
        )
