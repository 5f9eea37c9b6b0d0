"""The dictionary that super-dimension reconstruction learns from binary volumes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import memory
from .._kernels.superdim.feedback import LAGS
from ..errors import MpsError
from ..grid import Array, Grid, as_grid, encode, size_text
from ..parallel import Progress, no_progress
from . import index, packed, phases

DEFAULT_BLOCK = 5
BLOCKS = (3, 5)
_TYPES = {"bits": np.uint8, "contexts": np.uint64, "starts": np.uint32, "blocks": np.uint32, "links": np.uint64}


def as_volume(values: ArrayLike, block: int, name: str = "the training image") -> Array:
    volume = as_grid(values, name)
    if volume.ndim < 3 or len(volume) == 1:
        raise MpsError(
            f"{name} is 2D ({size_text(volume.shape)} cells), but the dictionary is learned from 3D volumes; "
            "train on a volume of similar rock, and give the slice as the reference, or use `mps anneal`, which makes "
            "a volume from 2D sections alone"
        )
    if min(volume.shape) < block:
        raise MpsError(f"{name} has {size_text(volume.shape)} cells, but needs {block} along each axis to hold a block")
    return volume


def learning_work(shapes: Sequence[Sequence[int]], block: int, rotations: bool) -> int:
    """The units that learning reports to `progress`."""
    return 2 * (4 if rotations else 1) * sum(math.prod(size - block + 1 for size in shape) for shape in shapes)


class SuperdimModel:
    """Every block of the training volumes, filed by its patch and its boundary.

    Args:
        volumes: Two labels in an array of shape (nz, ny, nx), or a list of those. Blocks with a NaN are left out.
        block: The side of a block, 5 or 3.
        rotations: Whether to add each block turned about z by 90, 180 and 270 degrees.
        phase: The label of the pores; by default the larger one.
        progress: Is told of two units for each block.

    Attributes:
        labels: Those of solid and pore.
        porosity: The volumes' share of pores.

    References:
        Li, Teng, He, Ren, Chen and Feng (2019), Physical Review E 99, 062134.

    Example:
        >>> from mps_cli import Superdim, SuperdimModel, generate
        >>> volume = generate("spheres", (24, 24, 24), scale=8)
        >>> learned = SuperdimModel(volume, block=3, rotations=False)
        >>> learned.labels
        (0.0, 1.0)
        >>> [Superdim(learned, volume[z], depth=6).sample(seed=1).shape for z in (8, 16)]
        [(6, 24, 24), (6, 24, 24)]
    """

    kind: ClassVar[str] = "superdim"

    def __init__(
        self,
        volumes: ArrayLike | Sequence[ArrayLike],
        *,
        block: int = DEFAULT_BLOCK,
        rotations: bool = True,
        phase: float | None = None,
        progress: Progress = no_progress,
    ) -> None:
        if not isinstance(block, int | np.integer) or block not in BLOCKS:
            raise MpsError(f"block must be 3 or 5, not {block!r}")
        self.block, self.rotations = int(block), bool(rotations)
        named = _named(volumes)
        arrays = {name: as_volume(values, self.block, name) for name, values in named.items()}
        turns = range(4 if rotations else 1)
        self.shapes = [np.rot90(array, turn, (1, 2)).shape for array in arrays.values() for turn in turns]
        packed.layout_of(self.shapes)
        memory.require(11 * sum(map(math.prod, self.shapes)), "the dictionary", index.REMEDY)

        labels = {name: phases.labels_of(array, name) for name, array in arrays.items()}
        leader = max(labels, key=lambda name: len(labels[name]))
        self.labels = phases.first_pair(labels[leader], phase, leader)
        coded = [encode(array, phases.matched(labels[name], self.labels, name)) for name, array in arrays.items()]
        pores = sum(int(np.count_nonzero(codes == packed.PORE)) for codes in coded)
        self.porosity = pores / sum(int(np.count_nonzero(codes)) for codes in coded)
        turned = [np.rot90(codes, turn, (1, 2)) for codes in coded for turn in turns]
        self.correlations = _correlations(coded, self.porosity, self.rotations, progress)
        self.packed = packed.pack(turned)
        self.index = index.build(turned, self.packed.layout, self.block, progress)

    @property
    def phase(self) -> float:
        """The label of the pores."""
        return self.labels[1]

    def to_arrays(self) -> tuple[Mapping[str, Any], Mapping[str, Array]]:
        """What `save_model` writes: plain values, and arrays."""
        facts = {name: getattr(self, name) for name in ("block", "rotations", "labels", "porosity", "shapes")}
        arrays = {name: getattr(self.packed if name == "bits" else self.index, name).reshape(-1) for name in _TYPES}
        return facts, arrays | {"correlations": self.correlations}

    @classmethod
    def from_arrays(cls, facts: Mapping[str, Any], arrays: Mapping[str, Array]) -> Self:
        """The reverse of `to_arrays`, for `load_model`. It refuses damaged values."""
        self = cls.__new__(cls)
        self.block, self.rotations, self.porosity = facts["block"], facts["rotations"], facts["porosity"]
        self.shapes, self.labels = list(map(tuple, facts["shapes"])), tuple(facts["labels"])
        sizes = [self.block, *(size for shape in self.shapes for size in shape)]
        if (
            self.block not in BLOCKS
            or not self.shapes
            or not all(type(size) is int and self.block <= size < 2**31 for size in sizes)
            or type(self.rotations) is not bool
            or not 0 < self.porosity < 1
            or not len(set(self.labels)) == len(self.labels) == 2
            or not all(type(label) is float and math.isfinite(label) for label in self.labels)
        ):
            raise ValueError("its settings are out of range")
        checked = {}
        for name, dtype in _TYPES.items():
            if arrays[name].ndim != 1 or arrays[name].dtype.newbyteorder("=") != dtype:
                raise ValueError(f"its {name} are of the wrong type")
            checked[name] = np.require(arrays[name], dtype, ["C", "A"])
        self.correlations = arrays["correlations"].astype(float, casting="equiv").reshape(3, len(LAGS))
        if np.isinf(self.correlations).any():
            raise ValueError("its correlations are out of range")
        layout, size = packed.layout_of(self.shapes)
        self.packed = packed.PackedVolumes(checked.pop("bits"), layout)
        if len(self.packed.bits) != size or not packed.holds(self.packed, checked["blocks"], self.block):
            raise ValueError("its blocks lie outside its volumes")
        self.index = index.restore(**checked, side=self.block)
        return self


def _named(volumes: Any) -> dict[str, ArrayLike]:
    """A list may be one volume written out in full, or several volumes."""
    if isinstance(volumes, Grid) or not isinstance(volumes, list | tuple) or not volumes:
        return {"the training image": volumes}
    first, depth = volumes[0], 0
    while isinstance(first, list | tuple) and not isinstance(first, Grid) and first:
        first, depth = first[0], depth + 1
    if depth + np.ndim(first) < 3:
        return {"the training image": volumes}
    if len(volumes) == 1:
        return {"the training image": volumes[0]}
    return {f"training image {number}": volume for number, volume in enumerate(volumes, 1)}


def _correlations(volumes: Sequence[Array], porosity: float, rotations: bool, progress: Progress) -> Array:
    """The normalized autocorrelation along z, y and x at each of LAGS; NaN if no two known voxels are so far apart."""
    sums, pairs = np.zeros((2, 3, len(LAGS)))
    for codes in volumes:
        for axis, (i, lag) in product(range(3), enumerate(LAGS)):
            along = np.moveaxis(codes, axis, 0)
            kinds = along[lag:] * along[:-lag]  # products of the codes 1 and 2
            solid, mixed, pore = (np.count_nonzero(kinds == kind) for kind in (1, 2, 4))
            sums[axis, i] += solid * porosity / (1 - porosity) - mixed + pore * (1 - porosity) / porosity
            pairs[axis, i] += solid + mixed + pore
            progress(0)
    if rotations:
        sums[1:], pairs[1:] = sums[1:].sum(axis=0), pairs[1:].sum(axis=0)
    return np.asarray(sums / np.where(pairs > 0, pairs, np.nan))
