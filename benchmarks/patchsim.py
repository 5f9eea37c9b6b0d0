"""Patch simulation beside SNESIM: quality at the defaults, and speed on a reservoir of a million cells."""

import itertools
from pathlib import Path

import numpy as np

from mps_cli import Patchsim, Snesim, compare, flow, generate, high_quality, read_grid, simulate, stats
from mps_cli.grid import compact
from mps_cli.parallel import granting

from .harness import DATA, MPS, calls, process, processes, table, verdict

RESERVOIR = (45, 150, 150)


def image(name: str) -> np.ndarray:
    return compact(read_grid(DATA / name).values)


def ensemble(model, count: int) -> np.ndarray:
    """On one thread, since quality cases run side by side."""
    return simulate(model, count, seed=1, threads=1)


def mean_of(grids, label: int, *keys: str) -> list[float]:
    found = [stats.morphology(grid)[str(label)] for grid in grids]
    return [float(np.mean([each[key] for each in found])) for key in keys]


def conductivity(grids, label: int, axis: str) -> float:
    """The mean along an axis, at a contrast of 1000."""
    found = [flow(np.where(grid == label, 1, 0), conductivity={0: 1, 1: 1000}, axes=axis) for grid in grids]
    return float(np.mean([each["conductivity"][axis] for each in found]))


def copied(source: np.ndarray, grids) -> float:
    return float(np.mean([stats.largest_copy(source, grid).side for grid in grids]))


def share_error(source: np.ndarray, grids: np.ndarray) -> float:
    return max(abs(np.mean(grids == label) - np.mean(source == label)) for label in np.unique(source))


def reservoir(folder: Path) -> None:
    whole, rows = image("fluvsim_3d.npz"), []
    source, truth = whole[50:], whole[:45, :150, :150]
    windows = [source[2:47, y : y + 150, x : x + 150] for y, x in itertools.product((0, 50, 100), repeat=2)]
    bodies, surface = mean_of(windows, 1, "bodies")[0], mean_of([source], 1, "surface")[0]
    ys, xs = np.random.default_rng(1).integers(1, 149, (2, 12))
    wells = np.full(RESERVOIR, np.nan)
    wells[:, ys, xs] = truth[:, ys, xs]
    z, y, x = np.nonzero(wells > 0)

    def sideways(grids) -> float:
        steps = ((0, 1), (1, 0), (0, -1), (-1, 0))
        return float(np.mean([grid[z, y + i, x + j] == grid[z, y, x] for grid in grids for i, j in steps]))

    model = Patchsim(source, RESERVOIR)
    for name, hard in (("No data", None), ("12 wells", wells)):
        grids = ensemble(model.with_hard(hard), 8)
        found, area = mean_of(grids, 1, "bodies", "surface")
        is_met = 1 / 1.5 <= found / bodies <= 1.5 and abs(area / surface - 1) <= 0.1
        if hard is None:
            overall = compare(source, grids)["verdict"]["overall"]
            more = f"shares off by {share_error(source, grids):.3f}; copied cube {copied(source, grids):.0f}; {overall}"
            is_met &= share_error(source, grids) <= 0.02
        else:
            more = f"well cells like their sides: {sideways(grids):.2f} (truth {sideways([truth]):.2f})"
            is_met &= abs(sideways(grids) - sideways([truth])) <= 0.15
        rows.append([name, f"{found:.0f}", f"{area:.3f}", more, verdict(is_met, "1.5×, 10%, 0.02 or 0.15")])
    table(["Fluvial", f"Bodies ({bodies:.0f})", f"Surface ({surface:.3f})", "Other measures", "Target"], rows)


def turbidite(folder: Path) -> None:
    source = image("turbidite_3d.SGEMS")
    grids = ensemble(Patchsim(source), 8)
    ratio, error = conductivity(grids, 3, "x") / conductivity([source], 3, "x"), share_error(source, grids)
    bodies = mean_of(grids, 3, "bodies")[0] / mean_of([source], 3, "bodies")[0]
    row = [f"{ratio:.2f}", f"{error:.3f}", f"{bodies:.1f}×", f"{copied(source, grids):.0f}"]
    is_met = abs(ratio - 1) <= 0.15 and error <= 0.02
    table(["Conductivity", "Shares off by", "Bodies", "Copied cube", "Target"], [[*row, verdict(is_met, "15%, 0.02")]])


def maps(folder: Path) -> None:
    """Images without channels are judged by their copies and variety alone."""
    axes = {"strebelle.dat": "x", "thin_channels.npz": "y", "meanders.npz": "x", "dunes.SGEMS": None}
    sources, rows = {name: image(name) for name in axes} | {"small discs": generate("discs", (250, 250), scale=8)}, []
    for name, source in sources.items():
        axis, shares, found = axes.get(name), np.unique(source, return_counts=True)[1] / source.size, {}
        for method, model in (("high", Snesim(source, **high_quality(source))), ("patchsim", Patchsim(source))):
            grids = ensemble(model, 20)
            found[method] = (
                conductivity(grids, 1, axis) / conductivity([source], 1, axis) if axis else None,
                np.mean([stats.pattern_divergence(source, grid, 3) for grid in grids]),
                mean_of(grids, 1, "loose_ends")[0] if axis else None,
                copied(source, grids),
                np.mean(grids[1:] != grids[:-1]) / (1 - shares @ shares),
            )
            rows.append([name, method, *("" if value is None else f"{value:.3g}" for value in found[method]), ""])
        (ratio, divergence, ends, side, variety), high = found["patchsim"], found["high"]
        is_met = side <= 1.5 * high[3] and variety >= 0.9
        if axis:
            is_met &= ends <= 3 if "meanders" in name else abs(ratio - 1) <= 0.12 and divergence <= 0.6 * high[1]
        rows[-1][-1] = verdict(is_met, "like the image, no copy" if axis else "no copy")
    table(["Image", "Method", "Conductivity", "Divergence", "Loose ends", "Copied square", "Variety", "Target"], rows)


