"""The tree and the list against a scan of the training image."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from mps_cli import Snesim, Zone, simd
from mps_cli.parallel import no_progress
from mps_cli.sequential.snesim import index
from mps_cli.sequential.snesim.patterns import ImagePatterns
from mps_cli.sequential.template import template_nodes, template_size, template_span
from tests.sequential.snesim import oracle


def random_image(random, shape, categories, gaps):
    field = ndimage.gaussian_filter(random.normal(size=shape), random.choice([0, 0.8, 2]))
    image = (1 + field.ravel().argsort().argsort() * categories // field.size).astype(np.uint8).reshape(shape)
    image[random.random(shape) < gaps] = 0
    image.flat[:categories] = range(1, categories + 1)
    return image


def query(patterns, states, exact):
    """The answers for events given as a row of node codes each."""
    grid = np.ascontiguousarray(np.pad(states, ((0, 0), (1, 0))), np.uint8)
    cells = np.arange(0, grid.size, grid.shape[1], dtype=np.uint32)
    weights, used = np.empty((len(cells), len(patterns.marginal))), np.empty(len(cells), np.int32)
    search, done = patterns.search(np.arange(1, grid.shape[1]), exact, simd.active()), 0
    while done < len(cells):
        done = search.evaluate(grid.ravel(), cells, done, weights, used)
    return weights, used


@pytest.mark.parametrize("structure", [*index.STRUCTURES, "image"])
@given(
    seed=st.integers(0, 2**32),
    shape=st.sampled_from([(1, 9, 11), (1, 70, 90), (1, 3, 700), (12, 17, 23), (1, 190, 200)]),
    size=st.tuples(st.integers(1, 4), st.integers(1, 7), st.integers(2, 7)),
    categories=st.sampled_from([1, 2, 2, 3, 4, 7, 8, 33, 64]),
    spacing=st.sampled_from([1, 1, 2, 8]),
    gaps=st.sampled_from([0, 0.1]),
    min_count=st.sampled_from([0, 0, 1, 5, 200, 10**6]),
    max_points=st.sampled_from([0, 0, -1, 1, 3, 9, 20]),
    skip=st.booleans(),
    leaf=st.sampled_from([0, 0.1, index._LEAF_SCALE]),
)
def test_counts_equal_a_scan(
    vector_path,
    monkeypatch,
    structure,
    seed,
    shape,
    size,
    categories,
    spacing,
    gaps,
    min_count,
    max_points,
    skip,
    leaf,
):
    monkeypatch.setattr(index, "_LEAF_SCALE", leaf if np.prod(shape) < 1000 else max(leaf, 0.1))
    monkeypatch.setattr(index, "_SLICE_NODES", 1 << 17)
    random = np.random.default_rng(seed)
    image = random_image(random, shape, categories, gaps)
    nodes = spacing * template_nodes(template_span(size, shape))
    limits = {"min_count": min_count, "max_points": max_points, "skip_conflicts": skip}
    if structure == "image":
        patterns = ImagePatterns(image, categories, nodes, progress=no_progress, **limits)
    else:
        patterns = index.PatternIndex(
            image, categories, nodes, structure=structure, simd_path=simd.active(), progress=no_progress, **limits
        )

    # Events cut from the image match far; a share of random codes makes conflicts.
    centres = random.integers(image.size, size=12)
    states = np.stack([oracle.shifted(image, node).ravel()[centres] for node in nodes], axis=1)
    noisy = random.random(states.shape) < random.choice([0, 0.05, 0.5], (12, 1))
    states[noisy] = random.integers(1, categories + 1, noisy.sum())
    states[random.random(states.shape) < random.choice([0, 0.3, 0.8, 0.97, 1], (12, 1))] = 0

    weights, used = query(patterns, states, exact=True)
    quick, _ = query(patterns, states, exact=False)
    for row, state in enumerate(states):
        event = [(node, code) for node, code in zip(nodes, state, strict=True) if code]
        counts, length = oracle.scan(image, categories, event, **limits)
        assert (weights[row].tolist(), used[row]) == (counts.tolist(), length)
        assert (quick[row] / quick[row].sum()).tolist() == (counts / counts.sum()).tolist()


@pytest.mark.parametrize("structure", index.STRUCTURES)
@pytest.mark.parametrize(
    ("image_shape", "shape", "size", "categories", "min_count", "max_points", "has_soft"),
    [
        ((1, 30, 30), (1, 11, 14), (1, 5, 5), 2, 0, 0, False),
        ((1, 30, 30), (1, 9, 12), (1, 4, 7), 3, 3, 10, True),
        ((9, 10, 11), (5, 5, 6), (3, 3, 4), 4, 0, 0, False),
    ],
)
def test_a_whole_realization_equals_the_slow_one(
    vector_path, structure, image_shape, shape, size, categories, min_count, max_points, has_soft
):
    random = np.random.default_rng(5)
    image = random_image(random, image_shape, categories, 0.05)
    soft = random.permuted(np.broadcast_to([0.75, 0.25, 0], (*shape, 3)), axis=-1) if has_soft else None
    model = Snesim(
        np.where(image, image, np.nan),
        shape,
        template=size,
        multiple_grids=2,
        min_count=min_count,
        max_points=max_points,
        path="sequential",
        soft=soft,
        structure=structure,
    )
    expected = oracle.simulate_in_order(image, categories, shape, size, 2, 11, 3, min_count, max_points, soft)
    np.testing.assert_array_equal(model.sample(11, 3), expected)


@given(
    seed=st.integers(0, 2**32),
    shape=st.sampled_from([(1, 40, 50), (9, 14, 12)]),
    categories=st.sampled_from([2, 3, 5]),
    gaps=st.sampled_from([0, 0.1]),
    options=st.fixed_dictionaries(
        {},
        optional={
            "min_count": st.sampled_from([1, 4]),
            "max_points": st.sampled_from([3, 7]),
            "skip_conflicts": st.just(True),
            "repair_passes": st.just(2),
            "proportions": st.just("image"),
        },
    ),
    has_zones=st.booleans(),
)
def test_a_level_without_an_index_gives_the_same_results(
    vector_path, seed, shape, categories, gaps, options, has_zones
):
    random = np.random.default_rng(seed)
    image = random_image(random, shape, categories, gaps)
    image, grid = np.where(image, image, np.nan), (min(shape[0], 5), 11, 12)
    hard = np.where(random.random(grid) < 0.05, random.integers(1, categories + 1, grid), np.nan)
    options = options | {"hard": hard, "multiple_grids": 1}
    if has_zones:  # the second image lacks a category
        options |= {"regions": np.indices(grid)[2] // 6, "zones": [Zone(), Zone(np.maximum(image, 2), rotation=90)]}
    indexed, scanned = Snesim(image, grid, **options), Snesim(image, grid, realizations=1, **options)
    assert ImagePatterns in forms(scanned) and ImagePatterns not in forms(indexed)
    for extras in ({"entropy": True}, {"diagnostics": True}):
        np.testing.assert_equal(scanned.sample_grids(3, 9, **extras), indexed.sample_grids(3, 9, **extras))
    np.testing.assert_array_equal(scanned.estimate(), indexed.estimate())


@pytest.mark.parametrize("structure", index.STRUCTURES)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"min_count": 6, "max_points": 14},
        {"skip_conflicts": True, "proportions": [0.5, 0.5, 0], "repair_passes": 1},
        {"soft": np.random.default_rng(1).dirichlet([0.5] * 3, (8, 20, 20)), "proportions": "image"},
    ],
    ids=["plain", "limits", "steered", "soft"],
)
def test_leaving_the_favourite_undercounted_changes_no_cell(monkeypatch, structure, options):
    """Diagnostics make every query count all its matches."""
    monkeypatch.setattr(index, "_LEAF_SCALE", 0.5)
    field = ndimage.gaussian_filter(np.random.default_rng(2).normal(size=(30, 50, 50)), 1.5)
    image = np.digitize(field, np.quantile(field, [0.2, 0.9]))
    model = Snesim(image, (8, 20, 20), multiple_grids=1, structure=structure, **options)
    assert min(patterns.blocks for patterns in model._patterns.values()) > 64
    np.testing.assert_array_equal(model.sample(1), model.sample_grids(1, diagnostics=True)["values"])


def test_each_level_tells_its_structure(mps):
    np.save("ti.npy", random_image(np.random.default_rng(1), (20, 40, 40), 4, 0))
    for command, words in ("snesim-tree", "a tree (depth "), ("snesim-list", "a list of "):
        text = mps(command, "--ti", "ti.npy", "--multiple-grids", 2, "--debug", 1).output
        coarsest, _, finest = (line for line in text.splitlines() if line.startswith("Level "))
        assert "the image itself" in coarsest and words in finest


def forms(model):
    return [type(patterns) for _, patterns in sorted(model._patterns.items(), reverse=True)]


def test_a_level_gets_its_index_once_enough_cells_are_drawn():
    rough = random_image(np.random.default_rng(1), (20, 40, 40), 4, 0)
    layers = np.broadcast_to(np.arange(200)[:, None] // 10 % 4, (200, 200))
    scan, tree = ImagePatterns, index.PatternIndex
    assert forms(Snesim(rough, (20, 40, 40), multiple_grids=2, realizations=1)) == [scan, scan, tree]
    assert forms(Snesim(rough, (20, 40, 40), multiple_grids=2, realizations=100)) == [tree, tree, tree]
    # Few distinct patterns make an index cheap.
    assert forms(Snesim(layers, (40, 40), multiple_grids=0, realizations=1)) == [tree]
    assert forms(Snesim(rough.reshape(200, -1), (40, 40), multiple_grids=0, realizations=1)) == [scan]


def test_only_the_tree_has_a_trie_and_its_leaves_cover_the_list(monkeypatch):
    monkeypatch.setattr(index, "_LEAF_SCALE", 2)
    image = random_image(np.random.default_rng(0), (1, 300, 300), 2, 0.2)
    nodes = template_nodes(template_span((1, 7, 7), image.shape))
    options = {"min_count": 0, "max_points": 0, "simd_path": 0, "progress": no_progress}
    tree, flat = (index.PatternIndex(image, 2, nodes, structure=name, **options) for name in ("tree", "list"))
    assert not hasattr(flat, "trie")
    assert tree.trie_depth >= 2
    assert {block for *_, first, stop in tree.trie for block in range(first, stop)} == set(range(len(tree.centres)))


def test_an_even_template_reaches_further_backward():
    assert template_nodes(template_span((1, 1, 4), (1, 1, 99)))[:, 2].tolist() == [-1, 1, -2]


def test_template_sizes_interpolate_and_round_up():
    assert [template_size((1, 9, 3), (1, 3, 8), level, 4)[1:] for level in range(5)] == [
        (3, 8),
        (5, 7),
        (6, 6),
        (8, 5),
        (9, 3),
    ]
    assert template_size((1, 9, 9), (1, 3, 3), 0, 0) == (1, 3, 3)


@pytest.mark.parametrize("structure", index.STRUCTURES)
def test_only_the_tree_goes_by_its_trie(structure):
    """With a trie whose leaves are empty, the tree finds no replicate of any data event."""
    image = random_image(np.random.default_rng(1), (1, 40, 40), 2, 0) - 1
    model = Snesim(image, multiple_grids=0, structure=structure)
    whole = model.sample(1)
    model._patterns[0, 0].trie = np.zeros((1, 5), np.int32) + np.array([0, 0, 1, 0, 0], np.int32)
    model._patterns[0, 0].trie_depth = 0
    assert np.array_equal(model.sample(1), whole) == (structure == "list")
