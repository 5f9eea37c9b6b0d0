"""Target proportions, repair, balancing, zones and `--quality high`."""

import shlex

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mps_cli import MpsError, Snesim, Zone, generate, high_quality, read_grid, simulate, stats, write_grid
from mps_cli.sequential.template import template_nodes, template_span
from mps_cli.zones import transformed
from tests.support import ROOT, TI, realizations, snesim_lines, write, write_lines

IMAGE = read_grid(TI).values.astype(np.uint8)
RING = template_nodes(template_span((1, 5, 5), (1, 9, 9)))[:12, 1:]


def ensemble(count=4, shape=(120, 120), image=IMAGE, **options):
    return simulate(Snesim(image, shape, **options), count, seed=1)


def patterns(grid):
    """Each inner cell and its 12 nearest as one number."""
    ny, nx = grid.shape
    return sum(
        grid[2 + y : ny - 2 + y, 2 + x : nx - 2 + x].astype(int) << i for i, (y, x) in enumerate([(0, 0), *RING])
    )


def changes(grids, axis):
    return (np.diff(grids, axis=axis) != 0).mean()


@pytest.mark.parametrize(
    ("wanted", "expected"), [("image", IMAGE.mean()), ([0.6, 0.4], 0.4), ([0.8, 0.2], 0.2), ([1, 0], 0)]
)
def test_global_targets_are_met(wanted, expected):
    assert ensemble(proportions=wanted).mean() == pytest.approx(expected, abs=0.015)


def test_strength_sets_how_closely():
    errors = [abs(ensemble(proportions=[0.5, 0.5], proportion_strength=s).mean() - 0.5) for s in (0, 0.3, 30)]
    assert errors == sorted(errors, reverse=True)


def test_targets_by_layer_and_by_cell():
    shares = np.linspace(0.1, 0.5, 8)
    volume = generate("channels", (20, 50, 50))
    layers = ensemble(2, (8, 40, 40), volume, multiple_grids=1, proportions=np.column_stack([1 - shares, shares]))
    np.testing.assert_allclose(layers.mean(axis=(0, 2, 3)), shares, atol=0.04)
    trend = np.broadcast_to(np.linspace(0.1, 0.5, 120)[:, None], (120, 120))
    bands = ensemble(8, proportions=np.stack([1 - trend, trend], axis=-1)).reshape(8, 4, 30, 120).mean(axis=(0, 2, 3))
    np.testing.assert_allclose(bands, [0.15, 0.25, 0.35, 0.45], atol=0.03)


@pytest.mark.parametrize("structure", ["tree", "list"])
def test_repair_finds_exactly_the_patterns_that_the_image_lacks(vector_path, structure):
    model = Snesim(IMAGE, (30, 30), template=(5, 5), multiple_grids=0, structure=structure)
    (level,), grid = model._levels, IMAGE[40:70, 40:70] ^ (np.random.default_rng(0).random((30, 30)) < 0.02)
    flat, cells = level.spread(grid[None] + 1), np.arange(34 * 34, dtype=np.uint32).reshape(34, 34)[4:-4, 4:-4].ravel()
    unseen = np.zeros(len(cells), np.uint8)
    assert model._begin(level, 0, False, True).conditional().find_unseen(flat, cells, 0, 12, unseen) == len(cells)
    assert unseen.any() and (unseen == ~np.isin(patterns(grid), patterns(IMAGE)).ravel()).all()


def test_repair_removes_most_unseen_patterns():
    def unseen(**options):
        return sum(
            (~np.isin(patterns(grid), patterns(IMAGE))).sum() for grid in ensemble(proportions="image", **options)
        )

    assert unseen(repair_passes=3) < unseen() / 3


def test_balancing_brings_pattern_frequencies_closer():
    plain, balanced = (ensemble(shape=IMAGE.shape, count=2, balance_passes=passes) for passes in (0, 3))
    divergences = [np.mean([stats.pattern_divergence(IMAGE, grid) for grid in grids]) for grids in (plain, balanced)]
    assert divergences[1] < 0.6 * divergences[0]
    assert np.abs(balanced.mean(axis=(1, 2)) - IMAGE.mean()).max() < 0.005


@given(
    shape=st.lists(st.integers(1, 14), min_size=3, max_size=3),
    seed=st.integers(1, 999),
    structure=st.sampled_from(["tree", "list"]),
)
def test_no_control_touches_data_or_leaves_the_mask(shape, seed, structure):
    random = np.random.default_rng(seed)
    hard = np.where(random.random(shape) < 0.1, random.integers(0, 2, shape), np.nan)
    soft = np.where(random.random((*shape, 1)) < 0.1, np.eye(2)[random.integers(0, 2, shape)], np.nan)
    mask, regions = random.random(shape) < 0.97, random.integers(0, 2, shape)
    mask.flat[0] = True
    image = np.kron(random.integers(0, 2, (4, 5, 5)), np.ones((3, 3, 3)))
    options = {
        "proportions": "image",
        "skip_conflicts": True,
        "repair_passes": 2,
        "balance_passes": 2,
        "template": (3, 3, 4),
    }
    zones = [Zone(), Zone(rotation=90)][: len(np.unique(regions))]
    grid = Snesim(
        image, shape, hard=hard, soft=soft, mask=mask, regions=regions, zones=zones, structure=structure, **options
    ).sample(seed)
    known = ~np.isnan(hard)
    np.testing.assert_array_equal(grid[known], hard[known])
    np.testing.assert_array_equal(np.isnan(grid), ~mask & ~known)
    certain = ~np.isnan(soft[..., 0]) & mask & ~known
    np.testing.assert_array_equal(grid[certain], soft[certain].argmax(axis=1))