def with_data(folder: Path) -> None:
    channels, discs = image("thin_channels.npz"), generate("discs", (500, 750), scale=50, fraction=0.35, overlap=True)
    pairs = {"thin channels": (channels[:, :250], channels[:, 250:]), "discs": (discs[:, :500], discs[:250, 500:])}
    rows = []
    for (name, (source, truth)), share in itertools.product(pairs.items(), (0.003, 0.02)):
        hard = np.where(np.random.default_rng(1).random(truth.shape) < share, truth, np.nan)
        models = (method(source, truth.shape, hard=hard) for method in (Snesim, Patchsim))
        plain, ours = (((ensemble(model, 20).mean(axis=0) - truth)[hard != hard] ** 2).mean() for model in models)
        rows.append([name, f"{share:.1%}", f"{plain:.4f}", f"{ours:.4f}", verdict(ours <= 1.15 * plain, "1.15×")])
    table(["Image", "Known", "Brier score: SNESIM", "Patchsim", "Target"], rows)


def trends(folder: Path) -> None:
    source, radius = image("trend.npz"), np.hypot(*np.indices((300, 300)) - 149.5)
    radius /= radius.max()
    grids, rings = (
        ensemble(Patchsim(source, radius.shape, aux=[("y", radius)]), 20),
        (radius * 4.999).astype(int),
    )
    rows_of = [source[np.round(radius[rings == i] * (len(source) - 1)).astype(int)] for i in range(5)]  # of equal y
    errors = [
        np.mean(grids[:, rings == i] == k) - np.mean(rows_of[i] == k) for i in range(5) for k in np.unique(source)
    ]
    rows = [["Shares in five rings", f"{np.abs(errors).max():.3f}", verdict(np.abs(errors).max() <= 0.05, "0.05")]]

    truth = np.stack([read_grid(DATA / "landsat.tif", variable=n).values[200:456, 250:506] for n in (1, 2, 3)])
    gaps = np.zeros(truth.shape[1:], bool)
    gaps[40:120, 30:130] = gaps[150:220, 150:225] = True
    known = {name: np.where(gaps, np.nan, band) for name, band in zip("RGB", truth, strict=True)}
    fills, gaps = ensemble(Patchsim(known, hard=known), 20), gaps & (truth == truth).all(axis=0)
    error = np.abs(np.mean([np.corrcoef(fill[:, gaps]) for fill in fills], axis=0) - np.corrcoef(truth[:, gaps])).max()
    new = {tuple(colour) for fill in fills for colour in fill[:, gaps].T} - set(map(tuple, truth[:, ~gaps].T))
    rows.append(
        [f"Bands' correlations; {len(new)} new colours", f"{error:.3f}", verdict(error <= 0.03 and not new, "0.03")]
    )
    table(["", "Largest error", "Target"], rows)


def speed(folder: Path) -> None:
    source = image("fluvsim_3d.npz")[50:]
    np.save(folder / "ti.npy", source)
    job = ["--ti", "ti.npy", "--size", "150x150x45", "--seed", 1, "-o", "ours", "--threads"]
    one, two = processes([[MPS, "patchsim", *job, threads] for threads in (1, 2)], folder, 3)
    high = process([MPS, "snesim-tree", *job, 1, "--quality", "high"], folder)
    small, large, plain = Patchsim(source, RESERVOIR), Patchsim(source, (45, 474, 474)), Snesim(source, RESERVOIR)

    def sampling(model, threads: int):
        def sample() -> None:
            with granting(threads):
                model.sample(1)

        return sample

    further, shared = calls([sampling(small, 1), sampling(small, 2)], 5)
    tenfold, snesim = calls([sampling(large, 1), sampling(plain, 1)], 1)
    rows = [
        ("Whole command, beside --quality high", one.seconds, high.seconds, 6),
        ("Each further realization, beside SNESIM", further, snesim, 3),
        ("Whole command on two threads, beside one", two.seconds, one.seconds, 1.6),
        ("A realization on two threads, beside one", shared, further, 1.6),
        ("A tenth of ten times the cells, beside one", tenfold / 10, further, 1 / 1.3),
    ]
    table(
        [f"Peak memory {one.megabytes:.0f} MB", "Time", "Other", "Ratio", "Target"],
        [
            [name, f"{a:.2f} s", f"{b:.2f} s", f"{b / a:.2f}×", verdict(b / a >= must, f"{must:.2g}×")]
            for name, a, b, must in rows
        ],
    )
    print("> " + verdict(one.megabytes < 1000, "under 1 GB"))


SPEED = {"patchsim-speed": speed}
QUALITY = {
    "patchsim-reservoir": reservoir,
    "patchsim-turbidite": turbidite,
    "patchsim-maps": maps,
    "patchsim-data": with_data,
    "patchsim-trends": trends,
}
