"""The flow solver, against a dense direct solve."""

from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from mps_cli import MpsError, MpsWarning, flow
from mps_cli.stats.flow import multigrid, solver


def direct(field, name, cell_size=(1, 1, 1)):
    """Gaussian elimination of one cell after another. It never subtracts, so it is exact at any contrast."""
    field = np.reshape(field, (1,) * (3 - np.ndim(field)) + np.shape(field)).astype(float)
    axis, sizes, inlet, outlet = "zyx".index(name), np.array(cell_size[::-1], float), field.size, field.size + 1
    number, links = np.arange(field.size).reshape(field.shape), np.zeros((field.size + 2, field.size + 2))
    halves = 2 * sizes.prod() / sizes**2
    for cell in zip(*np.nonzero(field), strict=True):
        for along, step in enumerate(np.eye(3, dtype=int)):
            if cell[along] + 1 < field.shape[along] and field[other := tuple(cell + step)]:
                links[number[cell], number[other]] = halves[along] / (1 / field[cell] + 1 / field[other])
        links[number[cell], inlet] = halves[axis] * field[cell] * (cell[axis] == 0)
        links[number[cell], outlet] = halves[axis] * field[cell] * (cell[axis] == field.shape[axis] - 1)
    for node in range(field.size):
        later = node + 1 + np.flatnonzero(links[node, node + 1 :])
        row = links[node, later]
        links[np.ix_(later, later)] += np.outer(row, row / row.sum())
    lengths = sizes * field.shape
    return links[inlet, outlet] * lengths[axis] ** 2 / lengths.prod()


def blobs(shape, share, seed=0, size=1.0):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), size)
    return (noise < np.quantile(noise, share)).astype(np.uint8)


@given(
    st.lists(st.integers(1, 7), min_size=1, max_size=3),
    st.sampled_from([(1, 1, 1), (50, 25, 0.5)]),
    st.sampled_from([0, 0.2, 0.5]),
    st.integers(0, 999),
)
def test_any_small_grid_matches_the_direct_solve(shape, cell_size, closed, seed):
    random = np.random.default_rng(seed)
    field = random.lognormal(0, 3, shape) * (random.random(shape) >= closed)
    found = flow(field, cell_size=cell_size, axes="xyz")
    for name in "xyz":
        expected = direct(field, name, cell_size)
        assert found["conductivity"][name] == pytest.approx(expected, rel=2e-6, abs=0)
        assert found["percolates"][name] == (expected > 0)


@pytest.mark.parametrize("contrast", [1e3, 1e9, 1e16])
@pytest.mark.parametrize("shape, cell_size", [((40, 40), (1, 1, 1)), ((10, 12, 12), (100, 50, 0.5))])
def test_conductive_islands_at_any_contrast(monkeypatch, shape, cell_size, contrast):
    monkeypatch.setattr(multigrid, "_MOST_FOR_LU", 8)  # so that every kind of level has work
    grid = blobs(shape, 0.25)
    found = flow(grid, conductivity={0: 1e-9, 1: 1e-9 * contrast}, cell_size=cell_size)["conductivity"]
    assert found == pytest.approx(
        {name: 1e-9 * direct(np.where(grid, contrast, 1), name, cell_size) for name in found}, rel=2e-6, abs=0
    )


@pytest.mark.parametrize("across", "xyz")
def test_layers_give_their_means_exactly(across):
    layers = 10 ** np.random.default_rng(1).uniform(-8, 2, 12)
    field = np.moveaxis(np.broadcast_to(layers, (5, 7, 12)), 2, "zyx".index(across))
    found = flow(field, cell_size=(20, 10, 0.5))
    along, through = layers.mean(), 1 / (1 / layers).mean()
    assert found["conductivity"] == pytest.approx(dict.fromkeys("xyz", along) | {across: through}, rel=1e-12, abs=0)
    assert (found["arithmetic_mean"], found["harmonic_mean"]) == pytest.approx((along, through), rel=1e-12, abs=0)


def test_a_straight_pore_has_tortuosity_one_and_closed_pores_do_not_count():
    rock = np.full((6, 6, 10), 3)
    rock[1:3, 1:3], rock[4, 4, 2:8] = 2, 2
    found = flow(rock, phase=2)
    assert found["formation_factor"] == {"x": pytest.approx(9), "y": None, "z": None}
    assert found["tortuosity"] == {"x": pytest.approx(1), "y": None, "z": None}
    assert (found["porosity"], found["connected_porosity"]["x"]) == (46 / 360, 40 / 360)
    both = flow(rock, phase=2, conductivity={2: 10, 3: 1, 4: 5})
    assert both["tortuosity"] == found["tortuosity"] and both["conductivity"]["y"] > 1


