"""The pictures in a folder, or those that a pattern matches, as a volume's layers in the order of their numbers."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from ... import memory
from ...errors import MpsError, counted, errors_about, note, warn
from ...grid import Array, size_text
from ..dataset import Dataset
from ..grids.images import from_channels
from ..source import PathLike

_EXTENSIONS = (".tif", ".tiff", ".png", ".bmp", ".jpg", ".jpeg")


def read(path: PathLike, read_picture: Callable[[str], Dataset]) -> Dataset:
    files = _in_order(path)
    volume: Array | None = None
    for z, file in enumerate(files):
        with errors_about(os.path.basename(file)):
            picture = read_picture(file)
            layer = np.array(picture.arrays[:3] if picture.names[3:] == ["colour"] else picture.arrays)
            if volume is None:
                first = picture
                memory.require(2 * len(files) * layer.nbytes, "the volume")
                volume = np.empty((len(layer), len(files), *layer.shape[1:]), layer.dtype)
            if len(volume) == 1 and len(layer) == 3:  # the slices so far were grey
                volume = volume.repeat(3, axis=0)
            if layer.ndim > 3:
                raise MpsError("has several layers, so it is no slice")
            if layer.shape[1:] != volume.shape[2:] or len(layer) not in (1, len(volume)):
                raise MpsError(
                    f"has {size_text(layer.shape[1:])} cells and {counted(len(layer), 'channel')}, unlike "
                    f"{os.path.basename(files[0])}; slices must be alike"
                )
        volume = volume.astype(np.promote_types(volume.dtype, layer.dtype), copy=False)
        volume[:, z] = layer
    assert volume is not None
    return from_channels("slices", list(volume), np.False_)._replace(geometry=first.geometry)


def _in_order(path: PathLike) -> list[str]:
    """The largest family of pictures whose names differ only in their numbers."""
    pattern = os.path.join(glob.escape(os.fspath(path)), "*") if os.path.isdir(path) else os.fspath(path)
    families = defaultdict(list)
    for file in glob.glob(pattern):
        if file.lower().endswith(_EXTENSIONS) and os.path.isfile(file):
            numbered = [int(digits) for digits in re.findall(r"[0-9]+", os.path.basename(file))]
            families[re.sub(r"[0-9]+", "0", file.lower())].append((numbered, file))
    if not families:
        raise MpsError(f"is a folder or a pattern with no slices in it ({', '.join(_EXTENSIONS)}); name a file")
    family, *others = sorted(map(sorted, families.values()), key=len, reverse=True)
    if others and len(others[0]) * 2 > len(family):
        both = " and ".join(os.path.basename(each[0][1]) for each in (family, others[0]))
        raise MpsError(f"has several series of pictures, such as {both}; give a pattern in quotes, as in 'a_*.tif'")
    if others:
        left_out = counted(sum(map(len, others)), "picture")
        note(f"{path}: leaving out {left_out} of another name, such as {os.path.basename(others[0][0][1])}")
    numbers = np.array([numbered for numbered, _ in family], float)
    if (varies := (numbers != numbers[0]).any(axis=0)).sum() > 1:
        warn(f"{path}: the names of its slices differ in several numbers; they are sorted from the first to the last")
    elif varies.any() and len(set(np.diff(numbers[:, varies][:, 0]))) > 1:
        first, last = numbers[[0, -1]][:, varies].ravel()
        note(f"{path}: its {len(family):,} slices have uneven numbers from {first:.0f} to {last:.0f}; some may be lost")
    return [file for _, file in family]
