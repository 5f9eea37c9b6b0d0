"""Synthesis, and saved models."""

import pickle
import warnings

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from mps_cli import MpsError, MpsWarning, read_grid, simulate
from mps_cli.formats.runs.models import load_model, save_model
from mps_cli.texture import Texture, TextureModel, stability
from tests.texture.oracle import autoregressive, correlation_error, correlations, half_cut_away, layers, normal

FILTER = np.array([[[0, 1, -0.9], [0, -0.9, 0.81]]])
IMAGE = 50 + 3 * autoregressive(FILTER, (150, 160))
Y, X = np.indices((100, 100))


@pytest.mark.parametrize("shape", [(64,), (33,), (20, 31), (21, 30), (40, 1), (6, 7, 8)])
def test_fourier_synthesis_keeps_the_amplitude_spectrum(shape):
    image = normal(shape).cumsum(0) - 3
    first, second = simulate(Texture(image, method="fourier"), 2, seed=1)
    assert first.dtype == np.float64
    assert np.allclose(abs(np.fft.fftn(first)), abs(np.fft.fftn(image)), 1e-11, 1e-11)
    assert first.mean() == pytest.approx(image.mean())
    assert not np.allclose(first, second)
    assert not np.allclose(first, image)


def test_fourier_synthesis_points_to_pef():
    with pytest.raises(MpsError, match=r"1 missing cell.*`method='pef'`"):
        Texture(np.where((X == 3) & (Y == 4), np.nan, X), method="fourier")
    with pytest.raises(MpsError, match=r"160x150.*`method='pef'`"):
        Texture(IMAGE, (160, 150), method="fourier")


@pytest.mark.parametrize(
    ("name", "part", "is_holed"),
    [
        ("grass", np.s_[:], False),
        ("grass", np.s_[:], True),
        ("seismic", np.s_[300:812, 64:576], False),
        ("seismic", np.s_[:], False),
    ],
)
def test_synthesis_has_the_statistics_of_real_images(data, name, part, is_holed):
    image = read_grid(data / f"{name}.npz").values[part]
    given = half_cut_away(image) if is_holed else image
    assert np.isnan(given).mean() >= 0.5 * is_holed
    expected = correlations(image.astype(float))
    for grid in simulate(Texture(given, rescale=False), 2, seed=1):
        assert grid.std() == pytest.approx(image.std(), rel=0.1)
        assert abs(correlations(grid) - expected).max() <= 0.1


@pytest.mark.parametrize(("shape", "smoothing"), [((20_000,), 2), ((200, 200), (3, 1.5)), ((40, 40, 40), (0.6, 1, 1))])
def test_smooth_fields_come_back_in_every_dimension(shape, smoothing):
    image = gaussian_filter(normal(shape), smoothing)
    assert correlation_error(image, Texture(image, [size + 17 for size in shape]).sample(1), 5) < 0.1


def test_refining_mends_what_least_squares_misses():
    image = layers(Y + 0.4 * X)
    plain, refined = (Texture(image, (250, 250), refine=refine).sample(1) for refine in (False, True))
    assert correlation_error(image, refined) < 0.25 < 0.5 < correlation_error(image, plain)


def test_there_is_no_start_up_band_and_no_seam():
    grids = simulate(Texture(IMAGE, (40, 60), filter_shape=(2, 3), rescale=False), 600, seed=1)
    grids = (grids - IMAGE.mean()) / IMAGE.std()
    assert abs(grids.std(axis=0) - 1).max() < 0.13
    assert abs(grids[:, 0].std() - grids[:, -1].std()) < 0.05
    assert (grids[:, :, 0] * grids[:, :, 1]).mean() > 0.8
    assert abs((grids[:, :-1, -1] * grids[:, 1:, 0]).mean()) < 0.07


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (300, 1), (7, 333), (50,)])
def test_any_size_has_the_mean_and_variance(shape):
    grid = Texture(IMAGE, shape).sample(1)
    assert grid.shape == shape
    assert np.isfinite(grid).all()
    if grid.size > 1:
        assert (grid.mean(), grid.std()) == pytest.approx((IMAGE.mean(), IMAGE.std()))


def test_a_column_and_a_row_are_the_same_1d_image():
    trace = IMAGE.ravel()[:3000]
    row, column = Texture(trace, (500,), filter_shape=(6,)), Texture(trace[:, None], (500,), filter_shape=(6,))
    assert np.allclose(row.sample(1), column.sample(1))


@pytest.mark.parametrize("method", ["pef", "fourier"])
def test_the_histogram_is_restored_exactly(method):
    image = np.exp((IMAGE - 50) / 20).round(1)
    plain, matched = (Texture(image, method=method, histogram=histogram).sample(1) for histogram in (False, True))
    assert np.array_equal(np.sort(matched, None), np.sort(image, None))
    assert (np.diff(matched.ravel()[plain.argsort(None)]) >= 0).all()