def test_missing_cells_are_outside_the_sample():
    field, known = np.random.default_rng(0).lognormal(size=(9, 11)), blobs((9, 11), 0.85)
    padded = np.pad(np.where(known, field, np.nan), 2, constant_values=np.nan)
    assert flow(padded)["conductivity"] == pytest.approx({n: direct(field * known, n) / direct(known, n) for n in "xy"})
    assert flow(padded * 0 + 7.5)["conductivity"] == pytest.approx({"x": 7.5, "y": 7.5})
    with pytest.warns(MpsWarning, match="end face along x"):
        flow(np.where(np.tri(8), 1, np.nan), axes="x")


def test_threads_change_nothing_and_progress_counts_axes():
    grid, done = blobs((16, 16, 16), 0.4), []
    assert flow(grid, phase=0, threads=3, progress=done.append) == flow(grid, phase=0)
    assert sum(done) == 3


def test_the_fields_of_layers():
    seen = []
    flow(np.repeat([[0.0], [2.5], [5]], 4, axis=1), cell_size=(3, 2), axes="x", fields=seen.append)
    ((axis, heads, flux),) = seen
    assert axis == "x" and np.isnan(heads[0, 0]).all()
    np.testing.assert_allclose(heads[0, 1:], [[7 / 8, 5 / 8, 3 / 8, 1 / 8]] * 2)
    np.testing.assert_allclose(flux[0], np.repeat([[0], [1], [2]], 4, axis=1), rtol=1e-6)


def test_no_convergence_is_an_error(monkeypatch):
    grid = blobs((30, 30), 0.25)
    with pytest.raises(MpsError, match=r"did not converge.*1e\+30"):
        flow(grid, conductivity={0: 1, 1: 1e30})
    monkeypatch.setattr(solver, "MOST_ITERATIONS", 2)
    with pytest.raises(MpsError, match="did not converge"):
        flow(grid, conductivity={0: 1, 1: 1000})


@pytest.mark.parametrize(
    "grid, options, message",
    [
        ([0, 1, 2], {}, "holds the categories 0, 1, 2"),
        ([0, 1, 2], {"conductivity": {0: 1}}, "no value for labels 1, 2"),
        ([0, 1], {"conductivity": {0: 1, 1: -1}}, "conductivity of label 1"),
        ([0, 1], {"phase": 2}, "not a label"),
        ([0, 1], {"axes": "w"}, "letters x, y and z"),
        ([0, 1], {"cell_size": (1, 0)}, "above 0"),
        ([0, 1], {"network": True}, "3D grid"),
        ([[[0, 1]] * 2] * 2, {"network": True, "cell_size": (1, 1, 2)}, "cubic cells"),
        ([-1.5, 2], {}, "negative"),
        ([np.inf, 2], {}, "infinite"),
        ([1e-200, 2], {}, "too far apart"),
        ([np.nan, np.nan], {}, "every cell"),
        (np.arange(99) / 7, {"phase": 1}, "threshold"),
        (np.arange(99) / 7, {"conductivity": {1: 1}}, "continuous"),
    ],
)
def test_bad_input_is_named(grid, options, message):
    with pytest.raises(MpsError, match=message):
        flow(grid, **options)


def test_values_that_may_be_categories_warn():
    with pytest.warns(MpsWarning, match="1, 2 are taken as conductivities"):
        assert flow([1, 2])["conductivity"] == {"x": pytest.approx(4 / 3)}


def test_the_network_estimate_of_a_tube_is_near_poiseuilles():
    if not (find_spec("porespy") and find_spec("openpnm")):
        pytest.skip("the extra `network` is not installed")
    y, x = np.mgrid[:24, :24] - 11.5
    tube = np.broadcast_to(np.hypot(y, x) < 6, (40, 24, 24))
    found = flow(tube, network=True, cell_size=(2e-6,) * 3)["permeability_estimate"]
    assert found == {"x": None, "y": None, "z": pytest.approx(np.pi * 6**4 / 8 / 24**2 * 4e-12, rel=0.3, abs=0)}
