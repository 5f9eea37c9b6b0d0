"""`summarize`, `mps summarize` and `--summary`, against NumPy on the whole stack."""

import csv
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mps_cli import Geometry, Grid, MpsError, generate, read_grid, summarize, write_grid
from mps_cli.cli import cli
from tests.support import gslib, realizations, write


def expected(stack, continuous):
    stack = np.asarray(stack, float)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        if continuous:
            percentiles = {f"p{p}": np.nanpercentile(stack, p, axis=0) for p in (10, 50, 90)}
            return {"mean": np.nanmean(stack, axis=0), "std": np.nanstd(stack, axis=0), **percentiles}
        labels, known = np.unique(stack[stack == stack]), (stack == stack).sum(axis=0)
        shares = np.array([(stack == label).sum(axis=0) / known for label in labels])
        gaps = np.where(known, 0, np.nan)
        return {f"probability_{label:g}": share for label, share in zip(labels, shares, strict=True)} | {
            "most_likely": labels[shares.argmax(axis=0)] + gaps,
            "entropy": -np.nansum(shares * np.log(shares), axis=0) / np.log(max(len(labels), 2)) + gaps,
        }


def assert_maps(found, stack, continuous):
    for name, values in expected(stack, continuous).items():
        np.testing.assert_allclose(found(name), values, rtol=1e-12, atol=1e-12, err_msg=name)


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@given(st.integers(0, 999), st.integers(1, 12), st.sampled_from([(7,), (4, 5), (2, 3, 4)]), st.booleans())
def test_maps_are_exact_in_any_order(seed, count, shape, continuous):
    random = np.random.default_rng(seed)
    stack = random.normal(size=(count, *shape)) if continuous else random.choice([-3.0, 0, 7], (count, *shape))
    stack[random.random(stack.shape) < 0.2 * (seed % 3)] = np.nan
    stack[0].flat[:2], stack[:, ..., -1] = (0.5, 0.25) if continuous else 7, np.nan
    found = summarize(iter(stack))
    assert set(found.maps) == set(expected(stack, continuous))
    assert_maps(found.maps.get, stack, continuous)
    np.testing.assert_equal(summarize(stack[::-1]).maps, found.maps)


def test_grids_that_turn_out_continuous_late_and_fill_many_blocks(monkeypatch):
    monkeypatch.setattr("mps_cli.summaries._BLOCK_VALUES", 1)
    random = np.random.default_rng(1)
    stack = [random.integers(10 * k, 10 * k + 30, (9, 11)) for k in range(6)] + [random.random((9, 11), np.float32)]
    stack[1] = np.where(np.eye(9, 11), np.nan, stack[1])
    found = summarize(stack, cell_size=(2, 3))
    assert_maps(found.maps.get, stack, True)
    for row, grid in zip(found.volumes, stack, strict=True):
        known = grid[grid == grid].astype(float)
        moments = {"mean": known.mean(), "std": known.std(), "min": known.min(), "max": known.max()}
        assert row == pytest.approx({"cells": known.size, "volume": 6 * known.size, "total": 6 * known.sum()} | moments)


def test_labels_volumes_and_a_cell_that_never_varies():
    grids = [
        Grid(np.float32([[0.1, 0.1, 2, 2]]), Geometry(cell_size=(2, 2, 5))),
        [[0.1, 0.1, 0.1, 0.1]],
        [[2, 2, 2, 0.1]],
    ]
    found = summarize(grids)
    assert found.labels == (0.1, 2) and [row["volume_2"] for row in found.volumes] == [40, 0, 60]
    assert [row["share_0.1"] for row in found.volumes] == [0.5, 1, 0.25]
    maps = summarize([[0.1]] * 7, continuous=True).maps
    assert [each.item() for each in maps.values()] == [0.1, 0, 0.1, 0.1, 0.1]


@pytest.mark.parametrize(
    ("grids", "options", "message"),
    [
        ([], {}, "no grid"),
        (Grid(np.eye(2)), {}, "several grids"),
        ([np.eye(2, 3), np.eye(3, 2)], {}, "grid 1: has 2x3 cells, but the first grid has 3x2"),
        ([[np.nan]], {}, "missing"),
        ([[np.inf]], {}, "infinite"),
        ([np.arange(99)], {"continuous": False}, "64 categories"),
        ([[1]], {"cell_size": (0, 1)}, "cell_size"),
        ([[0.5]], {"scratch": "absent"}, "temporary file to absent"),
    ],
)
def test_bad_input(folder, grids, options, message):
    with pytest.raises(MpsError, match=message):
        summarize(grids, **options)


