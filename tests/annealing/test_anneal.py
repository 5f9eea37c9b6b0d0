"""The laws of annealed samples, and their likeness to the training image."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from mps_cli import MpsError, generate, read_grid, simulate, stats
from mps_cli.annealing import Anneal, AnnealModel
from mps_cli.formats.runs.models import load_model, save_model
from tests.annealing import oracle

DISCS = generate("discs", (256, 256), scale=20, fraction=0.3)
SPHERES = generate("spheres", (48, 48, 48), scale=14)
MODELS = {2: AnnealModel(DISCS), 3: AnnealModel(SPHERES)}


def changes(grids, axis):
    """For each pair of neighbouring lines along an axis, the last and the first too: the share that differs."""
    return np.moveaxis(grids != np.roll(grids, -1, axis), axis, 0).reshape(grids.shape[axis], -1).mean(axis=1)


@pytest.mark.parametrize(("shape", "periodic"), [((150, 203), False), ((128, 192), True), ((33, 40, 27), False)])
def test_frozen_cells_never_change(shape, periodic):
    model = Anneal(MODELS[len(shape)], shape, effort=0.1, periodic=periodic)
    scales = list(model.scales(3))
    for coarser, finer in pairwise(scales):
        above = oracle.refine(coarser.cells, finer.cells.shape)
        assert np.array_equal(finer.cells[above != 2], above[above != 2])
        assert finer.unfrozen == pytest.approx((above == 2).mean(), abs=0.08)
    assert len(scales) >= 3
    assert 0 < scales[-1].unfrozen < 0.3
    assert np.array_equal(scales[-1].cells, model.sample(3))


def test_a_samples_pyramid_is_the_one_that_was_annealed():
    for coarser, finer in pairwise(Anneal(MODELS[2], (128, 128), effort=0.1).scales(1)):
        assert np.array_equal(oracle.coarsen(finer.cells), coarser.cells)


def test_a_mixed_model_makes_both_large_and_small_discs():
    images = [generate("discs", (size, size), scale=scale, fraction=0.2) for size, scale in ((768, 48), (384, 8))]

    def shares(weights):
        sample = Anneal(AnnealModel(images, weights=weights), (512, 512), effort=0.5).sample(1)
        areas = np.bincount(ndimage.label(sample)[0].ravel())[1:]
        return areas[areas > 700].sum() / areas.sum(), areas[(areas > 15) & (areas < 200)].sum() / areas.sum()

    (large, few_small), (few_large, small), mixed, leaning = map(shares, ([1, 0], [0, 1], [1, 1], [1, 4]))
    assert min(large, small) > 0.85
    assert max(few_large, few_small) < 0.05
    assert min(mixed) > 0.3
    assert leaning[1] > mixed[1] + 0.15


def test_a_2d_region_map_holds_for_every_layer():
    spheres = generate("spheres", (16, 16, 16), scale=6)
    model, regions = AnnealModel([spheres, 1 - spheres]), np.tri(10, 12)
    flat, whole = (Anneal(model, (8, 10, 12), regions=each, effort=0.02) for each in (regions, [regions] * 8))
    np.testing.assert_array_equal(flat.sample(1), whole.sample(1))


def test_a_region_boundary_leaves_no_seam():
    """Figure 15, with a straight boundary on every scale's grid, where a seam would show most."""
    model, regions = AnnealModel([DISCS, 1 - DISCS]), np.indices((384, 256))[1] // 128
    grids = simulate(Anneal(model, regions=regions, effort=0.3), 4, seed=1)
    assert grids[..., :100].mean() == pytest.approx(0.3, abs=0.04)
    assert grids[..., -100:].mean() == pytest.approx(0.7, abs=0.04)
    across = changes(grids, 2)
    pasted = 0.3 * 0.3 + 0.7 * 0.7  # two independent samples, side by side
    assert across[127] < pasted / 6
    assert across[112:144].max() < 2.5 * across[:100].mean()


@pytest.mark.parametrize("shape", [(128, 128), (129, 97), (37, 32, 33)])
def test_edges_join_only_on_request(shape):
    for periodic in (True, False):
        grids = simulate(Anneal(MODELS[len(shape)], shape, periodic=periodic, effort=0.1), 4, seed=2)
        for axis in range(1, grids.ndim):
            steps = changes(grids, axis)
            assert (steps[-1] < 2.2 * steps[:-1].mean()) == periodic


