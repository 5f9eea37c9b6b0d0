"""Bias by position: the ensemble's mean in eight strips along each axis, for annealing, textures and superdim."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from mps_cli import Anneal, Superdim, SuperdimModel, Texture, read_grid

from .harness import DATA, table, verdict

HEADER = ["Sample", "Realizations", "Mean", "Lowest and highest strip", "Standard error", "Target"]


def row(name: str, grids: Iterable[np.ndarray]) -> list[object]:
    strips = np.array(
        [[part.mean() for axis in range(grid.ndim) for part in np.array_split(grid, 8, axis)] for grid in grids]
    )
    errors = strips.mean(axis=0) / strips.mean() - 1
    noise = strips.std(axis=0).mean() / strips.mean() / len(strips) ** 0.5
    span = f"{errors.min():+.1%}, {errors.max():+.1%}"
    return [name, len(strips), f"{strips.mean():.3f}", span, f"{noise:.1%}", verdict(abs(errors).max() <= 0.2, "20%")]


def samples(model, count: int) -> Iterable[np.ndarray]:
    return (model.sample(1, index) for index in range(count))


def image(name: str) -> np.ndarray:
    return read_grid(DATA / name).values


def anneal(folder: Path) -> None:
    table(HEADER, [row("Rock, 2048²", samples(Anneal(image("rock_4096.npz"), (2048, 2048)), 100))])


def anneal_3d(folder: Path) -> None:
    berea = image("berea.npz")
    models = {
        f"Berea's {name}, 64³, effort 0.3": Anneal(each, (64, 64, 64), effort=0.3)
        for name, each in (("volume", berea), ("section", berea[0]))
    }
    table(HEADER, [row(name, samples(model, 100)) for name, model in models.items()])


def texture(folder: Path) -> None:
    """The variance is what a start-up band or a seam would change."""
    rows = []
    for name, values in (("Grass", image("grass.npz")), ("Seismic", image("seismic.npz")[300:812, 64:576])):
        model = Texture(values, (128, 128))
        squares = (((grid - model.learned.mean) / model.learned.std) ** 2 for grid in samples(model, 200))
        rows.append(row(f"{name}, 128², variance", squares))
    table(HEADER, rows)


def superdim(folder: Path) -> None:
    """Each volume grows from another slice, so that no slice's own pores count as a bias."""
    rock = image("berea.npz")[::2, ::2, ::2]
    learned, corners = SuperdimModel(rock[:72]), np.random.default_rng(1).integers(0, 136, (100, 3))
    models = (Superdim(learned, rock[z, y : y + 64, x : x + 64], 64, porosity=0.2) for z, y, x in corners)
    table(HEADER, [row("Berea, 64³", (model.sample(1, index) for index, model in enumerate(models)))])


QUALITY = {"anneal-edges": anneal, "anneal-3d-edges": anneal_3d, "texture-edges": texture, "superdim-edges": superdim}
