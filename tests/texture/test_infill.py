"""Infill and coherency."""

import pickle

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.ndimage import gaussian_filter, laplace

from mps_cli import MpsError, MpsWarning, read_grid, simulate
from mps_cli.parallel import no_progress
from mps_cli.texture import Infill, TextureModel, coherency
from mps_cli.texture.holes import Holes
from tests.texture.oracle import autoregressive, correlation_error, layers, normal, polynomial

IMAGE = 50 + 3 * autoregressive(np.array([[[0, 1, -0.8], [0, -0.7, 0.56]]]), (160, 160))
MODEL = TextureModel(IMAGE, filter_shape=(3, 3), refine=False)


def without(image, *holes):
    result = image.astype(float)
    for hole in holes:
        result[hole] = np.nan
    return result


def error(values, truth, holed):
    return np.sqrt(np.mean((values - truth)[np.isnan(holed)] ** 2))


def test_the_fill_solves_equations_7_and_8():
    grid = without(IMAGE[:20, :22], np.s_[6:12, 7:13], np.s_[14, 15]) - MODEL.mean
    known, column = ~np.isnan(grid).ravel(), polynomial(MODEL.coefficients, (1, *grid.shape))
    division = np.linalg.inv(np.tril(toeplitz(np.pad(column, (0, grid.size - len(column))))))
    goals = np.vstack([division[known], 1e-5 * np.eye(grid.size)])
    x = np.linalg.lstsq(goals, np.pad(grid.ravel()[known], (0, grid.size)), rcond=None)[0]
    fill = Infill(grid + MODEL.mean, MODEL, damping=0).estimate()
    assert np.allclose(fill.values.ravel() - MODEL.mean, division @ x, 0, 1e-4)


def test_the_fill_operators_pass_the_dot_product_test():
    gaps = np.isnan(without(IMAGE[:40, :40], np.s_[:9, :7], np.s_[20:30, 33:], np.s_[35:, 10:20]))[None]
    system = Holes(gaps, MODEL.coefficients, MODEL.normal, no_progress).system(np.zeros(gaps.shape), no_progress)
    x, y = normal((2, len(system.right)))
    for operator in (system.multiply, system.precondition):
        assert operator(x) @ y == pytest.approx(x @ operator(y))
        assert operator(x) @ x > 0


@pytest.mark.parametrize(
    ("shape", "hole"), [((90,), np.s_[:30]), ((99, 90), np.s_[20:80, 30:]), ((24,) * 3, np.s_[:15, 4:20, 5:19])]
)
def test_the_laplacian_fill_is_biharmonic(shape, hole):
    holed = without(normal(shape), hole)
    fill = Infill(holed, method="laplace", tolerance=1e-10).estimate()
    assert abs(laplace(laplace(fill.values))[hole]).max() < 1e-6
    assert fill.iterations < 40


