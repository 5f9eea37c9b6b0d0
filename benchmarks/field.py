"""One realization at field size: beside release 0.2.0, on one and two threads, and how far threads could go."""

import filecmp
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import ndimage

import mps_cli
from mps_cli.sequential import crew

from .harness import DATA, MPS, ROOT, process, processes, table, verdict

RELEASE = "92311c0"


class Job(NamedTuple):
    name: str
    image: str
    command: str
    size: str = "150x150x45"
    flags: tuple[str, ...] = ()
    must: float = 1.5


JOBS = (
    Job("Turbidite", "turbidite.SGEMS", "snesim-tree"),
    Job("Fluvial", "fluvial.npy", "snesim-tree"),
    Job("Fluvial, `--quality high`", "fluvial.npy", "snesim-tree", flags=("--quality", "high"), must=2),
    Job("5 million cells, two categories", "large.npy", "snesim-tree"),
    Job("Turbidite, `genesim`, 80×80×30", "turbidite.SGEMS", "genesim", "80x80x30"),
)


def write_images(folder: Path) -> None:
    shutil.copy(DATA / "turbidite_3d.SGEMS", folder / "turbidite.SGEMS")
    np.save(folder / "fluvial.npy", mps_cli.read_grid(DATA / "fluvsim_3d.npz").values[:50])
    noise = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal((80, 250, 250), np.float32), 2)
    np.save(folder / "large.npy", (noise > np.quantile(noise, 0.7)).astype(np.uint8))


def released_command() -> list[str]:
    """Builds the release from git's history, once."""
    source = ROOT / "build" / RELEASE
    if not (source / "built").exists():
        source.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
        for step in (["setup.py", "build_ext", "--inplace"], ["-m", "compileall", "mps_cli"]):
            subprocess.run([sys.executable, *step], cwd=source, capture_output=True, check=True)
        (source / "built").touch()
    return ["env", f"PYTHONPATH={source}", sys.executable, "-m", "mps_cli"]


def field(folder: Path) -> None:
    release, rows = released_command(), []
    assert "0.2.0" in subprocess.run([*release, "--version"], cwd=folder, capture_output=True, text=True).stdout
    write_images(folder)
    for job in JOBS:
        words = [job.command, "--ti", job.image, "--size", job.size, *job.flags, "--seed", 1]
        shutil.rmtree(folder / "released", ignore_errors=True)
        old = process([*release, *words, "--threads", 1, "-o", "released"], folder)
        one, two = processes([[MPS, *words, "--threads", n, "-o", "ours"] for n in (1, 2)], folder, 3)
        name = f"{job.image}_sg_0.gslib"
        assert filecmp.cmp(folder / "released" / name, folder / "ours" / name, shallow=False), job.name
        gain, scaling = old.seconds / one.seconds, one.seconds / two.seconds
        times = f"{old.seconds:.1f} s", f"{one.seconds:.1f} s ({gain:.1f}×)", f"{two.seconds:.1f} s ({scaling:.2f}×)"
        targets = verdict(gain >= job.must, f"{job.must}× on one"), verdict(scaling >= 1.6, "1.6× on two")
        rows.append([job.name, *times, f"{one.megabytes:.0f} MB", *targets])
    table(["Job", "0.2.0", "One thread", "Two threads", "Memory", "Target", "Target"], rows)


def dependencies(folder: Path) -> None:
    """Runs each job with that many threads, and counts its queries against those that had to follow one another."""
    write_images(folder)
    rows, kernel = [], crew.Crew
    for job in (JOBS[1], JOBS[2], JOBS[4]):  # the other two have the first one's template and path
        image, shape = mps_cli.read_grid(folder / job.image).values, tuple(map(int, job.size.split("x")))[::-1]
        if job.command == "genesim":
            model = mps_cli.Genesim(image, shape)
        else:
            model = mps_cli.Snesim(image, shape, realizations=1, **(mps_cli.high_quality(image) if job.flags else {}))
        row = [job.name]
        for threads in (2, 16, 64):
            formed = []

            def form(walk, *others, formed=formed):
                formed.append((kernel(walk, *others), walk, walk.done))
                return formed[-1][0]

            with mock.patch.object(crew, "Crew", form):
                mps_cli.simulate(model, seed=1, threads=threads)
            alone = model.work - sum(walk.done - first for _, walk, first in formed)
            row.append(f"{model.work / (alone + sum(each.turns for each, *_ in formed)):.1f}×")
        rows.append(row)
    table(["Job", "2 cores", "16 cores", "64 cores"], rows)


SPEED = {"field": field}
QUALITY = {"field-dependencies": dependencies}