def test_a_samples_edges_do_not_copy_those_of_the_image():
    """The image has no pores in the north, and only pores in the west. Free edges would gather a third too many."""
    image = generate("discs", (128, 128), scale=16, fraction=0.2)
    image[-30:], image[:, :12] = 0, 1
    grids = simulate(Anneal(image, (64, 64), effort=0.05), 80, seed=1)
    assert (grids[:, :8].mean() + grids[:, :, :8].mean()) / 2 == pytest.approx(grids.mean(), rel=0.15)


def test_other_hard_data_give_what_a_new_sampler_gives():
    first, second = (np.where(np.eye(40, 50, offset), offset % 2, np.nan) for offset in (0, 5))
    model = Anneal(MODELS[2], (40, 50), effort=0.05, porosity=0.4, hard=first)
    before = model.sample(1)
    for hard in (second, None):
        fresh = Anneal(MODELS[2], (40, 50), effort=0.05, porosity=0.4, hard=hard)
        assert np.array_equal(model.with_hard(hard).sample(1), fresh.sample(1))
    assert model.with_hard(second).learned is MODELS[2] and np.array_equal(model.sample(1), before)


def test_a_model_does_not_follow_its_callers_arrays():
    images, weights = [DISCS[:40, :50].copy(), 1 - DISCS[:40, :50]], np.ones(2)
    hard, regions = np.where(np.eye(40, 50), 1, np.nan), np.tri(40, 50, dtype=np.uint8)
    model = Anneal(AnnealModel(images, weights=weights), hard=hard, regions=regions, effort=0.05)
    before = model.sample(1)
    for array in (*images, weights, hard, regions):
        array[:] = 0
    assert np.array_equal(model.sample(1), before)


def test_small_samples_show_no_trace_of_the_coarse_grids():
    steps = changes(simulate(Anneal(MODELS[2], (96, 96), periodic=True, effort=0.2), 16, seed=1), 2)
    assert steps[31::32].mean() < 1.6 * steps.mean()


def test_the_training_image_is_not_wrapped():
    halves = np.indices((16, 16))[1] // 8
    used = np.flatnonzero(AnnealModel(halves).windows[0, 0].sum(axis=(0, 1)))
    assert used.tolist() == [757 * row for row in (0, 9, 12, 13)]  # rows 000, 001, 011 and 111, never 100 or 110


def test_hard_data_constrain_every_scale_and_shape_their_surroundings():
    truth = generate("discs", (160, 160), scale=20, fraction=0.3, seed=9)
    is_known = np.random.default_rng(0).random(truth.shape) < 0.02
    is_known[:32, :32] = True
    y, x = np.nonzero(is_known)
    scales = list(Anneal(MODELS[2], truth.shape, hard=np.where(is_known, truth, np.nan)).scales(1))
    for number, scale in enumerate(reversed(scales)):
        assert not (scale.cells[y >> number, x >> number] == 1 - truth[y, x]).any()
    assert (scales[-1].cells == truth)[~is_known].mean() > 0.75  # by chance, 0.58


@settings(max_examples=50)
@given(
    st.lists(st.integers(1, 21), min_size=2, max_size=3),
    st.booleans(),
    st.sampled_from(["frozen", "binary", "flat"]),
    st.sampled_from([0, 0.05, 0.6, 1]),
    st.sampled_from([None, 0, 0.3, 1]),
)
def test_any_size_keeps_its_data_and_porosity(shape, periodic, hierarchy, known, filling):
    shape = [max(size, 3 if periodic else len(shape) - 1) for size in shape]
    rng = np.random.default_rng(shape)
    hard = np.where(rng.random(shape) < known, rng.integers(0, 2, shape), np.nan)
    pores = None if filling is None else int(np.nansum(hard) + filling * np.isnan(hard).sum())
    porosity = pores / hard.size if pores and pores < hard.size else None
    model = MODELS[len(shape)]
    if hierarchy != "frozen":
        model = AnnealModel(DISCS[:40, :50] if len(shape) == 2 else SPHERES[:12, :20, :24], hierarchy=hierarchy)
    sample = Anneal(model, shape, periodic=periodic, hard=hard, porosity=porosity, effort=0.01).sample(1)
    assert sample.shape == tuple(shape)
    assert set(np.unique(sample)) <= {0, 1}
    assert not (sample == 1 - hard).any()
    assert porosity is None or sample.sum() == pores


