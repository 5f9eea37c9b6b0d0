"""Super-dimension reconstruction of Berea sandstone, mostly at half resolution. No target overlaps the training."""

from functools import cache
from pathlib import Path

import numpy as np

from mps_cli import stats
from mps_cli._kernels.superdim.dictionary import classes
from mps_cli.parallel import no_progress
from mps_cli.superdim import Superdim, SuperdimModel

from .harness import DATA, MPS, calls, process, table, verdict

PAPER = {"surround": False, "mend": False, "correlation": False}
VARIANTS = {
    "Default": {},
    "`--no-rotations`": {"rotations": False},
    "`--no-classes`": {"classes": False},
    "`--embedding`": {"embedding": True},
    "`--no-surround`": {"surround": False},
    "`--no-mend`": {"mend": False},
    "`--no-correlation`": {"correlation": False},
    "`--block 3`": {"block": 3},
    "Original method": PAPER | {"rotations": False, "classes": False},
    "and rotations": PAPER | {"classes": False},
    "and classes": PAPER,
    "and embedding: the paper's": PAPER | {"embedding": True},
}


# The step between voxels, and the first (z, y, x) of each 128³ target. Those at half resolution overlap each other.
CROPS = {
    "Half": (2, [(72, 0, 0), (72, 72, 72), (72, 0, 72)]),
    "Full": (1, [(144, 0, 0), (272, 272, 272), (200, 136, 200)]),
}


@cache
def crops(resolution: str) -> tuple[np.ndarray, list[np.ndarray]]:
    """The training volume, of 200×200×72 voxels, and the targets."""
    step, corners = CROPS[resolution]
    rock = np.load(DATA / "berea.npz")["grid"][::step, ::step, ::step]
    return rock[:72, :200, :200].copy(), [rock[z : z + 128, y : y + 128, x : x + 128].copy() for z, y, x in corners]


def berea() -> tuple[np.ndarray, np.ndarray]:
    training, targets = crops("Half")
    return training, targets[0]


@cache
def learned(block: int, rotations: bool) -> SuperdimModel:
    return SuperdimModel(berea()[0], block=block, rotations=rotations)


def sampler(block: int = 5, rotations: bool = True, **options: bool) -> Superdim:
    target = berea()[1]
    return Superdim(learned(block, rotations), target[0], len(target), porosity=target.mean(), **options)


def measure(volume: np.ndarray) -> dict[str, np.ndarray]:
    pores = stats.Phase(volume, 1)
    curves, surface = stats.autocorrelation(stats.two_point(pores, 19)), stats.specific_surface(pores)
    clusters = [stats.Clusters(pores, connectivity) for connectivity in ("full", "face")]
    return {
        "porosity": pores.fraction,
        "autocorrelation": [curves[axis] for axis in "xyz"],
        "surface": [surface[axis] for axis in "xyz"],
        "largest": [each.largest_share for each in clusters],
        "clusters": [each.count for each in clusters],
    }


def mean_of(function, volumes) -> dict[str, np.ndarray]:
    results = [function(volume) for volume in volumes]
    return {name: np.mean([result[name] for result in results], axis=0) for name in results[0]}


def errors(volumes, target: np.ndarray) -> dict[str, np.ndarray]:
    found, wanted = mean_of(measure, volumes), mean_of(measure, [target])
    return {
        "porosity": found["porosity"] - wanted["porosity"],
        "autocorrelation": np.abs(found["autocorrelation"] - wanted["autocorrelation"]).max(axis=1),
        "surface": found["surface"] / wanted["surface"] - 1,
        "largest": found["largest"] - wanted["largest"],
        "clusters": found["clusters"] / wanted["clusters"],
    }


def listed(values, form: str) -> str:
    return ", ".join(form.format(value) for value in np.atleast_1d(values))


def topology(volume: np.ndarray) -> dict[str, object]:
    pores = stats.Phase(volume, 1)
    curves = stats.Clusters(pores).two_point(20)
    return {
        "Euler number after 0 to 4 erosions": stats.euler_curve(pores, 4),
        **{f"C2 along {axis} at 2, 5, 10, 20": curves[axis][[2, 5, 10, 20]] for axis in "xyz"},
        **{name.replace("_", " ").capitalize(): value for name, value in stats.pore_network(pores).items()},
    }