@pytest.mark.parametrize("method", ["pef", "laplace"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_known_cells_come_back_unchanged(method, dtype):
    holed = without(IMAGE / 7, np.s_[:20, :20], np.s_[70:99, 50:90], np.s_[-1, ::2], np.s_[100:, -3]).astype(dtype)
    filler, known, done = Infill(holed, method=method), ~np.isnan(holed), []
    for values in [filler.estimate(done.append).values] + ([filler.sample(1)] if method == "pef" else []):
        assert values.dtype == dtype
        assert np.isfinite(values).all()
        assert np.array_equal(values[known], holed[known])
    assert sum(done) == filler.work == np.count_nonzero(~known)


def test_the_filter_halves_the_error_in_the_seismic_hole(data):
    truth = read_grid(data / "seismic.npz").values[400:656, 200:456]
    holed = without(truth, np.s_[110:140, 110:140])
    pef, smooth = (Infill(holed, method=method).estimate().values for method in ("pef", "laplace"))
    assert error(pef, truth, holed) <= 0.5 * error(smooth, truth, holed)


@pytest.mark.parametrize(
    ("dips", "shape", "hole"),
    [
        ((1, 0.4), (100, 100), np.s_[35:65, 35:65]),
        ((1, -0.3), (100, 100), np.s_[40:60, :12]),
        ((1, 0.3, 0.2), (30,) * 3, np.s_[10:20, 10:20, 10:20]),
    ],
)
def test_dipping_layers_run_through_a_hole(dips, shape, hole):
    truth = layers(np.tensordot(dips, np.indices(shape), 1))
    holed = without(truth, hole)
    assert error(Infill(holed, refine=False).estimate().values, truth, holed) < 0.3


def test_a_sine_runs_through_a_gap():
    truth = np.sin(0.2 * np.arange(600))
    holed = without(truth, np.s_[300:360])
    assert error(Infill(holed, refine=False).estimate().values, truth, holed) < 0.02


def test_scattered_gaps_in_a_smooth_field_converge():
    truth = gaussian_filter(normal((120, 120)), 3)
    holed = truth.copy()
    holed[30:80, 30:80][np.random.default_rng(0).random((50, 50)) < 0.7] = np.nan
    assert error(Infill(holed, truth, refine=False).estimate().values, truth, holed) < 0.02 * truth.std()


def test_realizations_have_the_full_texture_and_average_to_the_estimate():
    hole = np.s_[:70, 30:130]
    filler = Infill(without(IMAGE, hole), MODEL)
    estimate, grids = filler.estimate().values, simulate(filler, 100, seed=1, threads=2)
    assert estimate[hole].std() < 0.5 * IMAGE.std()
    for part in (hole, np.s_[:1, 40:120]):
        assert grids[:, *part].std() == pytest.approx(IMAGE.std(), rel=0.07)
    assert correlation_error(IMAGE, grids[0][hole], 3) < 0.1
    assert (grids.mean(axis=0) - estimate)[hole].std() < 0.12 * IMAGE.std()
    steps = np.diff(grids, axis=1)[:, 69, 30:130]  # across the hole's rim
    assert steps.std() == pytest.approx(np.diff(IMAGE, axis=0).std(), rel=0.12)
    assert np.array_equal(pickle.loads(pickle.dumps(filler)).sample(1, 7), grids[7])


def test_realizations_add_little_to_what_is_predictable():
    y, x = np.indices((90, 90))
    truth = np.sin(0.3 * x + 0.5 * y) + np.sin(0.7 * x - 0.2 * y) + 0.01 * normal(x.shape)
    holed = without(truth, np.s_[35:55, 35:55])
    assert error(Infill(holed, refine=False).sample(1), truth, holed) < 0.25


def test_too_few_iterations_are_reported():
    filler = Infill(without(IMAGE, np.s_[50:90, 50:90]), iterations=2)
    with pytest.warns(MpsWarning, match="did not converge in 2 iterations"):
        assert not filler.estimate().converged
    with pytest.warns(MpsWarning, match="realizations did not converge"):
        filler.sample(1)


@pytest.mark.parametrize("method", ["pef", "laplace"])
def test_grids_with_nothing_to_solve(method):
    assert (Infill([[4, np.nan, 4]], method=method).estimate().values == 4).all()
    with pytest.warns(MpsWarning, match="nothing to fill"):
        assert np.array_equal(Infill(IMAGE, method=method).estimate().values, IMAGE)


@pytest.mark.parametrize("shape", [(1, 5), (2, 2), (7, 1)])
def test_a_grid_smaller_than_the_filter_takes_it_from_a_model(shape):
    holed = without(IMAGE[: shape[0], : shape[1]], np.s_[0, 0])
    assert abs(Infill(holed, MODEL).estimate().values - 50).max() < 4 * IMAGE.std()


def faulted(shape, bend=0):
    """Dipping layers with a throw of 4 cells, and each cell's distance from the fault."""
    depth, *_, x = np.indices(shape)
    side = x - shape[-1] / 2 - 0.2 * (depth - shape[0] / 2)
    return layers(depth + 0.3 * x + bend * np.sin(x / 25) + 4 * (side > 0)) + 0.05 * normal(shape), abs(side)


@pytest.mark.parametrize(
    ("shape", "patch"), [((120, 140), None), ((120, 140), (40, 40)), ((40, 20, 60), None), ((40, 20, 60), (20, 20, 20))]
)
def test_a_planted_fault_stands_out(shape, patch):
    grid, distance = faulted(shape)
    energy = coherency(grid, patch=patch).energy
    assert energy[distance < 2].mean() > 5 * energy[distance > 10].mean()
    brightest = energy > np.quantile(energy, 0.97)
    assert (distance[brightest] < 7).mean() > 0.99


def test_patches_follow_changing_dips():
    grid, done = faulted((120, 200), bend=25)[0], []
    one, many = coherency(grid), coherency(grid, patch=(30, 30), progress=done.append)
    assert many.relative_energy < 0.6 * one.relative_energy
    assert sum(done) == grid.size
    assert np.allclose(coherency(grid, patch=(999, 999)).residual, one.residual, equal_nan=True)


@pytest.mark.parametrize("patch", [None, (30, 30)])
def test_coherency_follows_its_definitions(patch):
    grid = without(IMAGE, np.s_[40:90, 40:100])
    found = coherency(grid, filter_shape=(3, 3), window=(3, 5), patch=patch)
    expected = TextureModel(grid, filter_shape=(3, 3), refine=False).residual(grid)
    rows = ~np.isnan(expected)
    assert np.array_equal(~np.isnan(found.residual), rows)
    assert abs(found.residual - expected)[rows].mean() < (0.1 * expected[rows].std() if patch else 1e-9)
    power = ((grid - np.nanmean(grid))[rows] ** 2).sum()
    assert found.relative_energy == pytest.approx(np.nansum(found.residual**2) / power)
    for y, x in ((20, 20), (2, 2), (91, 60)):
        local = np.nanmean(found.residual[y - 1 : y + 2, x - 2 : x + 3] ** 2)
        assert found.energy[y, x] == pytest.approx(local / np.nanvar(grid))
    assert np.isnan(found.energy[np.isnan(grid)]).all()


def test_uncollapsed_diffractions_raise_the_relative_energy():
    y, x = np.indices((120, 140))
    clean = layers(y + 0.2 * x) + 0.05 * normal(x.shape)
    delays = [y - np.hypot(top, 1.2 * (x - apex)) for top, apex in ((20, 30), (40, 100), (70, 60))]
    smeared = clean + sum(2 * delay * np.exp(-(delay**2) / 4) for delay in delays)
    assert coherency(smeared).relative_energy > 1.5 * coherency(clean).relative_energy


def test_a_spike_stands_out_in_1d():
    trace = np.sin(0.2 * np.arange(900)) + (np.arange(900) == 400)
    assert abs(np.argmax(coherency(trace).energy) - 400) < 12


def test_patches_without_enough_known_cells_share_one_filter():
    grid = without(IMAGE, np.s_[::7], np.s_[:, ::7])
    with pytest.warns(MpsWarning, match="most patches"):
        found = coherency(grid, patch=(14, 14))
    assert np.allclose(found.residual, coherency(grid).residual, equal_nan=True)
    with pytest.raises(MpsError, match="a 8x8 patch gives 16"):
        coherency(grid, patch=(8, 8))