@pytest.mark.parametrize(("porosity", "phase"), [(0.2, None), (0.42, 7), (0.62, 3)])
def test_an_exact_porosity_moves_walls_and_leaves_no_specks(porosity, phase):
    model = AnnealModel(4 * DISCS + 3)
    plain = Anneal(model, (200, 250), effort=0.3).sample(1)
    sample = Anneal(model, (200, 250), effort=0.3, porosity=porosity, phase=phase).sample(1)
    assert (sample == (phase or 7)).sum() == round(porosity * sample.size)
    assert (sample != plain).mean() < abs((sample == 7).mean() - (plain == 7).mean()) + 0.02
    assert ndimage.label(sample == 7)[1] <= 1.3 * ndimage.label(plain == 7)[1]


def test_a_moved_interface_is_about_as_smooth_as_the_images():
    """Without its relaxation it has three times the image's share of cells that stand out from their neighbours."""
    image = generate("discs", (256, 256), scale=16)
    sample = Anneal(image, (200, 200), effort=0.3, porosity=0.55).sample(1)
    made, given = ((ndimage.median_filter(each, 3) != each).mean() for each in (sample, image))
    assert made < 2 * given


@pytest.mark.parametrize("labels", [np.uint8([0, 255]), np.int16([-5, 2]), np.float32([0.1, 0.25]), np.bool_([0, 1])])
def test_any_two_labels_are_kept(labels):
    sample = Anneal(labels[DISCS], (40, 50), effort=0.05).sample(1)
    assert sample.dtype == labels.dtype
    assert np.array_equal(sample, labels[Anneal(MODELS[2], (40, 50), effort=0.05).sample(1)])


def test_the_memory_order_of_an_image_does_not_matter():
    assert np.array_equal(AnnealModel(np.asfortranarray(SPHERES)).windows, MODELS[3].windows)


def test_a_sample_smaller_than_the_images_structures_has_pores():
    model = Anneal(generate("discs", (1024, 1024), scale=100, fraction=0.1), (96, 96), effort=0.3)
    assert simulate(model, 4, seed=1).mean(axis=(1, 2)).min() > 0.05


def test_a_threshold_binarizes_and_keeps_gaps():
    image = generate("texture", (60, 60))
    image[10:14, 20:30] = np.nan
    binary = np.where(np.isnan(image), np.nan, image > 0.3)
    assert np.array_equal(AnnealModel(image, threshold=0.3).windows, AnnealModel(binary).windows)


def test_a_realization_depends_on_seed_and_index_alone():
    model = Anneal(MODELS[2], (70, 90), effort=0.05, porosity=0.33)
    grids, units = simulate(model, 3, seed=4, threads=2), []
    assert np.array_equal(grids[2], pickle.loads(pickle.dumps(model)).sample(4, 2, units.append))
    assert sum(units) == model.work
    assert len({grid.tobytes() for grid in [*grids, model.sample(5)]}) == 4


def test_directions_are_kept_in_3d():
    image = generate("channels", (24, 80, 80), scale=8)
    sample = Anneal(image, (24, 48, 64), effort=0.3).sample(1)
    for axis in range(3):
        assert changes(sample, axis)[:-1].mean() == pytest.approx(changes(image, axis)[:-1].mean(), rel=0.25)


def test_the_papers_schedule_ends_after_25_quiet_sweeps():
    for scale in Anneal(DISCS[:40, :40], (16, 16), schedule="paper").scales(1):
        assert np.ptp(scale.energies[-26:]) < 1e-6 < np.ptp(scale.energies)
        assert 100 < len(scale.energies) < 30_000


