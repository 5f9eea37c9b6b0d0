"""Laws of patch simulation."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from mps_cli import CellData, MpsError, Patchsim, Zone, generate, read_grid, simd, simulate, stats

CHANNELS, TEXTURE = generate("channels", (120, 120), scale=5), generate("texture", (70, 80))
DISCS = generate("discs", (160, 160), scale=8, fraction=0.3)
Y, X = np.indices((80, 80))


def shares(share):
    return np.stack([1 - share, share], axis=-1)


@settings(max_examples=25)
@given(st.data())
def test_any_job_keeps_its_data_its_mask_and_the_images_values(data):
    axes = data.draw(st.integers(1, 3))
    sizes, shape = (data.draw(st.tuples(*[st.integers(lowest, 13)] * axes)) for lowest in (2, 1))
    random = np.random.default_rng(data.draw(st.integers(0, 99)))
    kinds, known = data.draw(st.sampled_from([1, 2, 5, 1000])), data.draw(st.sampled_from([0, 0.05, 0.9, 1]))
    image = random.integers(0, kinds, sizes) * 1.5 - 2
    image.flat[0] = np.nan if image.size > 50 else image.flat[0]
    hard = np.where(random.random(shape) < known, random.choice(image.flat[1:], shape), np.nan)
    mask = random.random(shape) < 0.8
    mask.flat[0], ticks = True, []
    model = Patchsim(image, shape, hard=hard, mask=mask, effort=0.05)
    sample = model.sample(1, progress=ticks.append)
    np.testing.assert_array_equal(np.where(hard == hard, sample, np.nan), hard)
    np.testing.assert_array_equal(np.isnan(sample), ~mask & np.isnan(hard))
    assert np.isin(sample[mask], image).all() and sum(ticks) == model.work


def test_cells_depend_on_no_threads_vector_path_or_copy(monkeypatch):
    image = generate("channels", (12, 50, 50), categories=3, scale=5)
    model = Patchsim(image, (10, 40, 40), hard=CellData(np.array([5, 900]), np.array([1, 2])), effort=0.3)
    first = simulate(model, seed=3, threads=1)
    np.testing.assert_array_equal(simulate(pickle.loads(pickle.dumps(model)), seed=3, threads=5), first)
    for name in simd.supported():
        monkeypatch.setenv("MPS_SIMD", name)
        np.testing.assert_array_equal(model.sample(3), first[0])
    assert (model.sample(3, 1) != first[0]).mean() > 0.2


def test_channels_stay_whole_and_are_no_copies():
    made = simulate(Patchsim(CHANNELS), 4, seed=1)
    image, *found = (stats.morphology(each)["1"] for each in (CHANNELS, *made))
    assert np.mean([each["percolating_share"]["x"] for each in found]) > 0.6
    assert np.mean([each["surface"] for each in found]) == pytest.approx(image["surface"], rel=0.08)
    assert max(stats.largest_copy(CHANNELS, each).side for each in made) < 50
    assert (made[0] != made[1]).mean() > 0.8 * 2 * CHANNELS.mean() * (1 - CHANNELS.mean())


def test_small_grains_are_not_copied_in_large_pieces():
    image = generate("discs", (120, 120), scale=7)
    made = simulate(Patchsim(image), 3, seed=1)
    assert np.mean([stats.largest_copy(image, each).side for each in made]) < 21  # three grains


def test_bodies_pass_through_the_data():
    truth = generate("channels", (80, 80), scale=5, seed=2)
    is_known = np.random.default_rng(1).random(truth.shape) < 0.02
    model = Patchsim(CHANNELS, truth.shape, hard=np.where(is_known, truth, np.nan))
    sample = model.sample(1)
    bodies = ndimage.label(sample)[0]
    assert np.bincount(bodies.ravel())[bodies[is_known & (truth == 1)]].min() > 20
    assert (sample == truth).mean() > 0.7  # by chance it would be 0.6
    free = Patchsim(CHANNELS, truth.shape)
    np.testing.assert_array_equal(free.with_hard(np.where(is_known, truth, np.nan)).sample(1), sample)
    np.testing.assert_array_equal(model.with_hard(None).sample(1), free.sample(1))


def test_between_data_an_ensemble_scatters_about_as_much_as_it_errs():
    image, truth = (generate("discs", (n, n), scale=24, fraction=0.35, overlap=True, seed=n) for n in (240, 120))
    hard = np.where(np.random.default_rng(1).random(truth.shape) < 0.012, truth, np.nan)
    made = simulate(Patchsim(image, truth.shape, hard=hard), 6, seed=1)
    assert 0.7 < np.mean(made[1:] != made[:-1]) / np.mean(made != truth) < 1.3


def test_proportions_vary_like_windows_and_data_move_them():
    image = generate("discs", (240, 240), scale=14, fraction=0.3, overlap=True)
    windows = ndimage.uniform_filter(image.astype(float), 50)[25:-25, 25:-25]
    made = simulate(Patchsim(image, (50, 50), effort=0.4), 12, seed=1).mean(axis=(1, 2))
    assert made.mean() == pytest.approx(image.mean(), abs=0.025) and 0.6 < made.std() / windows.std() < 1.5
    truth = generate("discs", (80, 80), scale=14, fraction=0.1, seed=3)
    hard = np.where((X % 6 == 0) & (Y % 6 == 0), truth, np.nan)
    assert Patchsim(image, truth.shape, hard=hard).sample(1).mean() == pytest.approx(truth.mean(), abs=0.06)


@pytest.mark.parametrize("name", ["proportions", "soft"])
def test_a_map_of_shares_is_followed(name):
    made = simulate(Patchsim(DISCS, X.shape, **{name: shares(np.where(X < 40, 0.1, 0.4))}), 2, seed=1)
    assert [made[..., :40].mean(), made[..., 40:].mean()] == pytest.approx([0.1, 0.4], abs=0.04)


def test_shares_by_layer_are_followed():
    wanted = np.repeat([0.1, 0.45], 8)
    image = generate("channels", (20, 60, 60), scale=5)
    made = Patchsim(image, (16, 40, 40), proportions=shares(wanted), effort=0.5).sample(1)
    assert [made[:8].mean(), made[8:].mean()] == pytest.approx([0.1, 0.45], abs=0.04)


def test_a_lone_soft_datum_is_a_probability():
    model = Patchsim(DISCS, (30, 30), soft=CellData(np.array([465]), np.array([[0.2, 0.8]])), effort=0.1)
    assert 0.65 < simulate(model, 40, seed=1)[:, 15, 15].mean() < 0.95


@pytest.mark.parametrize("aux", [("y", "x"), ("y", 5.0 * X), (np.indices((160, 80))[0] / 159, X / 79)])
def test_a_trend_is_carried_over(aux):
    image = np.vstack([DISCS[:80, :80], 2 * DISCS[80:, :80]])
    sample = Patchsim(image, X.shape, aux=[aux], effort=0.5).sample(1)
    assert set(sample[:, :25].flat) == {0, 1} and set(sample[:, 55:].flat) == {0, 2}


def test_each_zone_follows_its_own_image_and_without_a_map_all_are_pooled():
    sample = Patchsim(CHANNELS, X.shape, regions=X >= 40, zones=[Zone(), Zone(2 * CHANNELS, 90)], effort=0.5).sample(1)
    left, right = stats.morphology(sample[:, :34])["1"]["length"], stats.morphology(sample[:, 46:])["2"]["length"]
    assert left["x"] > 1.3 * left["y"] and right["y"] > 1.3 * right["x"]
    pooled = Patchsim(DISCS, zones=[Zone(), Zone(2 * DISCS)], effort=0.3).sample(1)
    assert np.bincount(pooled.ravel())[1:] / pooled.size == pytest.approx([0.15, 0.15], abs=0.04)


def test_several_variables_fill_a_gap_together():
    bands = {"value": TEXTURE, "square": TEXTURE**2, "facies": (TEXTURE > 0) * 3.0}
    gap = np.zeros(TEXTURE.shape, bool)
    gap[25:45, 30:55] = True
    known = {name: np.where(gap, np.nan, band) for name, band in bands.items()}
    value, square, facies = Patchsim(known, hard=known, effort=0.5).sample(1)
    np.testing.assert_array_equal(value[~gap], TEXTURE[~gap])
    np.testing.assert_array_equal([square, facies], [value**2, (value > 0) * 3])
    steps = np.abs(np.diff(value, axis=1))
    assert np.isin(value[gap], TEXTURE[~gap]).all() and steps[25:45, [29, 54]].mean() < 2 * steps.mean()


def test_a_heavy_variable_is_fitted_more_closely():
    bands = {"one": TEXTURE, "other": generate("texture", TEXTURE.shape, seed=5)}
    steps = [
        np.abs(np.diff(Patchsim(bands, (50, 50), weights=weights, effort=0.3).sample(1))).mean(axis=(1, 2))
        for weights in ([100, 1], [1, 100])
    ]
    assert steps[0][0] < steps[1][0] and steps[1][1] < steps[0][1]


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (CHANNELS, {"shape": (5, 9, 9)}, "tells nothing along z.*mps anneal"),
        (CHANNELS, {"patch": (200, 5)}, "`patch` is 5x200"),
        (CHANNELS, {"effort": 0}, "effort must"),
        (CHANNELS, {"weights": [1, 2]}, "`weights` needs"),
        (CHANNELS, {"aux": [("z", "x")]}, "'z' is no axis"),
        (CHANNELS, {"aux": ["xy"]}, "list of pairs"),
        (CHANNELS, {"aux": [(CHANNELS, CHANNELS + 9)]}, "same units"),
        (CHANNELS, {"aux": [("x", np.where(CHANNELS, np.nan, 0))]}, "missing cells where"),
        (TEXTURE, {"proportions": [0.5, 0.5]}, "about categories"),
        ({"a": CHANNELS, "b": TEXTURE}, {}, "all of one shape"),
        ({"a": CHANNELS}, {"hard": {"b": CHANNELS}}, "'b', which is no variable"),
        ({}, {}, "at least one variable"),
        (np.full((9, 9), np.nan), {}, "must have known cells"),
        (np.where(np.indices((120, 120))[0] % 4, np.nan, CHANNELS), {}, "too many gaps"),
    ],
)
def test_bad_input_is_refused(image, options, message):
    with pytest.raises(MpsError, match=message):
        Patchsim(image, **options)


def test_a_reservoirs_channels_stay_whole(data):
    image = read_grid(data / "fluvsim_3d.npz").values[50:]
    made = stats.morphology(Patchsim(image, (45, 150, 150)).sample(1))["1"]
    assert made["bodies"] < 70 and 0.13 < made["surface"] < 0.21  # SNESIM has 232 and 0.295
