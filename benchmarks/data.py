"""How well ensembles follow data: attributes in all three simulators, and SNESIM's `--quality high`."""

from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage

import mps_cli
from mps_cli import Snesim, high_quality, read_grid, simulate

from .harness import DATA, table, verdict


def brier(probabilities: np.ndarray, truth: np.ndarray) -> float:
    return float(np.mean((probabilities - truth) ** 2))


def wells(truth: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    hard, cells = np.full(truth.shape, np.nan), random.choice(truth.size, count, replace=False)
    hard.flat[cells] = truth.flat[cells]
    return hard


def attribute(method: str, folder: Path) -> None:
    """Means over three draws of 60 wells and of the noise. Each truth is a part of the image that is not learned."""
    channels, valleys, rows = *(read_grid(DATA / name).values for name in ("strebelle.dat", "kasted_ti.dat.gz")), []
    sites = {
        "Channels": (channels[:150], channels[150:, :80], 3, 0),
        "Valleys": (valleys[:, :400], valleys[60:160, 440:520], 5, 3),
    }
    for name, (image, truth, blur, noise_blur) in sites.items():
        scores = []
        for seed in (1, 2, 3):
            random = np.random.default_rng(seed)
            hard, noise = wells(truth, 60, random), ndimage.gaussian_filter(random.normal(size=truth.shape), noise_blur)
            values = ndimage.gaussian_filter(truth.astype(float), blur) + 0.6 * truth.std() * noise / noise.std()
            models = [getattr(mps_cli, method)(image, truth.shape, hard=hard, attribute=a) for a in (None, values)]
            alone, both = (np.mean(simulate(model, 10, seed=seed), axis=0) for model in models)
            (curve,) = models[1].calibrations
            grids = alone, np.interp(values, curve.values, curve.probabilities[:, 1]), both
            scores.append(
                [brier(each, truth) for each in grids] + [abs(np.mean(each - truth)) for each in (alone, both)]
            )
        mean = np.mean(scores, axis=0)
        is_met = mean[2] < mean[:2].min() and mean[4] < mean[3]
        rows.append([name, *(f"{each:.3f}" for each in mean), verdict(is_met, "both are best")])
    table([method, "Brier: wells", "attribute", "both", "Error of the share: wells", "both", "Target"], rows)


def high_quality_with_data(folder: Path) -> None:
    """Plain SNESIM beside `--quality high`, and beside plain SNESIM with that one's template and levels."""
    channels, valleys = (read_grid(DATA / name).values for name in ("strebelle.dat", "kasted_ti.dat.gz"))

    def ensembles(image: np.ndarray, shape: tuple[int, ...], count: int, **given: object) -> list[np.ndarray]:
        high = given | high_quality(image, given.get("proportions"))  # type: ignore[arg-type]
        wide = given | {name: high[name] for name in ("template", "multiple_grids", "max_points")}
        return [simulate(Snesim(image, shape, **each), count, seed=1) for each in (given, wide, high)]

    rows, random = [], np.random.default_rng(1)
    smooth = (ndimage.gaussian_filter(random.normal(size=(300, 500)), 14) > 0.003).astype(np.uint8)
    for name, image, truth in (
        ("smooth bodies", smooth[:, :300], smooth[:160, 330:490]),
        ("valleys", valleys[:, :400], valleys[60:220, 440:600]),
    ):
        found = ensembles(image, truth.shape, 12, hard=wells(truth, truth.size // 50, random))
        plain, wide, high = (brier(each.mean(axis=0), truth) for each in found)
        rows.append([f"Brier score, 2% known, {name}", plain, wide, high, verdict(high <= 1.15 * plain, "1.15 times")])

    shape, place = (204, 288), mps_cli.Geometry((562000, 6225200, 0), (50, 50, 1))
    found = ensembles(valleys, shape, 16, hard=mps_cli.read_hard(DATA / "kasted_wells.dat", shape, place))
    plain, wide, high = (each.mean(axis=(1, 2)) for each in found)
    rows.append(["Kasted: mean share", plain.mean(), wide.mean(), high.mean(), ""])
    rows.append(
        ["Kasted: its deviation", plain.std(), wide.std(), high.std(), verdict(high.std() >= plain.std() / 2, "half")]
    )

    target = np.tile(np.repeat([0.07, 0.45], 100), (200, 1))
    found = ensembles(channels, target.shape, 6, proportions=np.stack([1 - target, target], -1))
    plain, wide, high = (each[..., :100].mean() for each in found)
    rows.append(
        ["Share where a map asks for 0.07", plain, wide, high, verdict(abs(high - 0.07) < 0.015, "within 0.015")]
    )
    shown = [[name, *(f"{figure:.4f}" for figure in figures), word] for name, *figures, word in rows]
    table(["", "Plain", "Plain 11×11", "High", "Target"], shown)


QUALITY = {f"attribute-{method.lower()}": partial(attribute, method) for method in ("Snesim", "Genesim", "Patchsim")}
QUALITY["quality-with-data"] = high_quality_with_data