def test_the_command_keeps_the_place_and_sets_another_summary_aside(mps):
    stack, place = np.random.default_rng(1).integers(0, 3, (3, 4, 5)), Geometry((10.0, 20.0, 0.0), (2.0, 5.0, 1.0))
    for name, grid in zip(names := ["=1+1.gslib", "a,b.gslib", "c.vti"], stack, strict=True):
        write_grid(name, grid, geometry=place)
    result = json.loads(mps("summarize", *names, "-o", "maps", "--json", "--strict").stdout)
    assert_maps(lambda name: read_grid(f"maps/{name}.gslib").values, stack, False)
    assert read_grid("maps/entropy.gslib").geometry == place
    rows = table("maps/volumes.csv")
    assert [row["realization"] for row in rows] == ["'=1+1.gslib", *names[1:]]
    volumes = (10 * (stack == 2).sum(axis=(1, 2))).tolist()
    assert [float(row["volume_2"]) for row in rows] == [row["volume_2"] for row in result["volumes"]] == volumes
    mps("summarize", *names, "-o", "maps", "--continuous", "--format", "png")
    assert_maps(lambda name: read_grid(f"maps/{name}.tif").values, stack, True)
    assert not list(Path("maps").glob("*.gslib")) and len(list(Path("maps").glob("earlier/*/*"))) == 7
    write_grid("moved.gslib", stack[0], geometry=place._replace(origin=(0, 1, 0)))
    assert "another origin" in mps("summarize", "c.vti", "moved.gslib", "-o", "b").stderr


def test_a_stacked_file_counts_whole_and_mixed_variables_are_named(mps):
    stack = np.random.default_rng(1).integers(0, 2, (3, 4, 5))
    write("one.out", gslib("5 4 1", ["facies"], stack.reshape(-1, 1)))
    write("two.out", gslib("5 4 1", ["other", "Facies"], [[9, value] for value in stack.flat]))
    for flags in (["one.out"], ["two.out", "--variable", "facies"]):
        assert "3 grids" in mps("summarize", *flags, "-o", "a", "--strict").stdout
        assert_maps(lambda name: read_grid(f"a/{name}.gslib").values, stack, False)
    assert "'entropy', 'most_likely'" in mps("summarize", "a/entropy.gslib", "a/most_likely.gslib", "-o", "b").stderr


@pytest.mark.parametrize(("command", "kind"), [("snesim-tree", "channels"), ("genesim", "texture")])
def test_a_simulators_summary_is_of_all_its_realizations_however_they_were_made(mps, command, kind):
    write_grid("ti.npy", generate(kind, (20, 24), scale=3))
    job = (command, "--ti", "ti.npy", "--size", "12x10", "--seed", 1, "--cell-size", "2,3", "--summary")
    mps(*job, "-n", 2, "-o", "a", "--threads", 1)
    mps(*job, "-n", 5, "-o", "a", "--threads", 3, "--resume")
    assert_maps(lambda name: read_grid(f"a/ti.npy_{name}.gslib").values, realizations("a"), kind == "texture")
    rows = table("a/ti.npy_volumes.csv")
    assert [row["realization"] for row in rows] == list("01234") and not Path("a/earlier").exists()
    assert sum(float(value) for key, value in rows[0].items() if key.startswith("volume")) == 720
    mps(*job, "-n", 2, "--first", 5, "-o", "a")
    assert len(table("a/ti.npy_from_5_volumes.csv")) == 2


@pytest.mark.parametrize(("format", "grids"), [("gslib", 3), ("npy", 6)])
def test_realizations_of_several_variables(mps, format, grids):
    from mps_cli.cli.running.simulator import Simulation, simulator

    class Pairs:
        shape, work, sample_bytes = (4, 5), 1, 1

        def sample(self, seed, index=0, progress=None):
            values = np.random.default_rng([seed, index]).random((4, 5))
            return np.stack([values > 0.5, values])

    @simulator(cli.get_command(None, "texture").settings, str)
    def texture(reporter, settings):
        """Makes two variables."""
        return Simulation(settings, Pairs(), None, variables=["facies", "k/h"])

    write_grid("ti.npy", np.eye(3))
    for count in "23":
        line = ["--ti", "ti.npy", "-n", count, "--seed", "1", "-o", "a", "--format", format, "--resume", "--summary"]
        texture.main(line, standalone_mode=False)
    stack = np.array([Pairs().sample(1, index) for index in range(3)])
    assert len(list(Path("a").glob("*_sg_*"))) == grids
    assert_maps(lambda name: read_grid(f"a/ti.npy_facies_{name}.{format}").values, stack[:, 0], False)
    assert_maps(lambda name: read_grid(f"a/ti.npy_k-h_{name}.{format}").values, stack[:, 1], True)


def test_a_folder_of_pictures_is_not_taken_for_an_ensemble_in_silence(mps):
    for index in range(3):
        write_grid(f"run/ti_sg_{index}.tif", generate("channels", (20, 30), seed=index + 1))
    assert "slices of one volume" in mps("summarize", "run", "-o", "whole").stderr
    assert mps("summarize", *sorted(Path("run").iterdir()), "-o", "each").stderr == ""
