"""The sampler: checks what is asked of it, and picks the hierarchy that can do it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from copy import copy
from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .. import memory
from ..conditioning import GivenData, prepare
from ..errors import MpsError, check_choice
from ..grid import Array, CellData, Shape, as_grid, shape_3d, size_text
from ..parallel import Progress, no_progress
from ..seeds import realization_key
from .coarse_to_fine import Scale
from .frozen import FrozenScales
from .model import AnnealModel
from .proportions import exact_shares
from .sampled.patterns import Patterns
from .sampled.sampler import SampledLevels
from .schedule import MOST_EFFORT, SCHEDULES, Schedule

_MOST_CELLS = 2**32 - 1


class Anneal:
    """Porous media of 2 to 16 phases, annealed from coarse to fine. `simulate` makes many.

    A 2D section can make a volume. For upright sections or grey images, learn an `AnnealModel` first.

    Args:
        image: Labels of shape (ny, nx) or (nz, ny, nx), with NaN for gaps; a list of such arrays; or an `AnnealModel`.
        shape: The realizations', as (ny, nx) or (nz, ny, nx); by default the regions', or else the first image's.
        effort: Multiplies the sweeps of the fast schedule.
        schedule: "fast", or "paper", which cools each scale until nothing changes.
        periodic: Whether opposite edges join.
        porosity: The exact share of the pore phase, to the nearest cell. By default it comes close to the image's.
        phase: The label of the pore phase; by default the largest.
        proportions: The exact share of every phase, for the ascending labels, or "image" for the image's.
        hard: Known values: an array of `shape` with NaN elsewhere, or `CellData`.
        regions: An array of `shape` with one label for each training image, in ascending order. Each region
            follows its own image, in place of the averaged model. A 2D map holds for every layer.

    Attributes:
        learned: Its `AnnealModel`.
        hierarchy: The model's, or "sampled" if the realizations have other dimensions than its images.

    References:
        Campaigne and Fieguth, Frozen-State Hierarchical Annealing.

    Example:
        >>> from mps_cli import Anneal, generate
        >>> section = generate("discs", (96, 96), scale=8)
        >>> volume = Anneal(section, (10, 20, 20), porosity=0.25, effort=0.1).sample(seed=1)
        >>> volume.shape, float(volume.mean())
        ((10, 20, 20), 0.25)
    """

    def __init__(
        self,
        image: AnnealModel | ArrayLike | Sequence[ArrayLike],
        shape: Sequence[int] | None = None,
        *,
        effort: float = 1.0,
        schedule: str = "fast",
        periodic: bool = False,
        porosity: float | None = None,
        phase: float | None = None,
        hard: ArrayLike | CellData | None = None,
        regions: ArrayLike | None = None,
        proportions: ArrayLike | None = None,
    ) -> None:
        cooling = _schedule(schedule, effort)
        model = self.learned = image if isinstance(image, AnnealModel) else AnnealModel(image)
        regions = None if regions is None else as_grid(regions, "regions")
        shape = shape if shape is not None else model.shape if regions is None else regions.shape
        grid = shape_3d(shape)
        self.shape = tuple(map(int, shape))
        _check_grid(grid, periodic)
        self.hierarchy = model.hierarchy if model.is_3d == (grid[0] > 1) else "sampled"
        if self.hierarchy == "sampled":
            patterns = _patterns(model, grid, cooling, regions)
            self._exact = exact_shares(porosity, phase, proportions, model.labels, patterns.shares)
            shares = None if self._exact is None else self._exact.shares
            self._method: FrozenScales | SampledLevels = SampledLevels(patterns, grid, effort, bool(periodic), shares)
        else:
            self._method = FrozenScales(model, grid, cooling, bool(periodic), regions)
            self._exact = exact_shares(porosity, phase, proportions, model.labels, self._method.shares)
        self.work = self._method.work
        self.sample_bytes = self._method.sample_bytes + model.labels.itemsize * math.prod(grid)
        self._condition(hard)

    def _condition(self, hard: ArrayLike | CellData | None) -> None:
        labels = self.learned.labels
        cells, codes = prepare(shape_3d(self.shape), labels, GivenData(hard)).hard
        data = CellData(cells, codes - 1)
        counts = None if self._exact is None else self._exact.cell_counts(math.prod(self.shape), data, labels)
        self._method = self._method.conditioned(data, counts)

    def with_hard(self, hard: ArrayLike | CellData | None) -> Self:
        """A sampler with these hard data in place of its own, which shares what this one has learned.

        Args:
            hard: An array of `shape` with NaN where unknown, `CellData`, or None for no data.

        Returns:
            A new `Anneal`. This one does not change.

        Example:
            >>> import numpy as np
            >>> from mps_cli import Anneal, generate
            >>> section = generate("discs", (96, 96), scale=8)
            >>> hard = np.full((9, 20, 20), np.nan)
            >>> hard[4] = section[:20, :20]
            >>> volume = Anneal(section, hard.shape, effort=0.1).with_hard(hard).sample(seed=1)
            >>> np.array_equal(volume[4], hard[4])
            True
        """
        changed = copy(self)
        changed._condition(hard)
        return changed

    def scales(self, seed: int, index: int = 0, progress: Progress = no_progress) -> Iterator[Scale]:
        """The steps toward one realization, coarsest first.

        Args:
            seed: The ensemble's seed, which must not be 0.
            index: Which realization of that ensemble, from 0.
            progress: Is told of `work` units in all.

        Returns:
            An iterator of named tuples: the `cells`, the `unfrozen` share of them, and the `energies` while cooling.
            Cells number the phases from 0, and in the frozen hierarchy 2 is grey.

        Example:
            >>> from mps_cli import Anneal, generate
            >>> model = Anneal(generate("discs", (96, 96), scale=8), (32, 32), effort=0.1)
            >>> [scale.cells.shape for scale in model.scales(seed=1)]
            [(8, 8), (16, 16), (32, 32)]
        """
        for scale in self._method.scales(realization_key(seed, index), progress):
            yield scale if shape_3d(self.shape)[0] > 1 else scale._replace(cells=scale.cells[0])

    def sample(self, seed: int, index: int = 0, progress: Progress = no_progress) -> Array:
        """One realization.

        Args:
            seed: The ensemble's seed, which must not be 0.
            index: Which realization of that ensemble, from 0.
            progress: Is told of `work` units in all.

        Returns:
            An array of the model's `shape`, in the training image's labels.
        """
        for scale in self.scales(seed, index, progress):
            cells = scale.cells
        labels = self.learned.labels
        values = cells.astype(labels.dtype) if labels.tolist() == [*range(len(labels))] else labels[cells]
        return np.asarray(values).reshape(self.shape)


def _schedule(name: str, effort: float) -> Schedule:
    check_choice("schedule", name, SCHEDULES)
    if not isinstance(effort, Real) or not 0 < effort <= MOST_EFFORT:
        raise MpsError(f"effort must be above 0 and at most {MOST_EFFORT}, not {effort!r}")
    if name == "paper" and effort != 1:
        raise MpsError("the paper's schedule runs until nothing changes; leave out `effort`, or use `schedule='fast'`")
    return Schedule(name, float(effort))


def _patterns(model: AnnealModel, grid: Shape, cooling: Schedule, regions: Array | None) -> Patterns:
    """What sampled levels need, if they can do this job."""
    dimensions = 3 if grid[0] > 1 else 2
    if dimensions not in model.patterns:
        raise MpsError(
            f"this model makes only {5 - dimensions}D samples, not {size_text(grid)}; learn it again from its training "
            "image with `hierarchy='sampled'`"
        )
    for name, is_given in (("regions", regions is not None), ("schedule='paper'", cooling.name == "paper")):
        if is_given:
            raise MpsError(
                f"`{name}` is for frozen-state annealing, which takes two phases and keeps the image's dimensions"
            )
    return model.patterns[dimensions]


def _check_grid(grid: Shape, periodic: bool) -> None:
    sizes = grid if grid[0] > 1 else grid[1:]
    if periodic and min(sizes) < 3:
        raise MpsError(f"a periodic grid needs at least 3 cells along each axis, not {size_text(grid)}")
    memory.require(4 * math.prod(grid) + 64 * sum(grid), f"annealing {size_text(grid)} cells", "use a smaller grid")
    if math.prod(size + 6 for size in sizes) > _MOST_CELLS:
        raise MpsError(f"{size_text(grid)} cells are too many: with a margin of three, the limit is {_MOST_CELLS:,}")
