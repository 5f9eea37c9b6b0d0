"""Laws of SNESIM's realizations, through the Python interface."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mps_cli import CellData, MpsError, MpsWarning, Snesim, generate, memory, read_grid, simulate
from mps_cli._kernels.common import rng
from mps_cli.conditioning import GivenData, prepare
from mps_cli.sequential.levels import plan_levels
from mps_cli.sequential.template import template_span
from tests.support import TI

IMAGE = read_grid(TI).values.astype(np.uint8)


def sampled(truth, count, seed=0):
    hard = np.full(truth.shape, np.nan)
    cells = np.random.default_rng(seed).choice(truth.size, count, replace=False)
    hard.flat[cells] = truth.flat[cells]
    return hard


@pytest.mark.parametrize("shape", [(70, 90), (9, 20, 22)])
def test_a_realization_depends_on_seed_and_index_alone(vector_path, monkeypatch, shape):
    image = IMAGE if len(shape) == 2 else generate("channels", (16, 40, 40), categories=3)
    options = {"hard": sampled(image[tuple(map(slice, shape))], 20), "multiple_grids": 2}
    models = [Snesim(image, shape, structure=name, threads=3, **options) for name in ("tree", "list")]
    monkeypatch.setenv("MPS_SIMD", "portable")
    expected = simulate(Snesim(image, shape, threads=1, **options), 5, seed=9, threads=1)
    assert len({grid.tobytes() for grid in expected}) == 5
    for model in models:
        np.testing.assert_array_equal(simulate(model, 5, seed=9, threads=4), expected)
        np.testing.assert_array_equal(simulate(model, 2, seed=9, first=3), expected[3:])


def test_neighbouring_seeds_and_indices_differ():
    model = Snesim(IMAGE, (40, 40))
    pairs = [(20240100, 0), (20240101, 0), (20240100, 1), (1, 2), (2, 1), (2**62, 0), (2**62 + 1, 0)]
    assert len({model.sample(*pair).tobytes() for pair in pairs}) == len(pairs)


def test_seed_zero_is_fresh_and_named():
    model = Snesim(IMAGE, (30, 30))
    with pytest.warns(MpsWarning, match="seed=") as caught:
        first = simulate(model)
    seed = int(str(caught[0].message).split("seed=")[1].split()[0])
    np.testing.assert_array_equal(first, simulate(model, seed=seed))


def test_the_shuffle_is_uniform_and_ignores_slicing():
    def shuffled(key, cuts):
        items = np.arange(cuts[-1], dtype=np.uint32)
        for start, stop in zip([0, *cuts], cuts, strict=False):
            rng.shuffle(items, key, start, stop)
        return tuple(items)

    counts = Counter(shuffled(rng.stream_key(i), [4]) for i in range(4800))
    assert len(counts) == 24
    assert stats.chisquare(list(counts.values())).pvalue > 0.001
    assert shuffled(1, [200]) == shuffled(1, [7, 100, 200])


@pytest.mark.parametrize("labels", [(0, 255), (-3, 7), (0.25, 1e9), (2**62, 2**62 + 1), (False, True)])
def test_labels_are_only_names(labels):
    expected = Snesim(IMAGE, (30, 40)).sample(1)
    found = Snesim(np.array(labels)[IMAGE], (30, 40)).sample(1)
    np.testing.assert_array_equal(found, np.array(labels)[expected], strict=True)


def test_a_strict_pattern_of_many_categories_is_kept():
    y, x = np.indices((130, 130))
    grid = Snesim(10 * ((x + y) % 64), (40, 40), template=(3, 3), multiple_grids=0, path="sequential").sample(1)
    np.testing.assert_array_equal(grid, (grid[0, 0] + 10 * (x + y)[:40, :40]) % 640)


def test_gaps_in_the_image_leave_none_in_a_realization():
    image = IMAGE.astype(float)
    image[60:140, 30:200] = np.nan
    grid = Snesim(image, (80, 80)).sample(1)
    assert set(np.unique(grid)) == {0, 1}
    assert (grid[:, 1:] == grid[:, :-1]).mean() > 0.9


def test_no_limit_on_points_means_all():
    grids = [Snesim(IMAGE, (40, 40), max_points=limit).sample(1) for limit in (-1, 0, 48, 4)]
    assert [np.array_equal(grid, grids[0]) for grid in grids] == [True, True, True, False]


@given(
    shape=st.lists(st.integers(1, 13), min_size=3, max_size=3),
    grids=st.integers(0, 5),
    share=st.sampled_from([0.02, 0.3, 1]),
    path=st.sampled_from(["sequential", "random", "preferential"]),
    seed=st.integers(1, 99),
)
def test_hard_data_hold_and_the_mask_is_filled_exactly(shape, grids, share, path, seed):
    random = np.random.default_rng(seed)
    hard = np.where(random.random(shape) < share, random.integers(0, 3, shape), np.nan)
    soft = np.where(random.random((*shape, 1)) < 0.3, np.eye(3)[random.integers(0, 3, shape)], np.nan)
    mask = random.random(shape) < 0.8
    mask.flat[0] = True
    image = random.integers(0, 3, (6, 7, 8))
    grid = Snesim(image, shape, multiple_grids=grids, hard=hard, soft=soft, mask=mask, path=path).sample(seed)
    known = ~np.isnan(hard)
    np.testing.assert_array_equal(grid[known], hard[known])
    np.testing.assert_array_equal(np.isnan(grid), ~mask & ~known)
    certain = ~np.isnan(soft[..., 0]) & mask & ~known
    np.testing.assert_array_equal(grid[certain], soft[certain].argmax(axis=1))


def test_hard_data_move_to_the_nearest_free_node():
    shape, hard = (1, 9, 9), np.full((9, 9), np.nan)
    hard[0, 1], hard[1, 2], hard[4, 4], hard[5, 4], hard[7, 7] = 1, 0, 1, 0, 1
    data = prepare(shape, np.array([0, 1]), GivenData(hard))
    coarse = plan_levels(shape, [template_span((1, 3, 3), shape)] * 3, data)[0]
    assert coarse.start(None)[coarse.inner][0].tolist() == [[2, 1, 0], [0, 2, 0], [0, 1, 2]]
    assert len(coarse.vacated_cells) == 4


def test_hard_data_shape_their_surroundings(data):
    image = read_grid(data / "strebelle.dat").values
    agreement = []
    for seed in range(4):
        hard = sampled(image[:125, :125], 120, seed)
        grids = simulate(Snesim(image, hard.shape, multiple_grids=3, hard=hard), 10, seed=1)
        grids = np.pad(grids, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
        y, x = np.nonzero(~np.isnan(hard))
        beside = np.stack([grids[:, y + 1 + dy, x + 1 + dx] for dy, dx in ((0, 1), (0, -1), (1, 0), (-1, 0))])
        agreement.append((beside == hard[y, x])[~np.isnan(beside)].mean())
    assert np.mean(agreement) >= 0.92


@pytest.mark.parametrize("path", ["random", "preferential"])
def test_soft_data_shift_the_mean(path):
    soft = np.full((60, 90, 2), np.nan)
    soft[1::3, 1:30:3], soft[1::3, 61::3] = (0.2, 0.8), (0.8, 0.2)
    plain = simulate(Snesim(IMAGE, (60, 90)), 30, seed=1).mean(axis=0)
    shift = simulate(Snesim(IMAGE, (60, 90), soft=soft, path=path), 30, seed=1).mean(axis=0) - plain
    assert shift[:, :30].mean() > 0.08
    assert shift[:, 60:].mean() < -0.08


def test_paths_visit_cells_in_their_order():
    def steps(path, **options):
        model = Snesim(IMAGE, (6, 8), multiple_grids=0, path=path, **options)
        return model.sample_grids(3, diagnostics=True)["path"].ravel()

    assert steps("sequential").tolist() == list(range(48))
    assert sorted(steps("random")) == list(range(48)) != steps("random").tolist()
    assert steps("preferential").tolist() == steps("random").tolist()
    soft = CellData(np.array([5, 20, 40]), np.array([[0.5, 0.5], [0.0, 1.0], [0.9, 0.1]]))
    assert steps("preferential", soft=soft)[[20, 40, 5]].tolist() == [0, 1, 2]


def test_entropy_and_diagnostics_describe_the_same_realization():
    model = Snesim(IMAGE, (30, 40), multiple_grids=2, max_points=12, hard=CellData(np.array([41]), np.array([1])))
    grids = model.sample_grids(4, entropy=True, diagnostics=True)
    np.testing.assert_array_equal(grids["values"], model.sample(4))
    np.testing.assert_array_equal(grids["entropy"], model.sample_grids(4, entropy=True)["entropy"])
    assert grids["entropy"][1, 1] == 0 <= grids["entropy"].min() < grids["entropy"].max() <= 1
    assert np.nanmax(grids["points"]) == 12


def test_the_first_cell_has_the_entropy_of_the_proportions():
    image = np.array([[0, 0, 1, 2]] * 4)
    grids = Snesim(image, (3, 3), path="sequential").sample_grids(1, entropy=True)
    assert grids["entropy"][0, 0] == pytest.approx(stats.entropy([2, 1, 1], base=3))


def test_estimation_conditions_on_the_data_alone():
    hard, soft = np.full((40, 90), np.nan), np.full((40, 90, 2), np.nan)
    hard[9, 9], soft[30, 80] = 1, (0.2, 0.8)
    channel = Snesim(IMAGE, hard.shape, multiple_grids=2, hard=hard, soft=soft).estimate()[..., 1]
    prior = IMAGE.mean()
    assert channel[9, 9] == 1
    assert channel[9, 10] == pytest.approx(IMAGE[:, 1:][IMAGE[:, :-1] == 1].mean())
    assert channel[9, 13] > prior + 0.2  # beyond the finest template
    assert channel[35, 60] == pytest.approx(prior)
    assert channel[30, 80] == pytest.approx(0.8 * prior / (0.8 * prior + 0.2 * (1 - prior)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"image": np.linspace(0, 1, 400).reshape(20, 20)}, "continuous"),
        ({"image": np.linspace(0, 1, 16).reshape(4, 4)}, "continuous"),
        ({"image": np.full((4, 4), np.nan)}, "missing"),
        ({"image": [["a"]]}, "real numbers"),
        ({"shape": (0, 4)}, "at least 1"),
        ({"shape": (10**6, 10**6)}, r"needs about [\d.,]+ TB"),
        ({"shape": (3000, 3000), "template": (5000, 5000)}, "needs about"),
        ({"hard": np.full((8, 8), 2)}, "hard value 2 at x=0, y=0, z=0 is no category"),
        ({"hard": np.zeros((8, 9))}, r"shape \(8, 8\)"),
        ({"hard": CellData(np.array([64]), np.array([1]))}, "from 0 to 63"),
        ({"soft": np.zeros((8, 8, 2))}, "no probabilities"),
        ({"soft": np.ones((8, 8, 3))}, r"shape \(8, 8, 2\)"),
        ({"mask": np.zeros((8, 8))}, "no cell"),
        ({"multiple_grids": -1}, "from 0 to 20"),
        ({"path": "spiral"}, "sequential, random"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(MpsError, match=message):
        Snesim(**{"image": IMAGE, "shape": (8, 8)} | options)


def test_a_large_image_with_few_patterns_is_not_refused(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 150e6)
    stripes = np.indices((2000, 2000), np.uint8)[1] // 8 % 2
    assert Snesim(stripes, (9, 9), multiple_grids=0).sample(1).shape == (9, 9)
    with pytest.raises(MpsError, match=r"150\.0 MB is available"):
        Snesim(np.random.default_rng(0).integers(0, 2, (2000, 2000), np.uint8), (9, 9), multiple_grids=0)


def test_a_flat_image_under_a_deep_template_is_pointed_out():
    with pytest.warns(MpsWarning, match="one cell thick along z"):
        Snesim(IMAGE, (3, 8, 8))