def test_the_baselines_free_every_cell_and_flat_annealing_misses_large_shapes():
    image = generate("discs", (512, 512), scale=48, fraction=0.3)
    wanted, errors = stats.autocorrelation(stats.two_point(stats.Phase(image), 40))["x"], {}
    for hierarchy in ("frozen", "binary", "flat"):
        scales = list(Anneal(AnnealModel(image, hierarchy=hierarchy), (256, 256)).scales(1))
        assert (len(scales) == 1) == (hierarchy == "flat")
        assert (
            (scales[-1].unfrozen == 1) == (max(scale.cells.max() for scale in scales) == 1) == (hierarchy != "frozen")
        )
        curve = stats.autocorrelation(stats.two_point(stats.Phase(scales[-1].cells), 40))["x"]
        errors[hierarchy] = np.abs(curve - wanted).max()
    assert errors["flat"] > 1.5 * max(errors["frozen"], errors["binary"])


def test_likeness_to_a_slice_of_berea(data):
    image = read_grid(data / "berea.npz").values[120]
    theirs, ours = stats.Phase(image), stats.Phase(Anneal(image, (1024, 1024)).sample(1))
    curves = [stats.autocorrelation(stats.two_point(pores, 100, radial=True))["radial"] for pores in (theirs, ours)]
    assert ours.fraction == pytest.approx(theirs.fraction, rel=0.02)
    assert np.abs(curves[0] - curves[1]).max() < 0.04
    assert stats.chords(ours)["x"].mean == pytest.approx(stats.chords(theirs)["x"].mean, rel=0.05)
    assert stats.Clusters(ours).count / ours.cells == pytest.approx(stats.Clusters(theirs).count / theirs.cells, 0.15)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"image": np.ones((9, 9))}, "one phase"),
        ({"image": np.full((9, 9), np.nan)}, "missing"),
        ({"image": np.where(np.indices((9, 9))[0] % 2, np.nan, DISCS[:9, :9] ^ np.eye(9, dtype="u1"))}, "no 3×3"),
        ({"image": np.arange(81).reshape(9, 9)}, "`threshold`"),
        ({"image": np.eye(2)}, "at least 3 cells"),
        ({"image": []}, "at least one"),
        ({"image": [DISCS, SPHERES]}, "all 2D or all 3D"),
        ({"image": [DISCS, 2 * DISCS]}, "training image 2: its labels"),
        ({"image": AnnealModel(DISCS[:20, :20], hierarchy="flat"), "shape": (8, 8, 8)}, "only 2D samples"),
        ({"shape": (2, 80), "periodic": True}, "periodic"),
        ({"shape": (10**7, 10**7)}, "memory"),
        ({"effort": float("nan")}, "effort"),
        ({"effort": 2, "schedule": "paper"}, "`effort`"),
        ({"schedule": "slow"}, "schedule"),
        ({"porosity": 20}, "porosity"),
        ({"phase": 2}, "phase 2 is not a label"),
        ({"hard": 2 * DISCS}, "hard value 2"),
        ({"hard": DISCS, "porosity": 0.5}, "hard data allow"),
        ({"regions": DISCS}, "2 labels for 1 training image"),
        ({"regions": np.ones((5, 5)), "shape": (5, 6)}, "is 5x5"),
        ({"regions": np.where(DISCS, 1, np.nan)}, "missing cells"),
    ],
)
def test_bad_input_is_refused(options, words):
    with pytest.raises(MpsError, match=words):
        Anneal(**{"image": MODELS[2]} | options)


@pytest.mark.parametrize("part", ["labels", "weights", "states", "bins", "counts", "steps", "shape", "hierarchy"])
def test_a_damaged_model_is_refused(part, tmp_path):
    facts, arrays = map(dict, MODELS[2].to_arrays())
    if part in facts:
        damages = [None, [[2, 2, 2]], [4, 4, 4], "x"]
    else:
        damages = [arrays[part][:-1], -1.0 - arrays[part], arrays[part][None], np.zeros_like(arrays[part])]

    class Damaged:
        kind = "anneal"

        def to_arrays(self):
            return (facts | {part: damage}, arrays) if part in facts else (facts, arrays | {part: damage})

    for damage in damages:  # noqa: B007
        save_model(tmp_path / "model", Damaged())
        with pytest.raises(MpsError):
            load_model(tmp_path / "model")
