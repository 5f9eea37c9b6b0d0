"""Growing volumes: single blocks against their rules, and whole volumes against their laws."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mps_cli import MpsError, MpsWarning, generate, simd, simulate, stats
from mps_cli._kernels.superdim.dictionary import Finder
from mps_cli._kernels.superdim.feedback import Feedback
from mps_cli._kernels.superdim.growth import Grower, embedding_weights
from mps_cli.superdim import Superdim, SuperdimModel
from mps_cli.superdim.model import learning_work
from mps_cli.superdim.sampler import Options

ROCK, OTHER = (generate("spheres", (48, 64, 64), seed=s, scale=7, fraction=0.3, overlap=True) for s in (1, 2))
LEARNED = {side: SuperdimModel(ROCK, block=side) for side in (3, 5)}
TINY = ROCK[:12, :20, :20]
PLAIN = Options(False, False, 10, 1.0, False, False, False)
CONTEXT = np.indices((5, 5, 5)).min(axis=0) == 0
BLOCK = np.s_[3:8, 3:8, 3:8]


def place(volumes, finished, key=1, around=(), **options):
    """The block that one step leaves where `finished` gives the context. Nothing steers it."""
    learned, options = SuperdimModel(volumes, rotations=False), PLAIN._replace(**options)
    canvas, box = np.zeros((13, 13, 13), np.uint8), np.s_[2:13, 0:2, 0:1]
    canvas[2, :2, 0] = 1, 2
    canvas[BLOCK] = (finished + 1) * CONTEXT
    for where, value in around:
        canvas[where] = value + 1
    finder = Finder(learned.index, 5, options.neighbours, 61 * options.embedding, False, simd.active())
    feedback = Feedback(canvas, box, 5, 0.5, np.full((3, 3), np.nan))
    Grower(canvas, box, learned, options, finder, feedback, key).grow(3, np.array([3]), np.array([3]))
    return canvas[BLOCK] - 1


def noise(seed, shape=(5, 5, 5)):
    return np.random.default_rng(seed).integers(2, size=shape).astype(np.uint8)


def test_blocks_that_fit_are_drawn_by_their_frequency():
    common, rare = noise(1), np.where(CONTEXT, noise(1), noise(2))
    drawn = [place([common, rare, common, noise(3), common], common, key).tobytes() for key in range(300)]
    assert set(drawn) == {common.tobytes(), rare.tobytes()}
    assert drawn.count(rare.tobytes()) == pytest.approx(75, abs=22)


def test_the_nearest_block_is_taken_and_finished_voxels_stay():
    finished = noise(1)
    finished[0, 2, 2] ^= 1
    assert np.array_equal(place([noise(2), noise(1), noise(3)], finished), finished)


@pytest.mark.parametrize("has_neighbour", [False, True])
@pytest.mark.parametrize("was_pore", [False, True])
@pytest.mark.parametrize("rare", [0, 1])
def test_a_disputed_voxel_joins_the_rarer_phase_if_it_touches_it(has_neighbour, was_pore, rare):
    block = np.zeros((5, 5, 5), np.uint8)
    block[4, 4, 4], block[1, 2, 2], block[0, 2, 2] = 1, has_neighbour, not was_pore
    finished = block.copy()
    finished[0, 2, 2] = was_pore
    block, finished = (each if rare else 1 - each for each in (block, finished))
    assert (place([block], finished, mend=True)[0, 2, 2] == rare) == has_neighbour


@pytest.mark.parametrize("axis", range(3))
def test_the_surround_decides_between_blocks_of_one_context(axis):
    shape, inner = np.add((5, 5, 5), 2 * np.eye(3, dtype=int)[axis]), np.s_[-5:, -5:, -5:]
    volumes = [noise(1, shape), noise(2, shape)]
    volumes[1][inner][CONTEXT] = volumes[0][inner][CONTEXT]
    behind = tuple(slice(1, 3) if i == axis else slice(3, 8) for i in range(3))
    for volume in volumes:
        around = [(behind, volume.take([0, 1], axis))]
        found = {
            on: {place(volumes, volume[inner], key, around, surround=on).tobytes() for key in range(12)}
            for on in (False, True)
        }
        assert found[True] == {volume[inner].tobytes()}
        assert len(found[False]) == 2


@pytest.mark.parametrize("boundary_weight", [0.1, 5.0])
def test_the_embedding_thresholds_the_weighted_sum_of_the_neighbours(boundary_weight):
    finished, rng = noise(0), np.random.default_rng(5)
    blocks = [np.where(CONTEXT, finished ^ (rng.random((5, 5, 5)) < 0.1), noise(i)) for i in range(1, 8)]
    errors = [sum(int(bit) << i for i, bit in enumerate((block ^ finished)[CONTEXT])) for block in blocks]
    weights = embedding_weights(np.array(errors, np.uint64), 5, boundary_weight)
    found = place(blocks, finished, embedding=True, boundary_weight=boundary_weight)
    assert np.array_equal(found, np.where(CONTEXT, finished, np.tensordot(weights, blocks, 1) > 0.5))
    assert np.array_equal(place(blocks, blocks[2], embedding=True), blocks[2])


@given(
    st.tuples(st.integers(1, 14), st.integers(1, 14), st.integers(1, 14)),
    st.sampled_from([3, 5]),
    st.fixed_dictionaries(dict.fromkeys(["classes", "embedding", "surround", "mend", "correlation"], st.booleans())),
)
def test_any_shape_is_filled_and_starts_with_the_reference(shape, side, options):
    reference, done = OTHER[0, : shape[1], : shape[2]], []
    model = Superdim(LEARNED[side], reference, shape[0], porosity=0.3, **options)
    model.labels = model.labels + 5  # so that a voxel that was never written would show
    volume = model.sample(1, 0, done.append)
    assert volume.shape == model.shape == shape
    assert np.array_equal(volume[0], reference + 5)
    assert np.isin(volume, (5, 6)).all()
    assert sum(done) == model.work
    assert min(done) >= 0


def test_a_slice_wider_than_one_call_of_the_kernel_is_filled():
    reference = np.tile(OTHER[0, :6], 10) + 1
    assert np.isin(Superdim(TINY + 1, reference, 7).sample(1), (1, 2)).all()


def test_a_realization_depends_on_seed_and_index_alone(vector_path, monkeypatch):
    model = Superdim(LEARNED[5], OTHER[0, :30], 14)
    volumes = simulate(model, 3, seed=4, threads=2)
    monkeypatch.setenv("MPS_SIMD", "portable")
    assert np.array_equal(volumes[2], pickle.loads(pickle.dumps(model)).sample(4, 2))
    assert len({volume.tobytes() for volume in [*volumes, model.sample(5)]}) == 4


def test_every_option_changes_the_result():
    changes = [{}, {"block": 3}, {"neighbours": 1}, {"embedding": True}, {"embedding": True, "boundary_weight": 9}]
    changes += [{name: False} for name in ("rotations", "classes", "surround", "mend", "correlation")]
    volumes = {Superdim(TINY, OTHER[0], 12, **change).sample(1).tobytes() for change in changes}
    assert len(volumes) == len(changes)


@pytest.mark.parametrize(("porosity", "side"), [(None, 5), (0.2, 5), (0.42, 5), (0.35, 3)])
def test_the_porosity_is_reached_and_held(porosity, side):
    volumes = simulate(Superdim(LEARNED[side], OTHER[0], 96, porosity=porosity), 2, seed=1, threads=1)
    wanted = porosity or OTHER[0].mean()
    assert volumes.mean() == pytest.approx(wanted, abs=0.002)
    assert volumes.reshape(2, 3, -1).mean(axis=(0, 2)) == pytest.approx(wanted, abs=0.025)


def test_steering_brings_the_autocorrelation_nearer_to_the_training_volumes():
    pack = generate("spheres", (48, 80, 80), scale=12)
    learned = SuperdimModel(pack)

    def miss(correlation):
        volume = Superdim(learned, pack[30], 96, porosity=pack.mean(), correlation=correlation).sample(1)
        found, wanted = (stats.autocorrelation(stats.two_point(stats.Phase(v, 1), 8)) for v in (volume, pack))
        return abs(sum(found[axis][8] - wanted[axis][8] for axis in "xy"))

    assert miss(True) < 0.7 * miss(False)


@pytest.mark.parametrize("axis", "zyx")
def test_each_axis_follows_its_own_wanted_surface(axis):
    rough = copy.copy(LEARNED[5])
    rough.correlations = rough.correlations.copy()
    rough.correlations["zyx".index(axis), 0] -= 0.1
    before, after = (
        stats.specific_surface(stats.Phase(Superdim(each, OTHER[0], 64).sample(1), 1)) for each in (LEARNED[5], rough)
    )
    assert after[axis] > 1.05 * before[axis]
    assert max("zyx", key=lambda name: after[name] / before[name]) == axis


@pytest.mark.parametrize("labels", [(0, 255), (-3, 7), (0.25, 0.5), (False, True), (9, 2), (1, 0)])
def test_any_two_labels_give_the_same_rock(labels):
    table, phase = np.array(labels), labels[1] if labels[1] < labels[0] else None
    volume = Superdim(table[TINY], table[OTHER[0]], 9, phase=phase).sample(1)
    assert volume.dtype == table.dtype
    assert np.array_equal(volume, table[Superdim(TINY, OTHER[0], 9).sample(1)])


def test_other_labels_in_the_reference_are_matched_in_order():
    with pytest.warns(MpsWarning, match="its 255 is taken as pore"):
        volume = Superdim(LEARNED[5], OTHER[0] * 255, 9).sample(1)
    assert np.array_equal(volume, Superdim(LEARNED[5], OTHER[0], 9).sample(1) * 255)


def test_a_porosity_far_from_the_training_volumes_is_doubted():
    with pytest.warns(MpsWarning, match="mark pores alike"):
        Superdim(LEARNED[5], 1 - OTHER[0], 9)


def test_learning_reports_its_work_and_takes_nested_lists():
    done = []
    model = SuperdimModel(TINY.tolist(), progress=done.append)
    assert sum(done) == learning_work([TINY.shape], 5, rotations=True) == 2 * len(model.index.blocks)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"training": ROCK[0]}, "is 2D"),
        ({"training": [TINY, ROCK[:1]]}, "training image 2 is 2D"),
        ({"training": []}, "at least one cell"),
        ({"training": ROCK[:4]}, "needs 5 along each axis"),
        ({"training": TINY + OTHER[:12, :20, :20] * 2}, "not binary"),
        ({"training": TINY * 0}, "needs both pore and solid"),
        ({"training": np.where(np.indices(TINY.shape)[0] % 4, TINY, np.nan)}, "without a missing one"),
        ({"reference": np.arange(9).reshape(3, 3)}, "reference is not binary"),
        ({"reference": np.zeros((4, 4))}, "give a porosity"),
        ({"reference": np.full((4, 4), 7), "porosity": 0.3}, "neither solid"),
        ({"reference": OTHER[:2]}, "one 2D slice"),
        ({"reference": [[0, 1], [np.nan, 1]]}, "missing"),
        ({"depth": 0}, "depth must be"),
        ({"depth": 2**31 - 1}, "memory"),
        ({"porosity": 20}, "porosity must be"),
        ({"porosity": np.nan}, "porosity must be"),
        ({"phase": 3}, "choose from 0, 1"),
        ({"block": 4}, "3 or 5"),
        ({"neighbours": 33}, "neighbours must be"),
        ({"boundary_weight": -1}, "boundary_weight must be"),
        ({"training": LEARNED[5], "block": 3}, "learned with block 5"),
        ({"training": LEARNED[5], "rotations": False}, "learned with rotations on"),
        ({"training": LEARNED[5], "phase": 0}, "learned with phase 1"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(MpsError, match=message):
        Superdim(**{"training": TINY, "reference": OTHER[0], "depth": 8} | changes)


def test_berea_is_reproduced_from_one_slice(data):
    rock = np.load(data / "berea.npz")["grid"][::2, ::2, ::2]
    target = stats.Phase(rock[72:, :128, :128], 1)
    volumes = simulate(Superdim(rock[:72], rock[72, :128, :128], 128, porosity=target.fraction), 5, seed=1, threads=1)

    def both(measure):
        return np.mean([measure(stats.Phase(volume, 1)) for volume in volumes], axis=0), np.array(measure(target))

    assert volumes.mean() == pytest.approx(target.fraction, abs=0.002)
    assert volumes.reshape(5, 4, -1).mean(axis=(0, 2)) == pytest.approx(target.fraction, abs=0.01)
    found, wanted = both(lambda pores: list(stats.autocorrelation(stats.two_point(pores, 19)).values()))
    assert found == pytest.approx(wanted, abs=0.05)
    found, wanted = both(lambda pores: list(stats.specific_surface(pores).values()))
    assert found == pytest.approx(wanted, rel=0.1)
    for connectivity in ("face", "full"):
        found, wanted = both(lambda pores, by=connectivity: [(c := stats.Clusters(pores, by)).largest_share, c.count])
        assert found[0] == pytest.approx(wanted[0], abs=0.05)
        assert 1 / 1.5 <= found[1] / wanted[1] <= 1.5
    for axis in (1, 2, 3):  # seams would gather the interfaces on every fourth plane
        interfaces = np.diff(np.moveaxis(volumes, axis, 0)[:125], axis=0).reshape(31, 4, -1) != 0
        assert interfaces.mean(axis=(0, 2)) == pytest.approx(interfaces.mean(), rel=0.05)
