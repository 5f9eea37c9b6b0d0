"""Each kernel against a slow, obvious twin."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

from mps_cli import Patchsim, Zone, generate, simd
from mps_cli._kernels.patchsim.bodies import small_bodies
from mps_cli._kernels.patchsim.filters import filter_axis, signed_distance
from mps_cli._kernels.patchsim.histograms import apply_tables, count_values, matching_tables, sum_amounts, tilted
from mps_cli.parallel import no_progress
from mps_cli.patchsim.copies import continuations
from mps_cli.patchsim.optimizer import Optimizer

CASES = {
    "map": lambda: (generate("channels", (60, 70), categories=3, scale=4), (17, 23)),
    "volume": lambda: (generate("channels", (10, 40, 40), categories=3, scale=4), (5, 12, 14)),
    "texture": lambda: (generate("texture", (40, 50)), (15, 18)),
    "line": lambda: (generate("channels", (200, 8), scale=3)[:, 4], (150,)),
}
LARGE = {"discs": lambda: (generate("discs", (150, 161), scale=30), (100, 100))}  # coarse cells share their features


@pytest.mark.parametrize("axis", range(3))
def test_filters_equal_scipys(vector_path, axis):
    cells = np.random.default_rng(axis).integers(0, 128, (4, 9, 37), np.uint8)
    sums = ndimage.correlate1d(cells.astype(int), [8, 40, 160, 40, 8], axis, mode="nearest")
    np.testing.assert_array_equal(
        filter_axis(cells, axis, np.array([80, 40, 8]), True, simd.active()), (sums + 128) // 256
    )
    costs = np.moveaxis(np.array([[[200, 30, 0, 30, 200]]]), 2, axis)
    least = ndimage.grey_erosion(2 * cells.astype(int), structure=-costs, mode="nearest")
    np.testing.assert_array_equal(filter_axis(2 * cells, axis, np.array([0, 30, 200]), False, simd.active()), least)


@pytest.mark.parametrize("axis", range(3))
def test_a_filter_with_a_step_keeps_the_middle_cells(vector_path, axis):
    cells, taps = np.random.default_rng(axis).integers(0, 128, (6, 9, 71), np.uint8), np.array([80, 40, 8])
    middles = np.minimum(np.arange(0, cells.shape[axis], 4) + 2, cells.shape[axis] - 1)
    np.testing.assert_array_equal(
        filter_axis(cells, axis, taps, True, simd.active(), 4),
        filter_axis(cells, axis, taps, True, simd.active()).take(middles, axis),
    )


def test_signed_distances_are_the_tables_entries():
    random = np.random.default_rng(1)
    outside = np.repeat(random.choice(np.array([0, 7, 255], np.uint8), 31), 11)
    inside, table = random.integers(0, 255, len(outside), np.uint8), random.integers(0, 128, 512, np.uint8)
    entries = np.where(outside, outside, 256 + inside.astype(int))
    np.testing.assert_array_equal(signed_distance(outside, inside, table), table[entries])


def started(name, level):
    """A level with its patches at random places, the image's features there, and the model."""
    image, shape = (CASES | LARGE)[name]()
    hard = np.where(np.random.default_rng(1).random(shape) < 0.03, image[tuple(map(slice, shape))], np.nan)
    model = Patchsim(image, shape, hard=hard, zones=[Zone(), Zone(image[::-1])])
    images, learned = model._images, model._levels[level]
    optimizer = Optimizer(images, learned, model._grids[level], model._points, 0, 5, no_progress)
    optimizer.start(None)
    features = np.zeros((*images.shape, images.channels), int)
    for box in images.boxes:
        codes, grain = images.planes[0][box].copy(), learned.image.grain
        found = np.stack(list(images.variables[0].features(codes, learned.image.scale.spacing, grain)), axis=-1)
        features[box] = found[np.ix_(*(np.arange(size) // side for size, side in zip(codes.shape, grain, strict=True)))]
    return optimizer, features, model


def patches_of(optimizer):
    """Each patch's part of the lattice and of the image, and its window."""
    scale, window = optimizer.image.scale, optimizer.grid.window
    weights = np.einsum("i,j,k", *(row[:size] for row, size in zip(window, scale.patch, strict=True)))
    for at, place in zip(np.ndindex(optimizer.grid.counts), optimizer.places, strict=True):
        first = np.multiply(at, scale.stride)
        yield (
            tuple(map(slice, first, first + scale.patch)),
            tuple(map(slice, place, place + scale.span, scale.spacing)),
            weights,
        )


def field_of(optimizer):
    return optimizer.field[:-16].reshape(*optimizer.grid.lattice, -1).astype(int)


@pytest.mark.parametrize(("name", "level"), [*itertools.product(CASES, [0, -1]), ("discs", 0)])
def test_the_vote_is_the_weighted_mean_and_the_search_reports_true_costs(vector_path, name, level):
    optimizer, features, model = started(name, level)
    assert name not in LARGE or max(optimizer.image.grain) > 1
    sums, totals = np.zeros(field_of(optimizer).shape), np.zeros(optimizer.grid.lattice)
    for (nodes, cells, weights), say in zip(patches_of(optimizer), optimizer.says.tolist(), strict=True):
        sums[nodes] += say * weights[..., None] * features[cells]
        totals[nodes] += say * weights
    optimizer.patches.vote(optimizer.says, 0, totals.size // totals.shape[2])
    field, points, scale = field_of(optimizer), optimizer.points, optimizer.image.scale
    assert np.abs(field - sums / totals[..., None]).max() <= 0.501 and optimizer.says.max() > 1

    def costs():
        for nodes, cells, weights in patches_of(optimizer):
            misses = 0
            for *at, _, code in points.rows.tolist():
                apart = at - np.multiply([part.start for part in nodes], scale.spacing)
                if (apart >= 0).all() and (apart < scale.span).all():
                    found = int(model._images.planes[0][tuple(apart + [part.start for part in cells])])
                    weight = weights[tuple((apart / scale.spacing + 0.5).astype(int))]
                    misses += int(weight * points.image.miss_costs[0, 128 + found - code])
            yield ((features[cells] - field[nodes]) ** 2).sum() + (misses * points.miss_unit >> 20)

    optimizer.learned = optimizer.learned._replace(plan=optimizer.learned.plan._replace(copy=()))
    before, optimizer.prices[:] = np.array(list(costs())), 0
    optimizer._search(3)
    np.testing.assert_array_equal(optimizer.costs, list(costs()))
    assert (optimizer.costs <= before).all() and optimizer.costs.sum() < before.sum()
    for _, cells, _ in patches_of(optimizer):  # no patch lies across two images
        assert any(box[1].start <= cells[1].start and cells[1].stop <= box[1].stop for box in model._images.boxes)


def test_a_copy_is_barred_diagonally_beyond_its_length():
    optimizer, _, _ = started("map", -1)
    grid, places = optimizer.grid, optimizer.places.reshape(*optimizer.grid.counts[1:], 3)
    barred = continuations(optimizer.places, grid.zones, grid.nodes, (1, 6, 9)).reshape(*grid.counts[1:], 2, 3)
    for y, x, side in np.ndindex(barred.shape[:3]):
        across = -3 if side else 3  # patches lie 3 cells apart
        if y >= 2 and 0 <= x - across < grid.counts[2]:
            np.testing.assert_array_equal(barred[y, x, side], places[y - 2, x - across] + [0, 6, 3 * across])
        else:
            assert (barred[y, x, side] < -1000).all()


@pytest.mark.parametrize("name", CASES)
def test_each_cell_comes_from_the_patch_that_fits_it_best(name):
    optimizer, features, _ = started(name, -1)
    optimizer.improve(0)
    nodes, field = optimizer.grid.nodes, field_of(optimizer)
    sources = np.zeros(nodes.grid, np.uint32)
    optimizer.patches.choose_cells(nodes.margin, sources, 7, 0, nodes.grid[0] * nodes.grid[1])
    inside, numbers = tuple(map(slice, nodes.margin, nodes.margin + nodes.grid)), np.arange(features[..., 0].size)
    chosen = np.zeros(nodes.shape, int)
    chosen[inside] = sources
    least, own = np.full(nodes.shape, np.inf), np.full(nodes.shape, np.inf)
    for part, cells, weights in patches_of(optimizer):
        score = (((features[cells] - field[part]) ** 2).sum(axis=-1) + 7) / weights
        least[part] = np.minimum(least[part], score)
        is_source = numbers.reshape(features.shape[:3])[cells] == chosen[part]
        own[part] = np.minimum(own[part], np.where(is_source, score, np.inf))
    np.testing.assert_array_equal(own[inside], least[inside])


@pytest.mark.parametrize("name", CASES)
def test_probes_sum_the_amounts_under_them(name):
    optimizer, _, model = started(name, 0)
    (_, codes, amounts), probes = model._images.measures[0], optimizer.grid.probes
    sums, expected = np.zeros((2, len(optimizer.grid.group_sizes), amounts.shape[1]))
    sum_amounts(codes, amounts, optimizer.places, *probes, sums)
    cells = np.ravel_multi_index(tuple(optimizer.places[probes.patches].T), codes.shape) + probes.offsets
    np.add.at(expected, probes.groups, amounts[codes.take(cells)])
    np.testing.assert_allclose(sums, expected)


def test_short_and_long_runs_of_nodes_are_pulled_alike():
    random = np.random.default_rng(1)
    field, tables = random.integers(0, 128, (600, 2), np.uint8), random.integers(0, 128, (2, 2, 128), np.uint8)
    groups, pulls = np.repeat(np.uint16([0, 1, 0]), [9, 300, 291]), np.repeat(np.uint8([5, 16, 3]), [200, 9, 391])
    targets = tables[groups[:, None], [0, 1], field].astype(int)
    expected = np.floor(field + (targets - field) * pulls[:, None] / 16 + 0.5)
    apply_tables(field.reshape(-1), np.full(1200, 255, np.uint8), groups, pulls, tables, 0, 600)
    np.testing.assert_array_equal(field, expected)


@pytest.mark.parametrize("seed", range(3))
def test_small_bodies_are_those_that_scipy_labels(seed):
    codes = np.random.default_rng(seed).choice(np.uint8([0, 1, 2, 255]), (5, 9, 11), p=[0.5, 0.3, 0.18, 0.02])
    at_wall, expected = ndimage.binary_dilation(codes == 255), set()
    for labels, count in (ndimage.label(codes == code) for code in range(3)):
        bodies = (np.flatnonzero(labels == number + 1) for number in range(count))
        expected |= {frozenset(body) for body in bodies if len(body) <= 4 and not at_wall.take(body).any()}
    found = small_bodies(codes, 4)
    bodies = np.split(np.where(found < 0, ~found, found), np.flatnonzero(found < 0)[1:])
    assert set(map(frozenset, bodies)) == expected and len(bodies) == len(expected) > 20


def test_a_speck_goes_unless_the_image_has_it_or_it_touches_data():
    image = np.zeros((12, 12, 12), np.uint8)
    image[:4] = image[8, 8, 8] = 1
    shale, bed, grain = (np.ravel_multi_index(cell, image.shape) for cell in ((6, 2, 2), (1, 5, 5), (8, 8, 8)))
    sources, is_free = np.full((5, 5, 9), shale, np.uint32), np.ones((5, 5, 9), bool)
    sources[2, 2, 1:8:2], is_free[2, 3, 5] = [bed, grain, bed, bed], False
    Patchsim(image, sources.shape)._specks.remove(sources.reshape(-1), is_free)
    assert image.take(sources)[2, 2, 1:8:2].tolist() == [0, 1, 1, 0]


def test_a_tilted_histogram_has_the_target_mean():
    counts, means = np.tile(np.random.default_rng(1).random(128), (3, 1)), np.tile(np.linspace(0, 1, 128), (3, 1))
    targets = np.array([0.1, counts[0] @ means[0] / counts[0].sum(), 0.8])
    shares = np.diff(tilted(counts, means, targets), prepend=0)
    np.testing.assert_allclose((shares * means).sum(axis=1), targets, atol=1e-4)
    np.testing.assert_allclose(shares[1], counts[1] / counts[1].sum(), atol=1e-5)


def test_matching_gives_each_value_the_wanted_one_of_its_rank():
    random = np.random.default_rng(1)
    field, wanted = random.permutation(100).astype(np.uint8), np.sort(random.integers(0, 128, 90))
    fixed = np.where(np.arange(100) < 10, 77, 255).astype(np.uint8)
    groups, counts, before = np.zeros(100, np.uint16), np.zeros((1, 1, 128), np.int64), field.copy()
    count_values(field, fixed, groups, np.arange(100), counts)
    tables = matching_tables(counts[0], np.bincount(wanted, minlength=128).cumsum()[None] / 90)
    apply_tables(field, fixed, groups, np.full(100, 16, np.uint8), tables[None], 0, 100)
    assert (field[:10] == 77).all()
    np.testing.assert_array_equal(field[10:][np.argsort(before[10:])], wanted)
