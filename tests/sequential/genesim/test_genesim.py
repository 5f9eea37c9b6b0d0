"""GENESIM against a scan of every position, and its laws."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mps_cli import CellData, Genesim, MpsError, MpsWarning, read_grid, simulate
from mps_cli.sequential.genesim import model as genesim
from mps_cli.sequential.genesim import scan_image
from tests.support import ROOT, TI, realizations, write

IMAGE = read_grid(TI).values.astype(np.uint8)
TEXTURE = read_grid(ROOT / "TI/texture.dat").values


def nearest(cells, cell, most, radius, colocated, box=None):
    """Offsets by squared distance, then by position."""
    cells = [other for other in cells if box is None or np.abs(other - cell).max() <= box]
    ranked = sorted((int(((other - cell)[int(colocated) :] ** 2).sum()), tuple(other - cell)) for other in cells)
    return [(square, offset) for square, offset in ranked if radius <= 0 or square <= radius**2][
        : most if most > 0 else None
    ]


def seen_at(image, offset):
    """The image's value at each cell plus `offset`; NaN outside."""
    pad = np.abs(offset).max()
    padded = np.pad(image, pad, constant_values=np.nan)
    return padded[tuple(slice(pad + d, pad + d + n) for d, n in zip(offset, image.shape, strict=True))]


def matches(
    image,
    grid,
    cell,
    max_points=25,
    radius=0,
    colocated=False,
    distance="mismatch",
    max_distance=0,
    distance_power=0,
    search_box=None,
):
    """The positions of the image that match the cell's neighbours, or else the best ones."""
    others = [other for other in np.argwhere(~np.isnan(grid)) if tuple(other) != cell]
    gap = 1 if distance == "mismatch" else np.nanmax(np.append(image, grid)) - np.nanmin(np.append(image, grid))
    event = nearest(others, cell, max_points, radius, colocated, search_box)
    closeness = np.array([1 / max(square, 1) for square, _ in event])
    weights = closeness ** (distance_power / 2)
    costs = np.zeros((*image.shape, len(event)))
    for i, (_, offset) in enumerate(event):
        difference = np.abs(seen_at(image, offset) - grid[tuple(np.add(cell, offset))])
        costs[..., i] = np.where(np.isnan(difference), gap, difference > 0 if distance == "mismatch" else difference)
    is_candidate = ~np.isnan(image) & ((np.arange(len(image)) == cell[0])[:, None, None] | (not colocated))
    total = np.where(is_candidate, costs @ weights, np.inf)
    limit = max_distance * weights.sum() + 1e-9
    if total.min() > limit and distance == "mismatch" and distance_power == 0 and limit < 1:
        total += costs @ np.floor(2048 * closeness / closeness.sum() + 1e-6) / 4096  # ties go to far mismatches
    return total <= max(limit, total.min() + 1e-9)