def test_high_quality_is_the_same_for_tree_list_threads_and_diagnostics(vector_path, monkeypatch):
    tree, flat = (Snesim(IMAGE, (50, 60), structure=name, **high_quality(IMAGE)) for name in ("tree", "list"))
    found = simulate(tree, 3, seed=2, threads=3)
    monkeypatch.setenv("MPS_SIMD", "portable")
    np.testing.assert_array_equal(found[2], flat.sample_grids(2, 2, entropy=True, diagnostics=True)["values"])


def test_rotation_turns_x_toward_y_and_scaling_stretches():
    codes = np.array([[[1, 2, 3], [1, 1, 1]]], np.uint8)
    assert transformed(codes, Zone(rotation=90))[0].tolist() == [[1, 1], [1, 2], [1, 3]]
    assert transformed(codes, Zone(scaling=(1, 2)))[0].tolist() == [[1, 1, 2, 2, 3, 3], [1] * 6]
    slanted = ensemble(zones=[Zone(rotation=45)])
    assert (slanted[:, 3:, 3:] != slanted[:, :-3, :-3]).mean() < 0.6 * (
        slanted[:, 3:, :-3] != slanted[:, :-3, 3:]
    ).mean()
    assert changes(ensemble(zones=[Zone(scaling=2)], multiple_grids=4), 1) < 0.7 * changes(ensemble(), 1)


def test_each_region_follows_its_zone_and_patterns_cross_the_border():
    regions = np.repeat([[7, 3, 9]], 120, axis=0).repeat(60, axis=1)
    zones = [Zone(rotation=20), Zone(), Zone(5 * IMAGE.T)]
    grids = ensemble(6, regions.shape, regions=regions, zones=zones)
    left, right = grids[..., :60], grids[..., 120:]
    assert changes(left, 1) > 1.5 * changes(left, 2) and changes(right, 2) > 1.5 * changes(right, 1)
    assert np.unique(left).tolist() == [0, 1] and np.unique(right).tolist() == [0, 5]
    assert changes(grids[..., 59:61], 2) < 2 * changes(grids[..., :120], 2)


def test_the_rules_follow_the_size_of_the_features():
    fine, coarse = (high_quality(generate("discs", (300, 300), scale=scale, overlap=True)) for scale in (4, 30))
    assert fine["multiple_grids"] + 2 <= coarse["multiple_grids"]
    assert high_quality(np.random.default_rng(0).integers(0, 9, (60, 60)))["repair_passes"] == 0
    for image in (np.ones((1, 1)), np.eye(3), np.eye(40)[:1], generate("spheres", (20, 20, 20))):
        assert Snesim(image, **high_quality(image)).sample(1).shape == image.shape


def test_high_quality_beats_the_standard_on_public_images(data):
    for name in ("strebelle.dat", "channels_3facies.npz", "dunes.SGEMS"):
        image = read_grid(data / name).values
        standard, high = (
            ensemble(4, None, image, **options) for options in ({"multiple_grids": 4}, high_quality(image))
        )
        assert max(abs((grid == label).mean() - (image == label).mean()) for grid in high for label in range(3)) < 0.01
        for spacing in (1, 2, 4):
            before, after = (
                sum(stats.pattern_divergence(image, g, spacing) for g in grids) for grids in (standard, high)
            )
            assert after < before


def test_quality_prints_flags_that_repeat_it_and_yields_to_labels(mps):
    path = write_lines(snesim_lines(quality="high", repair_passes=1))
    chosen = shlex.split(mps("snesim-tree", path).stdout.splitlines()[0].partition(": ")[2])
    assert "11x11x1" in chosen and "--repair-passes" not in chosen
    mps("snesim-tree", path, "--quality", "standard", "-o", "again", *chosen)
    np.testing.assert_array_equal(realizations("again"), realizations("out"))


def test_targets_and_zones_from_files(mps):
    common = ("snesim-tree", "--size", "40x30", "--seed", 1, "--ti", TI)
    write_grid("map.npy", np.full((30, 40), 0.6))
    write("layers.csv", "layer,p1,p0\n0,0.4,0.6\n")
    mps(*common, "--proportions", "0.6,0.4", "-o", "a")
    for flags in (["--proportion-map", "map.npy"], ["--layer-proportions", "layers.csv"]):
        mps(*common, *flags, "-o", "b")
        np.testing.assert_array_equal(realizations("b"), realizations("a"))
    write_grid("regions.png", regions := np.tri(30, 40))
    other = ROOT / "TI/channels_3facies.dat"
    mps(
        *common,
        "--ti",
        other,
        "--regions",
        "regions.png",
        "--rotation",
        0,
        "--rotation",
        30,
        "--scaling",
        "2,1",
        "-o",
        "c",
    )
    zones = [Zone(IMAGE, 0, (1, 2)), Zone(read_grid(other).values, 30, (1, 2))]
    np.testing.assert_array_equal(realizations("c"), ensemble(1, (30, 40), regions=regions, zones=zones))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"proportions": [0.5, 0.6]}, "sum to 1"),
        ({"proportions": [0.2, 0.3, 0.5]}, "each of the 2 categories"),
        ({"proportions": [0.5, 0.5], "balance_passes": 1}, "cannot go with"),
        ({"zones": [Zone(), Zone()]}, "need a region map"),
        ({"regions": np.eye(8), "zones": [Zone()]}, "2 labels"),
        ({"regions": np.eye(9), "zones": [Zone()] * 2}, "is 9x9, but the grid is 8x8"),
        ({"zones": [Zone(scaling=0)]}, "scaling factors"),
    ],
)
def test_bad_controls_are_named(options, message):
    with pytest.raises(MpsError, match=message):
        Snesim(IMAGE, (8, 8), **options)
