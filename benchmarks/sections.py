"""Volumes from 2D sections: flow and shape against the volumes that the sections came from, and speed."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mps_cli import Anneal, AnnealModel, Superdim, SuperdimModel, flow, read_grid, stats
from mps_cli.annealing.sampled.realization import LevelAnnealing
from mps_cli.annealing.sampled.windows import MOST_SPACINGS, OBLIQUE, windows_of
from mps_cli.parallel import no_progress

from .harness import DATA, MPS, calls, process, processes, table, verdict
from .superdim import CROPS, crops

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


def conductivity(volume: np.ndarray, phase: int, axes: str) -> float:
    found = flow(volume, phase=phase, axes=axes)["conductivity"]
    return np.mean([found[axis] for axis in axes])


def measure(volumes: Sequence[np.ndarray], phase: int, axes: Sequence[str] = ("xyz",)) -> Measures:
    """The mean. Flow is solved along the first of `axes` in the first volume, and so on."""
    rows = []
    for volume, axis in zip(volumes, itertools.cycle(axes)):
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
    rows.append(measure(made(AnnealModel(list(volume[12::25]))), 1).row("From 16 other sections, pooled"))
    table(HEADER, rows)


def electrode(folder: Path) -> None:
    volume, rows = read_grid(DATA / "electrode.npz").values, []
    parts, samples = [corners(volume)[n] for n in (0, 3, 5, 6)], made(AnnealModel(volume[100]))
    from_volume = made(AnnealModel(volume))
    for phase, name in enumerate(("Pore", "Particle", "Binder")):
        real, ours, other = (measure(each, phase, "zyx") for each in (parts, samples, from_volume))
        must = abs(ours.share - (volume[100] == phase).mean()) <= 0.01 and within(ours.surface, real.surface, 0.06)
        must &= within(ours.conductivity, real.conductivity, 0.4)
        verdicts = verdict(must, "0.01, 6%, 40%"), verdict(within(ours.conductivity, real.conductivity, 0.2), "20%")
        rows += [real.row(f"{name}, four 128³ parts"), ours.row(f"{name}, from z = 100", *verdicts)]
        rows.append(other.row(f"{name}, from the volume"))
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
    print(">", verdict(list(np.argsort(real)) == list(np.argsort(ours)), "the order is kept"))
    print(">", verdict(all(within(*pair, 0.3) for pair in zip(ours, real, strict=True)), "each within 30%"))


def finished(volume: np.ndarray, model: AnnealModel) -> np.ndarray:
    """Anneals the finest level alone, starting from this volume, with every kind of window."""
    plan, reach = Anneal(model, volume.shape, porosity=volume.mean())._method._plan, 1 << MOST_SPACINGS
    level = plan.levels[0]._replace(windows=windows_of(OBLIQUE + 1, MOST_SPACINGS), border=(reach,) * 3)
    box, plan = level.box(margin=False), plan._replace(levels=[level, *plan.levels[1:]])
    margins = [(part.start, size - part.stop) for part, size in zip(box, level.shape, strict=True)]
    cells = np.pad(volume, margins, "symmetric")
    LevelAnnealing(plan, 0, cells, 1, no_progress).cool(np.geomspace(0.3, 0.02, 14), 0)
    return cells[box]


def methods(folder: Path) -> None:
    """Each method makes one volume for each target, with its porosity. `superdim` and `--hard` get its first layer."""
    for resolution in CROPS:
        training, targets = crops(resolution)
        blocks, frozen, sections = SuperdimModel(training), AnnealModel(training), AnnealModel(list(training[::4]))
        groups = {"Three targets": targets}
        for index, target in enumerate(targets):
            hard, porosity = np.full(SHAPE, np.nan), target.mean()
            hard[0] = target[0]
            grown = Superdim(blocks, target[0], len(target), porosity=porosity).sample(1, index)
            volumes = {
                "`superdim`": grown,
                "`superdim`, then annealed": finished(grown, sections),
                "`anneal --hard`, from the volume": Anneal(frozen, SHAPE, porosity=porosity, hard=hard),
                "`anneal --hard`, from its sections": Anneal(sections, SHAPE, porosity=porosity, hard=hard),
            }
            for name, each in volumes.items():
                groups.setdefault(name, []).append(each.sample(1, index) if isinstance(each, Anneal) else each)
        rows = [measure(volumes, 1).row(name)[:-2] for name, volumes in groups.items()]
        table([f"{resolution} resolution", *HEADER[1:-2]], rows)


def speed(folder: Path) -> None:
    volume = read_grid(DATA / "berea.npz").values
    images = {"volume": volume, "section": volume[0], "three": read_grid(DATA / "electrode.npz").values[100]}
    for name, image in images.items():
        np.save(folder / f"{name}.npy", image)
    common = [MPS, "anneal", "--seed", 1, "--threads", 1, "--format", "npy", "-o", "ours", "--ti"]
    runs = processes([[*common, f"{name}.npy", "--size", "128x128x128"] for name in images], folder, 1)
    samplers = [Anneal(image, SHAPE) for image in images.values()]
    alone = calls([lambda sampler=sampler: sampler.sample(1) for sampler in samplers], 3)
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
    print(">", verdict(two <= 2, f"two phases, {two:.2f}× the time from a volume; 2×"), verdict(two <= 0.5, "0.5×"))
    print(">", verdict(three <= 5, f"three phases, {three:.2f}×; 5×"))
    print(">", verdict(large <= 1.3 and runs[3].megabytes < 2000, f"400³, {large:.2f}× the time per cell; 1.3×, 2 GB"))


SPEED = {"sections-speed": speed}
QUALITY = {
    "sections-berea": berea,
    "sections-electrode": electrode,
    "sections-layered": layered,
    "sections-methods": methods,
}
