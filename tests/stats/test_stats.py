"""Descriptors against their definitions, known cases, and other libraries."""

import itertools
import json
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial.distance import jensenshannon
from skimage import measure

from mps_cli import MpsError, describe, generate, stats
from mps_cli.stats import Clusters, Phase, lag_sums, lines, patterns, topology

AXES = {"x": 2, "y": 1, "z": 0}


@st.composite
def grids(draw, categories=2):
    shape = draw(st.sampled_from([(1, 1, 9), (1, 7, 10), (5, 1, 6), (4, 5, 6)]))
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    values = random.choice(categories, shape, p=random.dirichlet([3] * categories)).astype(float)
    values[random.random(shape) < draw(st.sampled_from([0, 0.2]))] = np.nan
    values.flat[0] = 1
    return values


def by_pairs(values, score, max_lag):
    """Curves of the mean score over the pairs of known cells, one pair at a time."""
    scores = {}
    for a, b in itertools.product(map(tuple, np.argwhere(~np.isnan(values))), repeat=2):
        if max(lag := tuple(np.abs(np.subtract(a, b)).tolist())) <= max_lag:
            scores.setdefault(lag, []).append(score(a, b))
    means = {lag: np.mean(found) for lag, found in scores.items()}
    curves = {
        name: [means.get(tuple(r * (i == axis) for i in range(3)), np.nan) for r in range(min(max_lag + 1, size))]
        for name, axis in AXES.items()
        if (size := values.shape[axis]) > 1
    }
    curves["radial"] = []
    for r in range(min(max_lag + 1, max(values.shape))):
        shell = [
            mean
            for lag, mean in means.items()
            if round(np.linalg.norm(lag)) == r
            for _ in range(2 ** np.count_nonzero(lag))
        ]
        curves["radial"].append(np.mean(shell) if shell else np.nan)
    return curves


def assert_curves(found, expected):
    assert found.keys() == expected.keys()
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], atol=1e-10, err_msg=name)


@pytest.fixture
def small_chunks(monkeypatch):
    for module in (lag_sums, lines, patterns, topology):
        monkeypatch.setattr(module, "_CHUNK", 20)
    monkeypatch.setattr(topology, "_SMALL_CLUSTER", 4)


@given(values=grids(), max_lag=st.sampled_from([1, 3, 20]), connectivity=st.sampled_from(["full", "face"]))
def test_two_point_functions_count_pairs(small_chunks, values, max_lag, connectivity):
    phase = Phase(values, 1)
    assert_curves(
        stats.two_point(phase, max_lag, radial=True), by_pairs(values, lambda a, b: values[a] * values[b], max_lag)
    )
    labels = measure.label(values == 1, connectivity=3 if connectivity == "full" else 1)
    together = by_pairs(values, lambda a, b: labels[a] == labels[b] > 0, max_lag)
    assert_curves(Clusters(phase, connectivity).two_point(max_lag, radial=True), together)


@given(values=grids(categories=9), max_lag=st.sampled_from([2, 20]))
def test_the_variogram_averages_squared_differences(small_chunks, values, max_lag):
    expected = by_pairs(values, lambda a, b: (values[a] - values[b]) ** 2 / 2, max_lag)
    assert_curves(stats.variogram(values + 1e9, max_lag), expected)


@given(values=grids())
def test_line_measures_follow_their_definitions(small_chunks, values):
    phase = Phase(values, 1)
    found, paths, surface = stats.chords(phase), stats.lineal_path(phase), stats.specific_surface(phase)
    for name, axis in phase.axes.items():
        rows = np.moveaxis(values, axis, -1).reshape(-1, values.shape[axis])
        expected = np.zeros((2, rows.shape[1] + 1), int)
        for row in rows:
            runs = [(value, len(list(run))) for value, run in itertools.groupby([2, *np.nan_to_num(row, nan=2), 2])]
            for before, (value, length), after in zip(runs, runs[1:], runs[2:], strict=False):
                expected[int(before[0] + after[0] > 0), length if value == 1 else 0] += value == 1
        np.testing.assert_array_equal(found[name], expected)
        for lag, path in enumerate(paths[name]):
            products = np.lib.stride_tricks.sliding_window_view(rows, lag + 1, axis=1).prod(axis=2)
            assert np.isnan(path) if np.isnan(products).all() else path == pytest.approx(np.nanmean(products))
        steps = np.abs(np.diff(rows))
        assert np.isnan(steps).all() or surface[name] == pytest.approx(np.nanmean(steps))


