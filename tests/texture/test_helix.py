"""The operators and the estimation, against their slow twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.signal import lfilter

from mps_cli import simd
from mps_cli._kernels.texture.gaussian import fill_normal
from mps_cli.texture import TextureModel, equations, helix, stability
from mps_cli.texture.helix import Helix, runs_of
from tests.texture.oracle import as_box, autoregressive, design_matrix, lags, least_squares, normal, polynomial

CASES = [
    ((1, 1, 700), (1, 1, 2)),
    ((1, 1, 700), (1, 1, 45)),
    ((1, 300, 1), (1, 6, 1)),
    ((1, 30, 67), (1, 10, 10)),
    ((1, 40, 11), (1, 3, 11)),
    ((1, 3, 4), (1, 2, 2)),
    ((9, 10, 37), (3, 4, 5)),
    ((9, 10, 12), (2, 1, 3)),
]


def random_filter(box, seed=0, size=0.9):
    free = normal(len(lags(box)) - 1, seed)
    return as_box([1, *(size * free / abs(free).sum())], box)


def convolved(operator, cells, adjoint=False):
    return operator.convolve(cells, np.zeros_like(cells), adjoint)


@pytest.mark.parametrize(("shape", "box"), CASES)
def test_operators_equal_lfilter_and_undo_each_other(vector_path, shape, box):
    coefficients, x = random_filter(box), normal(np.prod(shape), 1)
    operator, unwound = Helix(coefficients, shape), polynomial(coefficients, shape)
    for adjoint, order in ((False, 1), (True, -1)):
        assert np.allclose(convolved(operator, x, adjoint), lfilter(unwound, [1], x[::order])[::order], 0, 1e-12)
        assert np.allclose(operator.divide(x.copy(), adjoint), lfilter([1], unwound, x[::order])[::order], 0, 1e-12)
        assert np.allclose(operator.divide(convolved(operator, x, adjoint), adjoint), x, 0, 1e-12)


@pytest.mark.parametrize("share", [1, 0.9, 0.4, 0.03])
@pytest.mark.parametrize(("shape", "box"), CASES)
def test_operators_pass_the_dot_product_test_on_any_runs(vector_path, shape, box, share):
    chosen = np.random.default_rng(2).random(np.prod(shape)) < share
    operator, (x, y) = Helix(random_filter(box), shape, runs_of(chosen)), normal((2, len(chosen))) * chosen
    assert convolved(operator, x) @ y == pytest.approx(x @ convolved(operator, y, True), abs=1e-10)
    assert operator.divide(x.copy()) @ y == pytest.approx(x @ operator.divide(y.copy(), True), abs=1e-10)
    assert np.array_equal(convolved(operator, x), convolved(Helix(random_filter(box), shape), x) * chosen)
    assert np.allclose(operator.divide(convolved(operator, x)), x, 0, 1e-12)


def test_vector_paths_and_slices_round_alike(monkeypatch):
    shape, box = (1, 120, 131), (1, 10, 10)
    x, results = normal(shape), []
    for name, work in [(name, 1 << 27) for name in simd.supported()] + [("portable", 7777)]:
        monkeypatch.setenv("MPS_SIMD", name)
        monkeypatch.setattr(helix, "_SLICE", work)
        operator = Helix(random_filter(box), shape)
        results.append([operator.divide(convolved(operator, x.ravel(), not way), way) for way in (False, True)])
    assert all(np.array_equal(each, results[0]) for each in results)


@pytest.mark.parametrize("holes", ["none", "block", "scattered"])
@pytest.mark.parametrize(
    ("shape", "box"),
    [
        ((3000,), (1, 1, 12)),
        ((3000, 1), (1, 7, 1)),
        ((110, 120), (1, 10, 10)),
        ((90, 80), (1, 2, 7)),
        ((36, 38, 40), (2, 3, 2)),
    ],
)
def test_the_filter_is_the_least_squares_one(vector_path, monkeypatch, shape, box, holes):
    monkeypatch.setattr(equations, "_WORTHWHILE", 0)  # the shortcut, unless scattered holes give a long outline
    image = 5 + normal(shape) + np.roll(normal(shape), 1, 0) / 2
    if holes == "block":
        image[tuple(slice(size // 3, size // 2 + 1) for size in shape)] = np.nan
    elif holes == "scattered":
        image[np.random.default_rng(0).random(shape) < 0.01] = np.nan
    model, (expected, count) = TextureModel(image, filter_shape=box, refine=False), least_squares(image, box)
    assert model.equations == count
    assert np.allclose(model.coefficients, expected, 0, 1e-8)
    residual = design_matrix(image - np.nanmean(image), box) @ expected.ravel()[-len(lags(box)) :]
    assert np.allclose(model.residual(image).ravel(), residual, 0, 1e-7, equal_nan=True)


@given(st.tuples(*[st.integers(1, 4)] * 3).filter(lambda box: max(box) > 1), st.integers(0, 99))
def test_usable_equations_are_those_that_touch_only_known_cells(box, seed):
    image = np.where(np.random.default_rng(seed).random((6, 7, 8)) < 0.03, np.nan, 0)
    expected = ~np.isnan(design_matrix(image, box)).any(axis=1)
    assert np.array_equal(equations.usable(np.isnan(image), box).ravel(), expected)


@pytest.mark.parametrize(("shape", "box"), [((40_000,), (1, 1, 5)), ((200, 200), (1, 3, 4)), ((30, 30, 30), (2, 2, 3))])
def test_a_known_autoregressive_filter_is_recovered(shape, box):
    coefficients = random_filter(box, 3)
    model = TextureModel(100 + 7 * autoregressive(coefficients, shape), filter_shape=box)
    assert abs(model.coefficients - coefficients).max() < 0.02 < abs(coefficients.ravel()[-3:]).max()
    assert not model.is_repaired


@given(st.sampled_from([(1, 1, 6), (1, 2, 2), (1, 3, 4), (2, 2, 2)]), st.integers(0, 999), st.floats(0.5, 2.5))
def test_a_stable_filter_has_no_root_outside_the_circle_on_a_helix(box, seed, size):
    coefficients = random_filter(box, seed, size)

    def largest_root(each):
        return abs(np.roots(polynomial(each, (1, 5, 9)))).max()

    if stability.is_stable(coefficients):
        assert largest_root(coefficients) < 1
    elif box == (1, 1, 6):
        assert largest_root(coefficients) > 1
    if (repaired := stability.tapered(coefficients)) is not None:
        assert largest_root(repaired) < 1
        assert np.array_equal(stability.tapered(repaired), repaired)


@pytest.mark.parametrize(("along", "down", "is_stable"), [(0.5, 0.49, True), (0.5, 0.51, False), (-0.5, 0.51, False)])
def test_stability_has_its_known_border_in_2d(along, down, is_stable):
    assert stability.is_stable(np.array([[[0, 1, -along], [0, -down, 0]]])) == is_stable


def test_the_response_of_a_first_order_filter():
    gain, reach = stability.measure(np.array([[[1, -0.99]]]))
    assert gain == pytest.approx((1 - 0.99**2) ** -0.5, rel=1e-4)
    assert reach[2] == pytest.approx(np.log(5e-4) / np.log(0.99**2), abs=2)


def test_noise_is_normal_white_and_addressed_by_position():
    noise, part = np.empty(1_000_000), np.empty(100)
    fill_normal(noise, 5, 0)
    fill_normal(part, 5, 777)
    assert np.array_equal(part, noise[777:877])
    assert stats.kstest(noise, "norm").pvalue > 0.01
    assert (abs(noise) > 3.7).mean() == pytest.approx(2 * stats.norm.sf(3.7), rel=0.2)
    assert abs(noise[1:] @ noise[:-1]) < 4e3
