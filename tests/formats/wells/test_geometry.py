"""Paths and lengths in cells, against slow twins that walk down the well in small steps."""

from collections import Counter

import numpy as np
import pytest

from mps_cli import Geometry, read_hard
from mps_cli.formats.wells import intervals, paths
from mps_cli.formats.wells.upscaling import lengths_in_cells, stretches_of
from tests.support import write

SHAPE, GEOMETRY = (7, 6, 5), Geometry((500_000.0, 6_200_000.0, -70.0), (20.0, 15.0, 10.0))
STEP = 0.004


def walked(collar, depths, inclination, azimuth, end):
    """The middle of each step, and its depth. The direction turns evenly on the sphere between stations."""
    tilt, turn = np.radians(inclination), np.radians(azimuth)
    heads = np.column_stack([np.sin(tilt) * np.sin(turn), np.sin(tilt) * np.cos(turn), -np.cos(tilt)])
    along = np.arange(STEP / 2, end, STEP)
    steps = np.tile(heads[-1], (len(along), 1))
    for top, bottom, a, b in zip(depths, depths[1:], heads, heads[1:], strict=False):
        angle, here = np.arccos(min(a @ b, 1)) or 1e-9, (along >= top) & (along < bottom)
        share = (along[here, None] - top) / (bottom - top)
        steps[here] = (np.sin((1 - share) * angle) * a + np.sin(share * angle) * b) / np.sin(angle)
    return collar + STEP * (np.cumsum(steps, axis=0) - steps / 2), along


def random_well(seed):
    """It winds, may climb again, and may leave the grid."""
    rng = np.random.default_rng(seed)
    collar = np.add(GEOMETRY.origin, [*rng.uniform(30, 60, 2), 74])
    depths = np.append(0, np.sort(rng.uniform(5, 130, 4)))
    survey = depths, np.append(rng.uniform(0, 20), rng.uniform(0, 120, 4)), rng.uniform(0, 360, 5)
    return collar, survey, np.append(0, np.sort(rng.uniform(0, 150, 12))), rng.integers(0, 3, 12)


def walked_lengths(collar, survey, ends):
    points, along = walked(collar, *survey, ends[-1])
    places = np.floor((points - GEOMETRY.origin) / GEOMETRY.cell_size).astype(int)
    inside = ((places >= 0) & (places < SHAPE[::-1])).all(axis=1)
    cells = np.ravel_multi_index(places[inside].T[::-1], SHAPE)
    counts = Counter(zip((ends.searchsorted(along[inside]) - 1).tolist(), cells.tolist(), strict=True))
    return {key: STEP * count for key, count in counts.items()}


@pytest.mark.parametrize("seed", range(12))
def test_each_interval_has_its_true_length_in_each_cell(seed):
    collar, survey, ends, facies = random_well(seed)
    path = paths.minimum_curvature(collar, survey[0], paths.directions(*survey[1:]))
    log = intervals.between(ends[:-1], ends[1:], facies, np.arange(12))
    found = Counter()
    for interval, cell, length in zip(*lengths_in_cells(stretches_of([path], [log]), SHAPE, GEOMETRY), strict=True):
        found[interval, cell] += length
    assert sum(found.values()) == pytest.approx(ends[-1])
    expected = walked_lengths(collar, survey, ends)
    assert len(expected) > 3
    for key in {*expected, *(key for key in found if key[1] >= 0)}:
        assert found[key] == pytest.approx(expected.get(key, 0), abs=2 * STEP)


@pytest.mark.parametrize("continuous", [False, True])
def test_files_of_deviated_wells_give_the_walked_cells(folder, continuous):
    collars, stations, layers, lengths = ["hole,x,y,z"], ["hole,md,inc,azi"], [], {}
    for seed in range(4):
        collar, survey, ends, facies = random_well(seed)
        collars.append(f"W{seed}," + ",".join(map(str, collar)))
        stations += [f"W{seed},{a},{b},{c}" for a, b, c in zip(*survey, strict=True)]
        layers += [f"W{seed},{a},{b},{c}" for a, b, c in zip(ends, ends[1:], facies, strict=False)]
        for (interval, cell), length in walked_lengths(collar, survey, ends).items():
            lengths.setdefault(cell, np.zeros(3))[facies[interval]] += length
    cells, values = read_hard(
        write("layers.csv", "\n".join(["hole,from,to,facies", *np.random.default_rng(0).permutation(layers)])),
        SHAPE,
        GEOMETRY,
        collars=write("collars.csv", "\n".join(collars)),
        survey=write("survey.csv", "\n".join(stations)),
        continuous=continuous,
    )
    assert cells.tolist() == sorted(lengths)
    shares = np.array([lengths[cell] / lengths[cell].sum() for cell in cells])
    np.testing.assert_allclose(values, shares @ [0, 1, 2] if continuous else shares.argmax(axis=1), atol=0.01)


def test_a_quarter_circle_and_its_depths_by_elevation():
    path = paths.minimum_curvature(np.zeros(3), np.array([0, 50 * np.pi]), paths.directions([0, 90], [0, 90]))
    np.testing.assert_allclose(path.at(np.array([50 * np.pi, 50 * np.pi + 7])), [[100, 0, -100], [107, 0, -100]])
    assert path.depths_at(np.array([-50.0]), "A") == pytest.approx(100 * np.pi / 6)
    with pytest.raises(ValueError, match="levels out"):
        path.depths_at(np.array([-101.0]), "A")


@pytest.mark.parametrize("seed", range(6))
def test_a_path_through_stated_points_meets_them_and_is_monotonic_between_its_bends(seed):
    collar, (depths, *angles), _, _ = random_well(seed)
    tangents = paths.directions(*angles)
    points = paths.minimum_curvature(collar, depths, tangents).at(depths) + np.random.default_rng(seed).random((5, 3))
    path = paths.through(points, depths, tangents)
    np.testing.assert_allclose(path.at(depths - 1e-9), points, rtol=0, atol=1e-6)
    for low, high in zip(path.bends(), path.bends()[1:], strict=False):
        steps = np.diff(path.at(np.linspace(low, high, 50)), axis=0)
        assert ((steps > -1e-8).all(axis=0) | (steps < 1e-8).all(axis=0)).all()


@pytest.mark.parametrize("seed", range(20))
def test_of_overlapping_intervals_the_deeper_start_holds(seed):
    rng = np.random.default_rng(seed)
    top, values = rng.permutation(20)[:6].astype(float), rng.integers(0, 3, 6).astype(float)
    bottom = top + rng.integers(1, 8, 6)
    expected, found = np.full(30, -1.0), np.full(30, -1.0)
    for i in np.argsort(top):
        expected[int(top[i]) : int(bottom[i])] = values[i]
    log, _ = intervals.tidied([intervals.between(top, bottom, values, np.arange(6))])
    for low, high, value in zip(log.top, log.bottom, log.values, strict=True):
        found[int(low) : int(high)] = value
    assert found.tolist() == expected.tolist()
    assert (log.top[1:] >= log.bottom[:-1]).all()