@given(values=grids(), connectivity=st.sampled_from(["full", "face"]))
def test_the_euler_curve_follows_scikit_image(values, connectivity):
    values = np.kron(values, np.ones([1 if size == 1 else 3 for size in values.shape])).squeeze()
    values = np.stack([values] * 2) if values.ndim == 1 else values
    inside, expected = values == 1, []
    for _ in range(4):
        expected.append(measure.euler_number(inside, values.ndim if connectivity == "full" else 1))
        inside = inside & ndimage.binary_erosion(inside | np.isnan(values), border_value=1)
    assert stats.euler_curve(Phase(values, 1), 3, connectivity) == expected


@given(first=grids(3), second=grids(3), spacing=st.integers(1, 2), kind=st.sampled_from(["dense", "sparse", "hashed"]))
def test_pattern_divergence_counts_windows(small_chunks, monkeypatch, first, second, spacing, kind):
    monkeypatch.setattr(patterns, "_DENSE", 10**6 if kind == "dense" else 0)
    pattern = (1, 7, 8) if kind == "hashed" else (1, min(first.shape[1], second.shape[1], 2), 2)
    if kind == "hashed":
        first, second = (np.tile(np.nan_to_num(grid[:1, :3, :3]), (1, 14, 6)) for grid in (first, second))

    def count(values):
        view = np.lib.stride_tricks.sliding_window_view(values, [spacing * (n - 1) + 1 for n in pattern])
        windows = view[..., ::spacing, ::spacing, ::spacing].reshape(-1, np.prod(pattern))
        return Counter(tuple(window) for window in windows if not np.isnan(window).any())

    a, b = count(first), count(second)
    found = stats.pattern_divergence(first, second, spacing, pattern=pattern)
    if a and b:
        assert found == pytest.approx(
            jensenshannon(*([c[key] for key in a | b] for c in (a, b)), base=2) ** 2, abs=1e-9
        )
    else:
        assert np.isnan(found)


@given(reference=grids(), grid=grids())
def test_the_largest_copy_equals_a_search(reference, grid):
    common = np.minimum(reference.shape, grid.shape)

    def mixed(values, side):
        window = np.where(common > 1, side, 1)
        windows = np.lib.stride_tricks.sliding_window_view(values, window).reshape(-1, window.prod())
        return {tuple(each) for each in windows if np.ptp(each) > 0}

    sides = [side for side in range(2, common[common > 1].min() + 1) if mixed(reference, side) & mixed(grid, side)]
    assert stats.largest_copy(reference, grid).side == max(sides, default=0)


def test_a_planted_copy_is_found_in_place():
    random = np.random.default_rng(0)
    reference, grid = random.random((90, 100)), random.random((70, 80))
    grid[5:42, 30:67] = reference[50:87, 2:39]
    assert stats.largest_copy(reference, grid) == (37, (30, 5, 0), (2, 50, 0), False)
    assert stats.largest_copy(reference, grid, most_cells=900).is_lower_bound


def test_independent_cells():
    facts = describe(np.random.default_rng(0).random((600, 600)) < 0.3, max_lag=20)
    for name in ("x", "y", "radial"):
        assert facts["s2"][name][0] == pytest.approx(0.3, abs=0.003)
        np.testing.assert_allclose(facts["s2"][name][1:], 0.09, atol=0.002)
        np.testing.assert_allclose(facts["autocorrelation"][name], [1] + [0] * 20, atol=0.01)
    assert facts["decay_length"]["radial"] == pytest.approx(1 - 1 / np.e, abs=0.01)


def test_mirrored_stripes_have_one_radial_curve():
    stripes = np.indices((80, 80)).sum(axis=0) // 5 % 2
    curves = [describe(grid)["s2"]["radial"] for grid in (stripes, stripes[:, ::-1])]
    np.testing.assert_allclose(*curves, atol=1e-12)
    assert curves[0][3] < 0.35


def test_the_chords_of_a_block():
    facts = describe(np.pad(np.ones((3, 4)), 1))
    assert facts["chords"] == {"x": [0, 0, 0, 0, 3], "y": [0, 0, 0, 4], "all": [0, 0, 0, 4, 3]}
    assert facts["mean_chord"] == {"x": 4, "y": 3, "all": 24 / 7}


def test_euler_numbers_of_known_bodies():
    hollow = np.pad(np.zeros((3, 3, 3)), 1, constant_values=1)
    ring = np.pad(hollow[2:3], 1)
    assert [describe(body)["euler"] for body in (hollow, np.pad(hollow, 2), ring, hollow[2])] == [2, 2, 0, 0]
    assert [describe(np.eye(4), connectivity=name)["euler"] for name in ("full", "face")] == [1, 4]


