"""The small files that GIS programs keep beside a raster: its coordinate system (.prj), and a picture's world file."""

import os

from ...errors import MpsError, errors_about, note
from ..atomic import write_bytes
from ..dataset import Dataset
from ..numbers import number
from ..source import PathLike, as_utf8, read_bytes


def _beside(path: PathLike, *extensions: str) -> str | None:
    stem = os.path.splitext(os.fspath(path).removesuffix(".gz"))[0]
    names = (stem + spell(extension) for extension in extensions for spell in (str.lower, str.upper))
    return next(filter(os.path.isfile, names), None)


def with_prj(dataset: Dataset, path: PathLike) -> Dataset:
    if not (prj := _beside(path, ".prj")):
        return dataset
    from .crs import parse_crs

    try:
        return dataset._replace(geometry=dataset.geometry._replace(crs=parse_crs(prj)))
    except MpsError:
        note(f"{prj} has no coordinate system in WKT, and is passed over")
        return dataset


def write_prj(path: PathLike, dataset: Dataset) -> None:
    prj = os.path.splitext(path)[0] + ".prj"
    if dataset.geometry.crs:
        from .crs import esri_text

        write_bytes(prj, esri_text(dataset.geometry.crs).encode())
    elif os.path.isfile(prj):
        note(f"{path} has no coordinate system, but will be read with that of the older {prj}")


def with_world_file(dataset: Dataset, path: PathLike) -> Dataset:
    """A picture in its place, if a file such as map.tfw beside map.tif gives it one."""
    extension = os.path.splitext(path)[1]
    if not (world := _beside(path, f"{extension[:2]}{extension[-1:]}w", f"{extension}w", ".wld")):
        return dataset
    from .geotiff import north_up

    with errors_about(world):
        words = as_utf8(read_bytes(world))[0].decode().split()
        terms = [term for word in words if (term := number(word, "," in word)) is not None]
        if not len(words) == len(terms) == 6:
            raise MpsError("is not a world file, which has six numbers")
    a, d, b, e, x, y = terms
    return with_prj(north_up(dataset, (a, b, x - (a + b) / 2, d, e, y - (d + e) / 2), path), path)