@given(
    seed=st.integers(0, 10**6),
    shapes=st.sampled_from(
        [((1, 12, 14), (1, 5, 6)), ((1, 4, 3), (1, 3, 9)), ((3, 6, 7), (3, 3, 4)), ((1, 70, 600), (1, 2, 4))]
    ),
    share=st.sampled_from([0, 0.15, 0.6]),
    options=st.fixed_dictionaries(
        {
            "max_points": st.sampled_from([1, 3, 6, 0]),
            "radius": st.sampled_from([0, 1, 2.5]),
            "search_box": st.sampled_from([None, None, 0, 1, 2]),
            "colocated": st.booleans(),
            "distance": st.sampled_from(["mismatch", "absolute"]),
            "max_distance": st.sampled_from([0, 0, 0.27, 0.5]),
        }
    ),
    soft_points=st.sampled_from([0, 1, 3]),
    table=st.sampled_from([1, 10**4]),
    part=st.sampled_from([10**9, 40, 9]),
)
def test_enesim_counts_equal_a_scan(vector_path, monkeypatch, seed, shapes, share, options, soft_points, table, part):
    # A layout for short scans, under a scan of everything.
    monkeypatch.setattr(scan_image, "_SMALLEST_PART", 1)
    cells = max(part, np.prod(shapes[0]) // 30)
    monkeypatch.setattr(
        genesim, "ScanLayout", lambda shape, reach, _, layers: scan_image.ScanLayout(shape, reach, cells, layers)
    )
    monkeypatch.setattr(genesim, "_table_square", lambda *_: table)
    random, labels = np.random.default_rng(seed), np.array([0.0, 1.0, 4.0])
    image = np.where(random.random(shapes[0]) < 0.1, np.nan, random.choice(labels, shapes[0]))
    image[:, 0, :3] = labels
    hard = np.where(random.random(shapes[1]) < share, random.choice(labels, shapes[1]), np.nan)
    has_soft = (random.random(shapes[1]) < 0.3 * bool(soft_points)) & np.isnan(hard)
    soft = np.where(has_soft[..., None], random.dirichlet([1, 1, 1], shapes[1]), np.nan)
    model = Genesim(
        image,
        hard.shape,
        max_count=-1,
        max_iterations=-1,
        hard=hard,
        soft=soft,
        max_soft_points=soft_points or 1,
        **options,
    )
    found = model.estimate()
    for cell in map(tuple, np.argwhere(np.isnan(hard))):
        weights = matches(image, hard, cell, **options).astype(float)
        for _, offset in nearest(np.argwhere(has_soft), cell, soft_points, 0, options["colocated"]):
            row, there = soft[tuple(np.add(cell, offset))], seen_at(image, offset)
            weights *= np.where(np.isnan(there), row.min(), row[labels.searchsorted(np.nan_to_num(there))])
        expected = [weights[image == label].sum() / weights.sum() for label in labels]
        np.testing.assert_allclose(found[cell], expected, atol=1e-9)


@pytest.mark.parametrize("is_continuous", [False, True])
@pytest.mark.parametrize(
    "options", [{}, {"distance_power": 1.5, "max_distance": 0.2}, {"radius": 2, "distance_power": 2}]
)
@pytest.mark.parametrize("table", [2, 200])
def test_every_drawn_cell_is_the_centre_of_a_match(vector_path, monkeypatch, is_continuous, options, table):
    monkeypatch.setattr(genesim, "_table_square", lambda *_: table)
    image = (TEXTURE[:25, :30] if is_continuous else IMAGE[:75:3, :90:3]).astype(float)[None]
    options = options | {"max_points": 7, "distance": "absolute" if is_continuous else "mismatch"}
    hard = CellData(np.array([17]), np.array([0.123 if is_continuous else 1]))
    grids = Genesim(image, (1, 8, 9), max_iterations=-1, hard=hard, **options).sample_grids(3, diagnostics=True)
    values, steps = grids["values"], np.nan_to_num(grids["path"], nan=-1)
    assert values.flat[17] == hard.values[0]
    for cell in map(tuple, np.argwhere(steps >= 0)):
        assert values[cell] in image[matches(image, np.where(steps < steps[cell], values, np.nan), cell, **options)]


@pytest.mark.parametrize("max_count", [1, 5])
def test_draws_are_uniform_over_the_matches_and_follow_soft_data(max_count):
    image = np.repeat([[0, 0, 0, 1]], 40, axis=0).repeat(30, axis=1)  # long runs would bias a scan in order
    plain = simulate(Genesim(image, (1, 1), max_count=max_count), 2000, seed=1, threads=1)
    leaning = simulate(Genesim(image, (1, 1), max_count=max_count, soft=[[[0.25, 0.75]]]), 2000, seed=1, threads=1)
    assert [plain.mean(), leaning.mean()] == pytest.approx([0.25, 0.5], abs=0.035)


def test_limits_cut_the_scan_short():
    def channel(**limits):
        return Genesim(IMAGE, (6, 6), **limits).estimate()[..., 1]

    np.testing.assert_allclose(channel(max_count=-1, max_iterations=-1), IMAGE.mean())
    for shares in (channel(max_count=7), channel(max_count=-1, max_iterations=7)):
        np.testing.assert_allclose(7 * shares, np.round(7 * shares))
        assert shares.std() > 0.1


@pytest.mark.parametrize("iterations", [1, 20])
def test_a_very_short_scan_reaches_every_position_alike(iterations):
    y, x = np.indices((40, 50))
    grid = Genesim(100.0 * y + x, (60, 60), search_box=0, max_iterations=iterations).sample(1)
    assert [(grid % 100).mean(), (grid // 100).mean()] == pytest.approx([x.mean(), y.mean()], abs=1.2)
    assert len(np.unique(grid)) > 1500


@pytest.mark.parametrize("image", [IMAGE, TEXTURE])
def test_a_realization_depends_on_seed_and_index_alone(vector_path, monkeypatch, image):
    model = Genesim(image, (25, 30), distance_power=1, max_iterations=3000)
    found = simulate(model, 2, seed=4, first=1, threads=2)
    monkeypatch.setenv("MPS_SIMD", "portable")
    np.testing.assert_array_equal(found, simulate(model, 3, seed=4, threads=1)[1:])


def test_continuous_values_come_from_the_image_and_keep_its_smoothness():
    mask = np.tri(40, 50, 20)
    grid = Genesim(TEXTURE, mask.shape, mask=mask, distance_power=1).sample(1)
    assert (np.isnan(grid) == (mask == 0)).all() and np.isin(grid[mask == 1], TEXTURE).all()
    assert np.nanstd(np.diff(grid)) < 1.6 * np.diff(TEXTURE).std()


def test_a_short_scan_still_copies_the_right_cell():
    y, x = np.indices((150, 160))
    hard = np.where((x + y) % 2, 1000.0 * y + x, np.nan)[20:28, 30:38]
    grid = Genesim(1000.0 * y + x, hard.shape, hard=hard, max_points=4, max_iterations=6000).sample(1)
    assert np.abs(grid // 1000 - y[20:28, 30:38]).max() <= 2


def test_a_known_variable_guides_its_colocated_one():
    image, known = np.stack([IMAGE, 5 - 2 * IMAGE]), IMAGE[100:130, 60:100].T
    hard = np.stack([known, np.full(known.shape, np.nan)])
    grid = Genesim(image, hard.shape, hard=hard, colocated=True, max_points=5).sample(1)
    assert set(np.unique(grid[1])) == {3, 5}
    assert (grid[1] == 5 - 2 * known).mean() > 0.97


def test_neighbouring_soft_data_weight_a_match():
    soft = CellData(np.array([4]), np.array([[0.0, 1.0]]))
    near, far = (Genesim(IMAGE, (1, 9), max_count=-1, soft=soft, soft_radius=r).estimate()[0, 5, 1] for r in (1, 0.5))
    assert near > 0.9 > 0.4 > far
    with pytest.warns(MpsWarning, match="not used"):
        Genesim(IMAGE, (1, 9), soft=soft, max_soft_points=0)


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (TEXTURE, {"distance": "mismatch"}, r"needs `distance=.absolute.`"),
        (TEXTURE, {"soft": np.ones((4, 4, 1))}, "no soft data"),
        (IMAGE, {"colocated": True, "shape": (2, 4, 4)}, "image has 1, but the grid 2"),
        (IMAGE, {"shape": (10**6, 10**6)}, "needs about"),
        (IMAGE, {"max_distance": -1}, "at least 0"),
    ],
)
def test_bad_arguments_are_named(image, options, message):
    with pytest.raises(MpsError, match=message):
        Genesim(image, **{"shape": (4, 4)} | options)


def test_the_command_runs_its_init_file_and_continuous_images(mps, refused):
    path = write("p.txt", mps("init", "genesim").stdout)
    mps("genesim", path, "--ti", TI, "--size", "20x10", "--seed", 2, "-o", "a")
    np.testing.assert_array_equal(realizations("a")[0], Genesim(IMAGE, (10, 20)).sample(2))
    assert json.loads(mps("info", path, "--json").stdout)["format"] == "genesim"
    assert "run it with `mps genesim`" in refused("snesim-tree", path)
    texture = ("genesim", "--ti", ROOT / "TI/texture.dat", "--size", "20x10", "--seed", 2, "-o", "b")
    mps(*texture, "--hard", write("h.csv", "x,y,v\n3,4,7.25\n"))
    assert realizations("b")[0, 4, 3] == 7.25
    assert "only categories" in refused(*texture, "--entropy")
