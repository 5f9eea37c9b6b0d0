"""Grows volumes from a reference slice."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import memory, simd
from .._kernels.common.rng import stream_key, uniform
from .._kernels.superdim.dictionary import MAX_DISTANCE, MAX_NEIGHBOURS, Finder
from .._kernels.superdim.feedback import Feedback
from .._kernels.superdim.growth import SURROUND, Grower
from ..errors import MpsError, check_fraction, check_real, check_whole, warn
from ..grid import Array, as_grid, decode, encode, is_label, number_text, size_text
from ..parallel import Progress, no_progress
from ..seeds import realization_key
from . import phases
from .model import DEFAULT_BLOCK, SuperdimModel
from .packed import PORE

MAX_BOUNDARY_WEIGHT = 1000
_BEHIND, _BEYOND = SURROUND
_LEAD = _BEHIND + 5  # voxels before the volume along x and y: a wall for the first blocks, and room to forget it
_SLICE = 128  # blocks between calls of `progress`; at worst each scans the dictionary


class Options(NamedTuple):
    classes: bool
    embedding: bool
    neighbours: int
    boundary_weight: float
    surround: bool
    mend: bool
    correlation: bool


def as_slice(values: ArrayLike) -> tuple[Array, Array]:
    """A reference as a 2D array, and its labels."""
    reference = as_grid(values, "the reference")
    if reference.ndim == 3 and len(reference) > 1:
        raise MpsError(f"the reference must be one 2D slice, not {size_text(reference.shape)} cells; give one layer")
    labels = phases.labels_of(reference, "the reference")
    if gaps := np.count_nonzero(reference != reference):
        raise MpsError(f"the reference must be complete, but {gaps:,} of its cells are missing; fill or crop them")
    return np.atleast_2d(reference[0] if reference.ndim == 3 else reference), labels


def check_memory(reference: Array, depth: int) -> int:
    """Refuse a volume that cannot fit, and return the bytes that it needs."""
    shape = (depth, *reference.shape)
    size = math.prod(n + _LEAD + 2 * _BEYOND for n in shape) + math.prod(shape) * (2 + reference.itemsize)
    memory.require(size, f"a volume of {size_text(shape)} cells", "use a smaller depth or slice")
    return size


class Superdim:
    """Binary volumes that grow from one slice, with blocks of training volumes. `simulate` makes many.

    They conduct less than the training rock. For flow, or without a training volume, see `Anneal`.

    Args:
        training: Two labels in an array of shape (nz, ny, nx), a list of those, or a `SuperdimModel`.
        reference: The first layer (z = 0), of shape (ny, nx), with two labels and no gaps.
        depth: The number of layers, with the reference.
        porosity: The share of pores to steer toward; by default the reference's.
        phase: The training volumes' pore label; by default the model's, or the larger.
        block: The side of a block, 5 or 3; by default the model's, or 5.
        rotations: Whether to add the blocks turned about z; by default as in the model, or on.
        classes: Whether to search only the boundary class of each patch.
        embedding: Whether to blend the neighbours when no block fits exactly, in place of drawing one.
        neighbours: How many neighbours a search returns: the paper's k.
        boundary_weight: The paper's lambda: the weight of the boundary against the patch in the embedding.
        surround: Whether blocks are also judged by the finished voxels around them.
        mend: Whether a finished voxel that a block disputes may change.
        correlation: Whether to steer toward the training volumes' autocorrelation, as well as the porosity.
        progress: For learning from volumes; see `SuperdimModel`.

    Attributes:
        learned: Its `SuperdimModel`.

    References:
        Li, Teng, He, Ren, Chen and Feng (2019), Physical Review E 99, 062134.

    Example:
        >>> from mps_cli import Superdim, generate
        >>> training, section = generate("spheres", (24, 24, 24), scale=8), generate("discs", (30, 40), scale=8)
        >>> volume = Superdim(training, section, depth=10).sample(seed=1)
        >>> volume.shape, bool((volume[0] == section).all())
        ((10, 30, 40), True)
    """

    def __init__(
        self,
        training: SuperdimModel | ArrayLike | Sequence[ArrayLike],
        reference: ArrayLike,
        depth: int,
        *,
        porosity: float | None = None,
        phase: float | None = None,
        block: int | None = None,
        rotations: bool | None = None,
        classes: bool = True,
        embedding: bool = False,
        neighbours: int = 10,
        boundary_weight: float = 1.0,
        surround: bool = True,
        mend: bool = True,
        correlation: bool = True,
        progress: Progress = no_progress,
    ) -> None:
        reference, labels = as_slice(reference)
        self.shape: tuple[int, ...] = (check_whole("depth", depth, 1, 2**31 - 1), *reference.shape)
        self.work, self.sample_bytes = math.prod(self.shape), check_memory(reference, self.shape[0])
        porosity = None if porosity is None else check_fraction("porosity", porosity)
        if porosity is None and len(labels) == 1:
            raise MpsError(
                f"the reference is not binary: it holds only the value {number_text(labels[0])}; "
                "to grow from it all the same, give a porosity"
            )
        neighbours = check_whole("neighbours", neighbours, 1, MAX_NEIGHBOURS)
        self.options: Options = Options(
            bool(classes),
            bool(embedding),
            neighbours,
            check_real("boundary_weight", boundary_weight, 0, MAX_BOUNDARY_WEIGHT),
            bool(surround),
            bool(mend),
            bool(correlation),
        )

        if isinstance(training, SuperdimModel):
            _check_agreement(training, block=block, rotations=rotations, phase=phase)
            self.learned: SuperdimModel = training
        else:
            block, rotations = DEFAULT_BLOCK if block is None else block, rotations is None or rotations
            self.learned = SuperdimModel(training, block=block, rotations=rotations, phase=phase, progress=progress)
        self.sample_bytes += self.learned.index.nodes.nbytes
        self.labels: Array = phases.matched(labels, self.learned.labels, "the reference")
        self._reference: NDArray[np.uint8] = encode(reference, self.labels)
        self.porosity: float = float(np.mean(self._reference == PORE) if porosity is None else porosity)
        odds = self.porosity / (1 - self.porosity) * (1 - self.learned.porosity) / self.learned.porosity
        if not 1 / 3 <= odds <= 3:
            warn(
                f"the porosity to reach, {self.porosity:.3f}, is far from the training volumes' "
                f"{self.learned.porosity:.3f}, and may be missed; check that both mark pores alike"
            )

    def sample(self, seed: int, index: int = 0, progress: Progress = no_progress) -> Array:
        """One realization.

        Args:
            seed: The ensemble's seed, which must not be 0.
            index: Which realization of that ensemble, from 0.
            progress: Is told of `work` units in all.

        Returns:
            An array of shape (depth, ny, nx), in the reference's labels.
        """
        return self._grow(realization_key(seed, index), progress)

    def _finder(self) -> Finder:
        """One block is drawn among the nearest alone; the embedding takes k neighbours however far they are."""
        options, learned = self.options, self.learned
        reach = MAX_DISTANCE if options.embedding else 0
        return Finder(learned.index, learned.block, options.neighbours, reach, options.classes, simd.active())

    def _grow(self, key: int, progress: Progress, queries: list[Array] | None = None) -> Array:
        volume, box = self._canvas(stream_key(key, 0))
        wanted = np.where(self.options.correlation, self.learned.correlations, np.nan)
        feedback = Feedback(volume, box, self.learned.block, self.porosity, wanted)
        grower = Grower(volume, box, self.learned, self.options, self._finder(), feedback, stream_key(key, 1))
        reported = 0
        for z, ys, xs, share in self._path(volume.shape, stream_key(key, 2)):
            asked = None if queries is None else np.empty(len(ys) * len(xs), np.uint64)
            grower.grow(z, ys, xs, asked)
            if queries is not None and asked is not None:
                queries.append(asked)
            progress(int(share * self.work) - reported)
            reported = int(share * self.work)
        progress(self.work - reported)
        return decode(volume[box], self.labels, gaps=False)

    def _canvas(self, key: int) -> tuple[NDArray[np.uint8], tuple[slice, ...]]:
        """The codes to grow in, and the volume's place among them. The walls are random parts of the reference."""
        side, (depth, ny, nx) = self.learned.block, self.shape
        floor = np.pad(self._reference, (_LEAD, _BEYOND + side // 2), "symmetric")
        volume = np.zeros((_BEHIND + depth + side - 1, *floor.shape), np.uint8)
        volume[_BEHIND] = floor
        above, shifts = volume[_BEHIND + 1 :], uniform(key, 4)
        rows, columns = (_mirrored(len(above), ny, shifts[0]), _mirrored(floor.shape[1], nx, shifts[1]))
        above[:, _BEHIND, _BEHIND:] = self._reference[np.ix_(rows, columns[_BEHIND:])]
        rows, columns = (_mirrored(floor.shape[0], ny, shifts[2]), _mirrored(len(above), nx, shifts[3]))
        above[:, _BEHIND:, _BEHIND] = self._reference[np.ix_(rows[_BEHIND:], columns)].T
        return volume, (slice(_BEHIND, _BEHIND + depth), slice(_LEAD, _LEAD + ny), slice(_LEAD, _LEAD + nx))

    def _path(self, canvas: Sequence[int], key: int) -> Iterator[tuple[int, Array, Array, float]]:
        """Slices of the raster: z, the ys and xs of the blocks, and the share done after them.

        The lattice shifts at random in each slab, so that seams do not line up.
        """
        side = self.learned.block
        slabs = range(_BEHIND, _BEHIND + self.shape[0] - 1, side - 1)
        for done, z in enumerate(slabs):
            shifts = uniform(stream_key(key, z), 2)
            ys, xs = (_lattice(size, side, shift) for size, shift in zip(canvas[1:], shifts, strict=True))
            height = max(1, _SLICE // len(xs))
            for i in range(0, len(ys), height):
                for j in range(0, len(xs), _SLICE):
                    yield z, ys[i : i + height], xs[j : j + _SLICE], (done + i / len(ys)) / len(slabs)


def _lattice(size: int, side: int, shift: float) -> NDArray[np.int64]:
    """The corners of blocks that overlap by a voxel along an axis of the canvas, or by more at its ends."""
    last = size - _BEYOND - side
    inner = np.arange(_BEHIND + 1 + int(shift * (side - 1)), last, side - 1)
    return np.array([_BEHIND, *inner, last], np.int64)


def _mirrored(count: int, size: int, shift: float) -> Array:
    """`count` positions that run back and forth along an axis."""
    positions = (np.arange(count) + int(shift * 2 * size)) % (2 * size)
    return np.asarray(np.minimum(positions, 2 * size - 1 - positions))


def _check_agreement(learned: SuperdimModel, **asked: float | None) -> None:
    for name, value in asked.items():
        held = getattr(learned, name)
        if value is not None and not (isinstance(value, Real | np.bool_) and is_label(held, value)):
            shown = ("off", "on")[held] if isinstance(held, bool) else number_text(held)
            raise MpsError(f"the dictionary was learned with {name} {shown}; leave that setting out, or learn it anew")