def quality(folder: Path) -> None:
    target, model = berea()[1], sampler()
    volumes = np.array([model.sample(1, index) for index in range(5)])
    found = errors(volumes, target)
    found["quarters"] = volumes.reshape(5, 4, -1).mean(axis=(0, 2)) - target.mean()
    rows = [
        ("Porosity", "porosity", "{:+.4f}", 0.002),
        ("Porosity of each quarter along z", "quarters", "{:+.4f}", 0.01),
        ("Autocorrelation along x, y, z", "autocorrelation", "{:.3f}", 0.05),
        ("Specific surface along x, y, z", "surface", "{:+.1%}", 0.1),
        ("Share in the largest cluster (26, 6 neighbours)", "largest", "{:+.3f}", 0.05),
        ("Number of clusters (26, 6 neighbours)", "clusters", "{:.2f}×", 1.5),
    ]
    worst = {key: np.abs(value).max() for key, value in found.items()}
    worst["clusters"] = max(worst["clusters"], 1 / found["clusters"].min())
    table(
        ["Mean of 5, against the target", "Error", "Target"],
        [
            [name, listed(found[key], form), verdict(worst[key] <= most, form.replace("+", "").format(most))]
            for name, key, form, most in rows
        ],
    )
    columns = [mean_of(topology, each) for each in ([target], volumes)]
    forms = {name: "{:.0f}" if np.abs(value).max() >= 100 else "{:.3g}" for name, value in columns[0].items()}
    table(
        ["In voxels", "Target", "Mean of 5"],
        [[name, *(listed(column[name], form) for column in columns)] for name, form in forms.items()],
    )


ERRORS = ["Porosity", "Autocorrelation", "Surface", "Largest cluster", "Clusters"]


def error_row(name: str, model: Superdim, target: np.ndarray) -> list[str]:
    """The mean of 3, along the worst axis."""
    found = errors([model.sample(1, index) for index in range(3)], target)
    return [
        name,
        f"{found['porosity']:+.4f}",
        f"{found['autocorrelation'].max():.3f}",
        f"{max(found['surface'], key=abs):+.0%}",
        listed(found["largest"], "{:+.3f}"),
        listed(found["clusters"], "{:.2f}×"),
    ]


def on_crops(folder: Path) -> None:
    rows = []
    for resolution, (_, corners) in CROPS.items():
        training, targets = crops(resolution)
        blocks = SuperdimModel(training)
        for (z, y, x), target in zip(corners, targets, strict=True):
            model = Superdim(blocks, target[0], len(target), porosity=target.mean())
            rows.append(error_row(f"{resolution} resolution, from {x}, {y}, {z}", model, target))
    table(["Mean of 3", *ERRORS], rows)


def variants(folder: Path) -> None:
    rows = [error_row(name, sampler(**options), berea()[1]) for name, options in VARIANTS.items()]
    table(["Mean of 3", *ERRORS], rows)


def speed(folder: Path) -> None:
    training, target = berea()
    np.save(folder / "training.npy", training)
    np.save(folder / "slice.npy", target[0])
    learning = process([MPS, "superdim", "--ti", "training.npy", "--save-model", "berea.npz"], folder)
    whole = process([MPS, "superdim", "--model", "berea.npz", "--reference", "slice.npy", "--depth", 128], folder)

    model = sampler()
    wide = Superdim(model.learned, np.pad(target[0], (0, 272), "symmetric"), 400, porosity=model.porosity)
    classless = sampler(classes=False)
    small, unclassed = calls([lambda: model.sample(1), lambda: classless.sample(1)], 3)
    (large,) = calls([lambda: wide.sample(1)], 1)
    growth = large / wide.work / (small / model.work)

    asked = []
    model._grow(1, no_progress, asked)
    finder, queries = model._finder(), np.concatenate(asked)
    some = queries[::100].copy()
    is_same = np.array_equal(finder.nearest(some), finder.nearest(some, by_scan=True))
    indexed, scanned = calls([lambda: finder.nearest(queries), lambda: finder.nearest(some, by_scan=True)], 3)
    indexed, scanned = indexed / len(queries), scanned / len(some)
    contexts = np.diff(model.learned.index.class_starts)[classes(some, model.learned.block)].mean()
    table(
        ["One thread", "Measured", "Target"],
        [
            [
                f"Command that learns and saves {len(model.learned.index.blocks):,} blocks",
                f"{learning.seconds:.1f} s, {learning.megabytes:.0f} MB",
                verdict(learning.seconds <= 15 and learning.megabytes <= 1500, "15 s, 1,500 MB"),
            ],
            ["One 128³ volume", f"{small:.2f} s", f"{verdict(small <= 5, '5 s')}; {verdict(small <= 1, '1 s')}"],
            ["The same with `--no-classes`", f"{unclassed:.2f} s", ""],
            ["Command that loads, grows and writes it", f"{whole.seconds:.2f} s, {whole.megabytes:.0f} MB", ""],
            ["One 400³ volume", f"{large:.1f} s, {growth:.2f}× the time per voxel", verdict(growth <= 1.5, "1.5×")],
            [
                "One search: by the tree, and by our own scan of the class",
                f"{indexed * 1e6:.1f} µs, and {scanned * 1e6:.0f} µs at {scanned / contexts * 1e9:.1f} ns a context",
                verdict(is_same and scanned >= 100 * indexed, "same candidates, 100×"),
            ],
        ],
    )


SPEED = {"superdim-speed": speed}
QUALITY = {"superdim-quality": quality, "superdim-crops": on_crops, "superdim-variants": variants}