def test_the_histogram_of_a_large_image_with_gaps(monkeypatch):
    monkeypatch.setattr("mps_cli.texture.model._MOST_QUANTILES", 500)
    image = np.exp((IMAGE - 50) / 20)
    image[:40, :50] = np.nan
    grid, shares = Texture(image, (70, 90), histogram=True).sample(1), [0, 0.1, 0.5, 0.9, 1]
    assert np.quantile(grid, shares) == pytest.approx(np.nanquantile(image, shares), rel=0.02)


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize(
    ("image", "box"),
    [
        (1.02 ** np.arange(400), (5,)),
        (np.exp(Y / 15) * np.sin(0.3 * X + 0.5 * Y) + 0.01 * normal(X.shape), (4, 4)),
        (np.exp(X / 10) + normal(X.shape), (3, 3)),
        (np.exp(np.indices((20, 20, 20))[0] / 3) + normal((20, 20, 20)), (2, 2, 2)),
    ],
)
def test_an_unstable_filter_is_repaired(image, box, refine):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MpsWarning)
        texture = Texture(image, [3000] + [20] * (image.ndim - 1), filter_shape=box, refine=refine, rescale=False)
    assert texture.learned.is_repaired
    assert stability.is_stable(texture.learned.coefficients)
    assert abs(texture.sample(1) - image.mean()).max() < 7 * image.std()


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_units_change_nothing(scale):
    assert np.allclose(Texture(IMAGE * scale).sample(1) / scale, Texture(IMAGE).sample(1))


def test_a_texture_that_no_filter_fits_is_reported():
    with pytest.warns(MpsWarning, match="misses the image's autocorrelation"):
        TextureModel(np.sin(0.9 * X + 0.5 * Y) + np.sin(0.2 * X - 1.3 * Y), filter_shape=(1, 2))


@pytest.mark.parametrize("method", ["pef", "fourier"])
def test_a_realization_depends_on_seed_and_index_alone(vector_path, method, tmp_path):
    texture, done = Texture(IMAGE, method=method), []
    grids = simulate(texture, 4, seed=3, threads=2, progress=done.append)
    assert sum(done) == 4 * texture.work
    assert np.array_equal(simulate(pickle.loads(pickle.dumps(texture)), 2, seed=3, first=2, threads=1), grids[2:])
    save_model(tmp_path / "model", texture.learned)
    assert np.array_equal(Texture(load_model(tmp_path / "model")).sample(3, 1), grids[1])
    assert not np.allclose(texture.sample(4), grids[0])


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (IMAGE[:8], {}, "too few equations: a 10x10 filter does not fit in 160x8"),
        (IMAGE[:15, :15], {}, "too few equations.* 94 coefficients.* 36 places"),
        (np.where(X % 4, X, np.nan), {}, "too few equations.* 0 places"),
        (X * 0, {}, "no texture"),
        (X * np.nan, {}, "every cell .* is missing"),
        (np.where(X == 1, -np.inf, X), {}, "holds -inf"),
        (IMAGE, {"filter_shape": (1, 1)}, "predicts nothing"),
        (IMAGE, {"filter_shape": (0, 3)}, "at least 1"),
        (IMAGE, {"damping": np.nan}, "damping must be"),
        (IMAGE, {"method": "wavelet"}, "method must be"),
        (IMAGE, {"method": "fourier", "filter_shape": (3, 3)}, "has no filter"),
        (IMAGE, {"shape": (5, 5, 5)}, "varies along z"),
        (IMAGE, {"shape": (2**31, 2**31)}, "of memory"),
    ],
)
def test_bad_input_is_refused(image, options, message):
    with pytest.raises(MpsError, match=message):
        Texture(image, **options)


def test_barely_enough_equations_warn():
    with pytest.warns(MpsWarning, match="will fit noise"):
        TextureModel(IMAGE[:30, :30], refine=False)


@pytest.mark.parametrize(
    "damage",
    [
        {"coefficients": np.array([[[0, 1, -0.9], [0, -0.9, 0]]])},
        {"coefficients": FILTER * 2},
        {"coefficients": FILTER[0]},
        {"coefficients": FILTER * np.nan},
        {"normal": np.eye(3)},
        {"normal": -np.eye(5)},
        {"quantiles": np.array([2, 1])},
        {"quantiles": np.zeros(0)},
        {"shape": [1, 1]},
        {"shape": None},
        {"std": -1},
        {"method": "fourier"},
        {"method": "other"},
    ],
)
def test_a_damaged_model_is_refused(damage, tmp_path):
    model = TextureModel(IMAGE, filter_shape=(2, 3), refine=False)
    vars(model).update(damage)
    save_model(tmp_path / "model", model)
    with pytest.raises(MpsError, match="damaged"):
        load_model(tmp_path / "model")
