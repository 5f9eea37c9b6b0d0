"""The annealing kernels and the learned counts, against the oracle."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mps_cli import generate
from mps_cli._kernels.annealing.metropolis import Annealer
from mps_cli.annealing import AnnealModel, pyramid
from mps_cli.annealing.lattice import lattices
from mps_cli.annealing.schedule import Schedule
from tests.annealing import oracle


class Problem:
    """A random scale with random targets, of which a part is unfrozen."""

    def __init__(self, shape, states, periodic, zone_count):
        rng = np.random.default_rng(1)
        self.cells = rng.integers(0, 2, shape).astype(np.uint8)
        self.unfrozen, self.periodic = rng.random(shape) < 0.4, periodic
        self.zones = (np.indices(shape)[2] * zone_count // shape[2]).astype(np.uint8)
        self.before = self.cells.copy()
        zones, shares = self.zones if zone_count > 1 else None, [np.ones(size) for size in shape]
        annealer = Annealer(self.cells, zones, zone_count, None, shares, self.cells.size, states, periodic, 5)
        places = np.ascontiguousarray(np.argwhere(self.unfrozen))
        annealer.release(places, [np.arange(size + 1) for size in shape], 0, np.tile([0.4, 0.7], (zone_count, 1)))
        annealer.count(0, annealer.site_count)
        self.targets = 0.75 * self.count(rng.choice(states, shape, p=[0.8, 0.2] if states == 2 else [0.7, 0.1, 0.2]))
        weights = 1 / (np.sqrt(self.targets) + 0.2)
        annealer.aim(self.targets, weights, np.zeros(zone_count), np.zeros(2 * zone_count))
        self.annealer = annealer

    def count(self, cells):
        return oracle.histogram(cells, self.unfrozen, self.periodic, self.zones, whole_border=True)

    def recount(self):
        return oracle.energy(self.count(self.cells), self.targets, 0.2)

    def run(self, temperatures, trials=10**9):
        energies = np.zeros(len(temperatures))
        while self.annealer.anneal(temperatures, energies, 10**9, trials):
            pass
        self.annealer.store()
        return energies


@pytest.mark.parametrize("zones", [1, 3])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("states", [2, 3])
@pytest.mark.parametrize("shape", [(1, 23, 31), (1, 3, 9), (7, 8, 13), (3, 3, 5)])
def test_the_incremental_energy_equals_a_recount(shape, states, periodic, zones):
    problem = Problem(shape, states, periodic, zones)
    assert np.array_equal(problem.annealer.counts, problem.count(problem.cells))
    assert problem.annealer.energy == pytest.approx(problem.recount())
    energies = problem.run(np.geomspace(20, 0.05, 40))
    assert energies[-1] == problem.annealer.energy == pytest.approx(problem.recount())
    assert np.ptp(energies) > 0 or min(shape[1:]) == 3
    assert np.array_equal(problem.cells[~problem.unfrozen], problem.before[~problem.unfrozen])


@pytest.mark.parametrize(("shape", "states"), [((1, 14, 14), 2), ((1, 14, 14), 3), ((6, 6, 7), 3)])
def test_the_quick_rejection_loses_no_move_downhill(shape, states):
    problem = Problem(shape, states, False, 1)
    problem.run(np.full(300, 1e-9))
    lowest = problem.recount()
    for place in map(tuple, np.argwhere(problem.unfrozen)):
        kept = problem.cells[place]
        for problem.cells[place] in range(states):
            assert problem.recount() > lowest - 1e-6
        problem.cells[place] = kept


def test_slices_of_work_do_not_change_the_result():
    whole, sliced = (Problem((1, 40, 40), 3, True, 1) for _ in range(2))
    assert np.array_equal(whole.run(np.geomspace(5, 0.1, 9)), sliced.run(np.geomspace(5, 0.1, 9), trials=1))
    assert np.array_equal(whole.cells, sliced.cells)


@pytest.mark.parametrize(("kind", "shape"), [("discs", (53, 61)), ("spheres", (25, 26, 27))])
def test_the_learned_counts_follow_the_equations(kind, shape, monkeypatch):
    monkeypatch.setattr(pyramid, "_ALIGNED_CELLS", 1)
    monkeypatch.setattr(pyramid, "_SLAB", 700)
    cells = generate(kind, shape, scale=14, fraction=0.2).astype(float)
    cells[..., 5, 7] = np.nan
    model = AnnealModel(cells)
    assert len(model.steps) >= 2
    for scale in range(len(model.steps) + 1):
        parents, unfrozen = oracle.coarsen(cells), np.ones(cells.shape, bool)
        if scale < len(model.steps):
            above = oracle.refine(parents, [2 * size for size in parents.shape])
            cells, unfrozen = np.where(np.isnan(above), np.nan, cells[tuple(map(slice, above.shape))]), above == 2
        volume, unfrozen = np.array(cells, ndmin=3), np.array(unfrozen, ndmin=3)
        assert np.array_equal(model.windows[0, scale, 1], oracle.histogram(volume, unfrozen)[0])
        assert np.array_equal(model.windows[0, scale].sum(axis=0), oracle.histogram(volume, unfrozen | True)[0])
        assert model.states[0, scale].tolist() == [(cells == state).sum() for state in range(3)]
        cells = parents


def test_a_small_image_is_counted_under_every_alignment():
    image = generate("discs", (40, 44), scale=12)
    shifted = [oracle.coarsen(image[y:, x:]) for y in (0, 1) for x in (0, 1)]
    unfrozen = [oracle.refine(part, [2 * size for size in part.shape]) == 2 for part in shifted]
    counts = [
        oracle.histogram(image[None, y : y + len(part), x : x + part.shape[1]], part[None])
        for (y, x), part in zip(np.ndindex(2, 2), unfrozen, strict=True)
    ]
    assert np.array_equal(AnnealModel(image).windows[0, 0, 1], sum(counts)[0])


@given(st.tuples(st.integers(3, 70), st.integers(3, 300), st.integers(3, 300)), st.booleans())
def test_every_cell_has_one_parent_that_covers_it(grid, periodic):
    levels = lattices(grid, [(2, 2, 2)] * 3 + [(1, 2, 2)] * 3, periodic)
    for finer, coarser in pairwise(levels):
        assert min(coarser.shape) >= 3
        assert [widths.sum() for widths in coarser.widths()] == list(grid)
        for own, above, parents in zip(finer.edges, coarser.edges, finer.parents_in(coarser), strict=True):
            assert parents.min() >= 0
            assert np.bincount(parents).max() <= 2
            assert (own[1:] <= above[parents + 1]).all()


def test_the_papers_decay_rates():
    for scale, rate in ((0, 0.992), (6, 0.99975)):
        temperatures = Schedule("paper", 1).temperatures(1000, scale, 6)
        assert temperatures[1:] / temperatures[:-1] == pytest.approx(rate, abs=1e-9)
