"""The dictionary and its search, against slow and obvious twins."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

from mps_cli import MpsError, generate, simd, stats
from mps_cli._kernels.superdim.dictionary import Finder, classes
from mps_cli._kernels.superdim.feedback import LAGS
from mps_cli._kernels.superdim.growth import embedding_weights
from mps_cli.formats.runs.models import load_model, save_model
from mps_cli.superdim import Superdim, SuperdimModel, packed

ROCK = generate("spheres", (20, 22, 26), scale=5, fraction=0.4, overlap=True)


def context_of(block):
    z, y, x = np.indices(block.shape)
    return sum(int(voxel) << i for i, voxel in enumerate(block[(z == 0) | (y == 0) | (x == 0)]))


def class_of(patch):
    """Section II B: project the pore pixels that have a solid neighbour onto both axes."""
    side = len(patch)
    points = [
        (y, x)
        for y, x in np.argwhere(patch)
        for j, i in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1))
        if 0 <= j < side and 0 <= i < side and not patch[j, i]
    ]
    return (len({x for _, x in points}) == side) + 2 * (len({y for y, _ in points}) == side)


def patch_of(context, side):
    return np.array([int(context) >> i & 1 for i in range(side * side)]).reshape(side, side)


def entries(model):
    """(context, block) of everything in the dictionary."""
    bits, index = np.unpackbits(model.packed.bits, bitorder="little"), model.index
    z, y, x = np.indices((model.block,) * 3)
    for context, corner in zip(np.repeat(index.contexts, np.diff(index.starts)), index.blocks.tolist(), strict=True):
        _, row, layer = model.packed.layout[model.packed.layout[:, 0] <= corner][-1]
        yield int(context), bits[corner + z * layer + y * row + x].tobytes()


@pytest.mark.parametrize("side", [3, 5])
@pytest.mark.parametrize("rotations", [False, True])
def test_the_dictionary_holds_each_complete_block_as_often_as_it_occurs(side, rotations, monkeypatch):
    monkeypatch.setattr(packed, "_SLICE", 100)
    volumes = [ROCK[:7, :9, :13].astype(float), ROCK[8:17, 10:16, 3:11].astype(float)]
    volumes[0][1, 2, 3] = np.nan
    expected = Counter()
    for volume in volumes:
        for block in sliding_window_view(volume, (side,) * 3).reshape(-1, side, side, side):
            for turn in range(0 if np.isnan(block).any() else 4 if rotations else 1):
                turned = np.rot90(block, turn, (1, 2)).astype(np.uint8)
                expected[context_of(turned), turned.tobytes()] += 1
    model = SuperdimModel(volumes, block=side, rotations=rotations)
    assert Counter(entries(model)) == expected
    assert len(model.index.contexts) == len({context for context, _ in expected})


def test_the_four_classes():
    y, x = np.indices((5, 5))
    patches = [x < 0, x >= 0, (x == 2) & (y == 2), y < 2, x < 3, x >= y]
    contexts = np.array([context_of(np.stack([patch] * 5)) for patch in patches], np.uint64)
    assert classes(contexts, 5).tolist() == [0, 0, 0, 1, 2, 3]


@given(st.integers(0, 2**61 - 1), st.integers(0, 2**61 - 1), st.sampled_from([3, 5]))
def test_classes_follow_the_definition(first, second, side):
    contexts = np.array([first, first & second, first | second], np.uint64)
    assert classes(contexts, side).tolist() == [class_of(patch_of(context, side)) for context in contexts]


def nearest(model, query, wanted, reach, uses_classes):
    index = model.index
    distances = np.unpackbits((index.contexts ^ query).view(np.uint8)).reshape(-1, 64).sum(axis=1)
    allowed = np.flatnonzero(classes(index.contexts, model.block) == class_of(patch_of(query, model.block)))
    if not uses_classes or len(allowed) == 0:
        allowed = np.arange(len(distances))
    ranked = allowed[np.lexsort((-np.diff(index.starts).astype(int)[allowed], distances[allowed]))][:wanted]
    least = distances[ranked[0]]
    kept = ranked[distances[ranked] <= (least + reach if least else 0)].tolist()
    return kept + [-1] * (wanted - len(kept))


@pytest.mark.parametrize("side", [3, 5])
@pytest.mark.parametrize(
    ("wanted", "reach", "uses_classes"), [(10, 0, True), (10, 61, True), (32, 2, False), (1, 0, False)]
)
def test_index_and_scan_find_the_nearest_contexts(side, wanted, reach, uses_classes, vector_path):
    model, rng = SuperdimModel(ROCK, block=side), np.random.default_rng(1)
    queries = rng.choice(model.index.contexts, 40)
    for i in range(len(queries)):
        for bit in rng.integers(side**3 - (side - 1) ** 3, size=i // 2):
            queries[i] ^= np.uint64(1 << int(bit))
    finder = Finder(model.index, side, wanted, reach, uses_classes, simd.active())
    expected = [nearest(model, query, wanted, reach, uses_classes) for query in queries]
    assert finder.nearest(queries).tolist() == expected
    assert finder.nearest(queries, by_scan=True).tolist() == expected


def test_an_empty_class_falls_back_on_the_whole_dictionary():
    model = SuperdimModel(np.indices((6, 12, 6))[1] // 3 % 2, rotations=False)
    assert model.index.class_starts[2] == model.index.class_starts[4]
    query = np.array([context_of(np.indices((5, 5, 5))[2] < 2)], np.uint64)
    assert Finder(model.index, 5, 3, 61, True, simd.active()).nearest(query).tolist() == [
        nearest(model, query[0], 3, 61, uses_classes=False)
    ]


@pytest.mark.parametrize("size", [1, 2, 10, 32])
@pytest.mark.parametrize("boundary_weight", [0, 0.3, 1, 7])
def test_embedding_weights_solve_the_constrained_problem(size, boundary_weight):
    rng = np.random.default_rng(size)
    query = rng.integers(2, size=61)
    neighbours = query ^ (rng.random((size, 61)) < 0.1)
    neighbours[-1] = neighbours[0]
    residuals = (query - neighbours) * np.sqrt(np.where(np.arange(61) < 25, 1, boundary_weight))
    gram = residuals @ residuals.T
    gram += 0.1 * max(np.trace(gram), 1) * np.eye(size)
    lagrange = np.block([[2 * gram, np.ones((size, 1))], [np.ones(size), 0]])
    errors = np.array([sum(int(bit) << i for i, bit in enumerate(row ^ query)) for row in neighbours], np.uint64)
    weights = embedding_weights(errors, 5, boundary_weight)
    assert weights == pytest.approx(np.linalg.solve(lagrange, np.eye(size + 1)[-1])[:-1])
    assert weights.sum() == pytest.approx(1)


def test_the_learned_correlations_are_those_of_the_volume():
    volume = generate("channels", (24, 80, 80))
    curves = stats.autocorrelation(stats.two_point(stats.Phase(volume, 1), max(LAGS)))
    plain, turned = (SuperdimModel(volume, block=3, rotations=on).correlations for on in (False, True))
    assert plain[1:] == pytest.approx(np.array([curves[axis][list(LAGS)] for axis in "yx"]), abs=0.05)
    assert turned == pytest.approx(np.array([plain[0], *[plain[1:].mean(axis=0)] * 2]))
    assert np.isnan(SuperdimModel(ROCK[:8]).correlations[0]).tolist() == [False, True, True]


@pytest.mark.parametrize("side", [3, 5])
def test_a_saved_dictionary_gives_the_same_volumes(side, folder):
    model = SuperdimModel([ROCK[:8], ROCK[12:, :9]], block=side, phase=0)
    save_model("a.npz", model)
    loaded = load_model("a.npz", "superdim")
    assert np.array_equal(*(Superdim(each, ROCK[9], 12).sample(1) for each in (model, loaded)))
    save_model("b.npz", loaded)
    assert (folder / "a.npz").read_bytes() == (folder / "b.npz").read_bytes()


SMALL = SuperdimModel(ROCK[:9, :14, :14])


class Altered:
    kind = "superdim"

    def __init__(self, **changes):
        facts, arrays = SMALL.to_arrays()
        self.parts = [
            {name: changes.get(name, lambda same: same)(value) for name, value in part.items()}
            for part in (facts, arrays)
        ]

    def to_arrays(self):
        return self.parts


@pytest.mark.parametrize(
    "changes",
    [
        {"block": lambda _: 3},
        {"block": lambda _: 5.0},
        {"shapes": lambda shapes: shapes[:-1]},
        {"shapes": lambda _: [[9, 14]]},
        {"labels": lambda _: [1.0, 1.0]},
        {"porosity": lambda _: "much"},
        {"bits": lambda bits: bits[:-1]},
        {"blocks": lambda blocks: blocks + np.uint32(10**6)},
        {"blocks": np.zeros_like},
        {"blocks": lambda blocks: blocks.astype(float)},
        {"starts": lambda starts: starts[::-1]},
        {"contexts": lambda contexts: ~contexts},
        {"contexts": lambda contexts: contexts[:0]},
        {"links": np.zeros_like},
        {"links": lambda links: links[:-8]},
        {"links": lambda links: links[:0]},
        {"links": lambda links: np.roll(links, 8)},
        {"correlations": lambda values: values[:2]},
        {"correlations": lambda values: values + np.inf},
    ],
)
def test_a_damaged_dictionary_is_refused(changes, folder):
    save_model("model.npz", Altered(**changes))
    with pytest.raises(MpsError, match="damaged"):
        load_model("model.npz")


@given(st.sampled_from(["contexts", "starts", "blocks", "links"]), st.integers(0, 10**6), st.integers(0, 7))
def test_a_flipped_bit_is_refused_or_harmless(name, place, bit):
    def flip(array):
        array = array.copy()
        array.view(np.uint8)[place % array.nbytes] ^= 1 << bit
        return array

    try:
        model = SuperdimModel.from_arrays(*Altered(**{name: flip}).to_arrays())
    except ValueError:
        return
    assert set(np.unique(Superdim(model, ROCK[9], 6).sample(1))) == {0, 1}
