"""The counts that sampled levels keep, against slow and obvious ones."""

import itertools

import numpy as np
import pytest

from mps_cli import AnnealModel, CellData
from mps_cli.annealing.sampled.levels import plan_levels
from mps_cli.annealing.sampled.realization import LevelAnnealing, Plan
from mps_cli.annealing.sampled.reconcile import reconciled
from mps_cli.annealing.sampled.sections import CELLS_IN_CODE, Stack, View
from mps_cli.parallel import no_progress
from tests.annealing.media import phases_of


def shifted(cells, box, step):
    return cells[tuple(slice(part.start + by, part.stop + by) for part, by in zip(box, step, strict=True))]


def window_counts(cells, box, down, across, phase):
    steps = [(i - 1) * np.array(down) + (j - 1) * np.array(across) for i in range(3) for j in range(3)]
    codes = sum((shifted(cells, box, step) == phase) << bit for bit, step in enumerate(steps))
    is_whole = np.all([shifted(cells, box, step) < 128 for step in steps], axis=0)
    return np.bincount(codes[is_whole], minlength=512)


def all_counts(cells, level, phases):
    """As the kernel's three kinds of table have them."""
    box, told = level.box(margin=True), range(phases == 2, phases)
    windows = [[window_counts(cells, box, each.down, each.across, phase) for each in level.windows] for phase in told]
    contacts = np.zeros((3, 512), int)
    for axis in range(len(cells) == 1, 3):
        pairs = cells[box].astype(int) * phases + shifted(cells, box, np.eye(3, dtype=int)[axis])
        contacts[axis] = np.bincount(pairs.ravel(), minlength=512)
    inside, every = (np.bincount(cells[level.box(margin=m)].ravel(), minlength=512) for m in (False, True))
    return np.array(windows), contacts, np.array([inside, every - inside])


@pytest.mark.parametrize("phases", [2, 3, 5])
@pytest.mark.parametrize(("grid", "periodic"), [((17, 20, 61), False), ((9, 3, 22), True), ((1, 33, 70), False)])
def test_sweeps_keep_every_count_the_data_and_the_border(phases, grid, periodic):
    patterns = AnnealModel(phases_of((64, 64), 3, phases), hierarchy="sampled").patterns[3 if grid[0] > 1 else 2]
    levels, rng = plan_levels(grid, patterns, periodic), np.random.default_rng(phases)
    hard = CellData(np.arange(0, np.prod(grid), 37), rng.integers(0, phases, -(-np.prod(grid) // 37), np.uint8))
    plan = Plan(levels, patterns, [], [level.data(hard) for level in levels], None, [])
    for number, level in enumerate(levels):
        cells = rng.integers(0, phases, level.shape, np.uint8)
        annealing = LevelAnnealing(plan, number, cells, 1, no_progress)
        start, tables, before = cells.copy(), [each.copy() for each in annealing.bins], all_counts(cells, level, phases)
        first_energy = annealing.energy()
        assert annealing.cool(np.array([1.0, 0.1]), 0)[-1] < first_energy
        for old, new, was, now in zip(tables, annealing.bins, before, all_counts(cells, level, phases), strict=True):
            assert np.array_equal(new[..., :512], old[..., :512] + old[..., 512:1024] * (now - was))
        assert np.array_equal(cells.flat[plan.hard[number].cells], plan.hard[number].values)
        box = level.box(margin=True)
        if level.lattice.wraps:
            assert np.array_equal(cells, np.pad(cells[box], [(b, b) for b in level.border], "wrap"))
        else:
            assert (cells != start).sum() == (cells != start)[box].sum() > 0


@pytest.mark.parametrize("grid", [(1, 5, 3), (1, 1500, 1700), (30, 70, 110), (270, 260, 280)])
def test_tiles_cover_each_node_once(grid):
    patterns = AnnealModel(phases_of((64, 64), 3, 2), hierarchy="sampled").patterns[3 if grid[0] > 1 else 2]
    for level in plan_levels(grid, patterns, False):
        visits = np.zeros(level.shape, np.int8)
        visits[level.box(margin=True)] = -1
        for z0, z1, y0, y1, x0, x1 in level.tiles():
            visits[z0:z1, y0:y1, x0:x1] += 1
        assert not visits.any()


def test_a_view_counts_what_its_turned_and_mirrored_sections_show():
    cells = phases_of((30, 600), 2, 3)
    cells[4:9, 100:130] = 255
    for is_transposed, mirrors in itertools.product((False, True), itertools.product((False, True), repeat=2)):
        seen = cells.T if is_transposed else cells
        versions = [seen[::a, ::b] for a in (1, -1)[: 1 + mirrors[0]] for b in (1, -1)[: 1 + mirrors[1]]]
        box = (slice(2, seen.shape[0] - 2), slice(3, seen.shape[1] - 3))
        wanted = [sum(window_counts(each, box, (2, 0), (0, 3), phase) for each in versions) for phase in range(3)]
        view = View(Stack(cells[None], 3), 1, is_transposed, mirrors)
        assert np.array_equal(view.windows(2, 3), wanted)
        pairs = sum(np.sum((each[:-4] == 0) & (each[4:] == 2)) for each in versions) // (1 + mirrors[1])
        assert view.contacts(0, 4)[0, 2] == pairs


def test_a_volume_gives_each_oblique_window_its_own_histogram():
    cells = phases_of((40, 48, 64), (1, 2, 5), 3)
    gapped = cells.astype(float)
    cells[4:9, 10:13], gapped[4:9, 10:13] = 255, np.nan
    patterns = AnnealModel(gapped).patterns[3]
    assert len(set(patterns.strides[-1])) > 1
    oblique = plan_levels((32, 32, 32), patterns, False)[-1].windows[-12:]
    assert [each.plane for each in oblique] == 2 * [*range(3, 9)]
    for stride, windows in zip(patterns.strides, patterns.windows, strict=True):
        for each, phase in itertools.product(oblique, range(3)):
            box = tuple(slice(by, size - by) for by, size in zip(stride << each.spacing, cells.shape, strict=True))
            counts = window_counts(cells, box, each.down * stride, each.across * stride, phase)
            assert windows[phase, each.spacing, each.plane] == pytest.approx(counts / counts.sum())


def test_histograms_moved_to_other_shares_could_still_be_an_images():
    shares = np.array([0.2, 0.3, 0.5])
    moved = reconciled(AnnealModel(phases_of((128, 128), 3, 3)).patterns[3], shares)
    windows = moved.windows[0, :, 0, 0]
    assert windows @ CELLS_IN_CODE / 9 == pytest.approx(shares, abs=0.002)
    assert moved.contacts[0].sum(axis=1) == pytest.approx(np.tile(shares, (3, 1)), abs=0.002)
    rows = windows.reshape(3, 8, 8, 8)
    assert np.abs(rows.sum(axis=1) - rows.sum(axis=3)).sum() < 0.01