def test_percolation_and_cluster_shares():
    grid = np.array([[1, 1, 1, 1], [0, 0, 0, 0], [1, 0, 0, 0], [np.nan] * 4]).T
    expected = {"count": 2, "largest_share": 0.8, "connected_pairs": 17 / 25, "percolating_share": {"x": 0, "y": 0.8}}
    assert describe(grid)["clusters"] == expected


def test_labels_are_only_names():
    image = generate("discs", (60, 60))
    results = [describe(np.array(labels)[image]) for labels in ((0, 1), (0, 255), (1, 2))]
    results.append(describe(1 - image, phase=0) | {"patterns": results[0]["patterns"]})
    assert [facts.pop("phase") for facts in results] == [1, 255, 2, 0]
    assert [list(facts.pop("proportions")) for facts in results[1:3]] == [["0", "255"], ["1", "2"]]
    assert all(facts | {"proportions": 0} == results[0] | {"proportions": 0} for facts in results)


@pytest.mark.parametrize(
    "values", [np.ones((1, 1)), np.zeros((5, 5)), np.array([[0, np.nan], [np.nan, 1]]), np.array([0.1, 0.2])]
)
def test_degenerate_grids_give_valid_json(values):
    assert json.loads(json.dumps(describe(values), allow_nan=False))["size"] == [*values.shape[::-1], 1, 1][:3]


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.eye(3), {"phase": 2}, "not a label of the grid; choose from 0, 1"),
        (np.full((2, 2), np.nan), {}, "every cell"),
        (np.linspace(0, 1, 99), {"phase": 1}, "`threshold`"),
        (np.array([0.5, np.inf]), {}, "infinite"),
        (np.eye(3), {"network": True}, "3D"),
    ],
)
def test_bad_requests(values, options, message):
    with pytest.raises(MpsError, match=message):
        describe(values, **options)


def test_single_precision_for_large_grids_is_close(monkeypatch):
    phase = Phase(generate("spheres", (30, 40, 50)))
    exact = stats.two_point(phase, radial=True)["radial"]
    monkeypatch.setattr(lag_sums, "_SINGLE_PRECISION_CELLS", 0)
    np.testing.assert_allclose(stats.two_point(phase, radial=True)["radial"], exact, atol=1e-5)


def test_berea_agrees_with_scikit_image_and_porespy(data):
    porespy = pytest.importorskip("porespy")
    rock = np.load(data / "berea.npz")["grid"][:96, :96, :96].astype(bool)
    facts = describe(rock, max_lag=30)
    assert facts["porosity"] == pytest.approx(porespy.metrics.porosity(rock))
    assert facts["euler"] == measure.euler_number(rock, 3)
    assert facts["clusters"]["count"] == measure.label(rock, connectivity=3).max()
    radial = porespy.metrics.two_point_correlation(rock, bins=np.arange(32) - 0.5).probability_scaled
    np.testing.assert_allclose(facts["s2"]["radial"], radial, atol=1e-9)
    for name, axis in AXES.items():
        # PoreSpy takes every other line and drops those on the border, so ours are spread out for it.
        spread = np.zeros([96 if i == axis else 194 for i in range(3)], bool)
        spread[tuple(slice(None) if i == axis else slice(2, None, 2) for i in range(3))] = rock
        spread = np.pad(spread, [(0, 0 if i == axis else 2) for i in range(3)])
        lengths = np.bincount(measure.label(porespy.filters.apply_chords(spread, axis=axis)).ravel())[1:]
        assert facts["chords"][name] == np.bincount(lengths).tolist()


def test_the_network_of_two_joined_spheres():
    pytest.importorskip("porespy")
    z, y, x = np.indices((30, 30, 50))
    squares = (z - 15) ** 2 + (y - 15) ** 2
    pores = (squares + (x - 14) ** 2 <= 81) | (squares + (x - 36) ** 2 <= 81) | (squares <= 9) & (abs(x - 25) < 9)
    found = describe(pores, network=True)["network"]
    assert (found["pores"], found["throats"], found["coordination_number"]) == (2, 1, 1)
    assert found["pore_volume"] == pores.sum() / 2
    assert [found[key] for key in ("pore_radius", "throat_radius", "radius_ratio")] == pytest.approx(
        [9, 3.2, 0.35], rel=0.15
    )
    assert found["shape_factor"] == pytest.approx(1 / (6 * np.pi), rel=0.15)
    assert found["throat_volume"] == pytest.approx(np.pi * 9 * 4, rel=0.5)


@pytest.mark.parametrize("phase", [0.3, np.float32(0.3), np.array(0.3), 0.3000001])
def test_a_phase_is_any_number_that_text_or_single_precision_makes_of_its_label(phase):
    assert describe(np.where(np.eye(8), 0.3, 0.7), phase=phase)["porosity"] == 1 / 8
