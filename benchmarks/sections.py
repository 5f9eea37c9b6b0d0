"""Volumes from 2D sections: flow and shape against the volumes that the sections came from, and speed."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mps_cli import Anneal, AnnealModel, Superdim, flow, read_grid, stats

from .harness import DATA, MPS, calls, process, processes, table, verdict

SHAPE = (128, 128, 128)
HEADER = ["Volume", "Share", "Surface", "Oblique surface", "Connected", "Euler number", "Conductivity", "Must", "Aim"]


class Measures(NamedTuple):
    share: float
    surface: float  # the share of neighbours along the axes that differ
    oblique: float  # the same along a cube's diagonal, which no window holds as a row
    connected: float  # the share of the phase in its largest cluster
    euler: float
    conductivity: float

    def row(self, name: str, *verdicts: str) -> list[str]:
        texts = [
            f"{value:{form}}" for value, form in zip(self, (".4f", ".4f", ".4f", ".3f", ".0f", ".4f"), strict=True)
        ]
        return [name, *texts, *(verdicts or ("", ""))]


def conductivity(volume: np.ndarray, phase: int, axis: str) -> float:
    return flow(volume, phase=phase, axes=axis)["conductivity"][axis]


def measure(volumes: Sequence[np.ndarray], phase: int) -> Measures:
    """The mean. Flow is solved along z in the first volume, along y in the next, and so on."""
    rows = []
    for volume, axis in zip(volumes, itertools.cycle("zyx")):
        cells, own = volume == phase, stats.Phase(volume, phase)
        surface = np.mean([np.diff(cells, axis=n).mean() for n in range(3)])
        oblique = (cells[1:, 1:, 1:] != cells[:-1, :-1, :-1]).mean()
        largest, euler = stats.Clusters(own, "face").largest_share, stats.euler_number(own)
        rows.append([own.fraction, surface, oblique, largest, euler, conductivity(volume, phase, axis)])
    return Measures(*np.mean(rows, axis=0))


def corners(volume: np.ndarray) -> list[np.ndarray]:
    return [volume[part] for part in itertools.product((slice(128), slice(-128, None)), repeat=3)]


def made(model: AnnealModel) -> list[np.ndarray]:
    sampler = Anneal(model, SHAPE)
    return [sampler.sample(1, index) for index in range(4)]


def within(value: float, wanted: float, error: float) -> bool:
    return abs(value / wanted - 1) <= error


def berea(folder: Path) -> None:
    volume = read_grid(DATA / "berea.npz").values
    real = measure(corners(volume), 1)
    rows = [real.row("Berea, eight 128³ parts")]
    for z in (0, 200):
        ours = measure(made(AnnealModel(volume[z])), 1)
        must = abs(ours.share - volume[z].mean()) <= 0.005 and within(ours.surface, real.surface, 0.08)
        must &= ours.connected >= 0.95 and within(real.conductivity, ours.conductivity, 0.3)
        aim = within(real.conductivity, ours.conductivity, 0.15) and within(ours.euler, real.euler, 0.3)
        verdicts = verdict(must, "0.005, 8%, 95%, formation factor 30%"), verdict(aim, "15%, Euler number 30%")
        rows.append(ours.row(f"From z = {z}", *verdicts))
    table(HEADER, rows)


def electrode(folder: Path) -> None:
    volume, rows = read_grid(DATA / "electrode.npz").values, []
    parts, samples = [corners(volume)[n] for n in (0, 3, 5, 6)], made(AnnealModel(volume[100]))
    for phase, name in enumerate(("Pore", "Particle", "Binder")):
        real, ours = measure(parts, phase), measure(samples, phase)
        must = abs(ours.share - (volume[100] == phase).mean()) <= 0.01 and within(ours.surface, real.surface, 0.06)
        must &= within(ours.conductivity, real.conductivity, 0.4)
        verdicts = verdict(must, "0.01, 6%, 40%"), verdict(within(ours.conductivity, real.conductivity, 0.2), "20%")
        rows += [real.row(f"{name}, four 128³ parts"), ours.row(f"{name}, from z = 100", *verdicts)]
    table(HEADER, rows)


def layered_volume() -> np.ndarray:
    """Smoothed noise above a threshold, with lenses twice as long as wide and four times as long as thick."""
    noise = np.random.default_rng(1).standard_normal((256, 256, 256), np.float32)
    field = ndimage.gaussian_filter(noise, (1.5, 3, 6), mode="wrap")
    return (field > 0.385 * field.std()).view(np.uint8)


def layered(folder: Path) -> None:
    volume = layered_volume()
    groups = (
        [corners(volume)[n] for n in (0, 7)],
        made(AnnealModel(volume[128], xz=volume[:, 128], yz=volume[..., 128])),
    )
    real, ours = ([np.mean([conductivity(each, 1, axis) for each in group]) for axis in "xyz"] for group in groups)
    rows = {"Two 128³ parts": real, "From three sections": ours}
    table(["Conductivity", "x", "y", "z"], [[name, *(f"{k:.4f}" for k in row)] for name, row in rows.items()])
    print(verdict(list(np.argsort(real)) == list(np.argsort(ours)), "the order is kept"))
    print(verdict(all(within(*pair, 0.3) for pair in zip(ours, real, strict=True)), "each within 30%"))


def methods(folder: Path) -> None:
    """Berea at half resolution, as in the benchmarks of superdim. Training and target do not overlap."""
    rock = read_grid(DATA / "berea.npz").values[::2, ::2, ::2]
    training, target = rock[:72], rock[72:, :128, :128]
    samplers = {
        "`superdim`, from the training volume": Superdim(training, target[0], len(target), porosity=target.mean()),
        "`anneal`, from the training volume": Anneal(training, SHAPE, porosity=target.mean()),
        "`anneal`, from the target's first layer, 200²": Anneal(rock[72], SHAPE, porosity=target.mean()),
    }
    rows = [measure([target] * 3, 1).row("Target")]
    rows += [measure([each.sample(1, n) for n in range(3)], 1).row(name) for name, each in samplers.items()]
    table(HEADER[:-2], [row[:-2] for row in rows])


def speed(folder: Path) -> None:
    volume = read_grid(DATA / "berea.npz").values
    images = {"volume": volume, "section": volume[0], "three": read_grid(DATA / "electrode.npz").values[100]}
    for name, image in images.items():
        np.save(folder / f"{name}.npy", image)
    common = [MPS, "anneal", "--seed", 1, "--threads", 1, "--format", "npy", "-o", "ours", "--ti"]
    runs = processes([[*common, f"{name}.npy", "--size", "128x128x128"] for name in images], folder, 3)
    samplers = [Anneal(image, SHAPE) for image in images.values()]
    alone = calls([lambda sampler=sampler: sampler.sample(1) for sampler in samplers], 1)
    runs.append(process([*common, "section.npy", "--size", "400x400x400"], folder))
    names = ["Berea's volume, 128³", "A section of it, 128³", "An electrode's section, 128³", "Berea's section, 400³"]
    table(
        ["From", "Whole command", "Memory", "`Anneal.sample` alone"],
        [
            [name, f"{run.seconds:.2f} s", f"{run.megabytes:.0f} MB", f"{seconds:.2f} s" if seconds else ""]
            for name, run, seconds in zip(names, runs, [*alone, 0], strict=True)
        ],
    )
    two, three, large = alone[1] / alone[0], alone[2] / alone[0], runs[3].seconds / alone[1] * (128 / 400) ** 3
    print(verdict(two <= 2, f"two phases take {two:.2f}× the time from a volume; 2×"), verdict(two <= 0.5, "0.5×"))
    print(verdict(three <= 5, f"three phases take {three:.2f}×; 5×"))
    print(verdict(large <= 1.3 and runs[3].megabytes < 2000, f"400³ takes {large:.2f}× the time per cell; 1.3×, 2 GB"))


CASES = {
    "sections-berea": berea,
    "sections-electrode": electrode,
    "sections-layered": layered,
    "sections-methods": methods,
    "sections-speed": speed,
}
