"""TIFF. Row 0 is y = 0, pages are z, and the samples of a pixel are variables. `maps.geotiff` places a GeoTIFF.

Any compression that imagecodecs decodes is read. Overviews and the orientation tag are passed over. A size that is
given reads the samples of one page as a volume.
"""

import io
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from ...errors import MpsError, note, quoted
from ...grid import Array, shape_of, size_text
from ..dataset import Dataset, ReadOptions
from ..facts import facts_in, facts_text, with_facts
from ..no_data import without
from ..source import PathLike
from .images import check_promise, decoding, from_channels

if TYPE_CHECKING:
    from tifffile import TiffFile, TiffPage, TiffPageSeries

_EXPANSION = 100_000  # no TIFF expands more than this under any usual compression
_ORIENTATION, _GDAL_NODATA = 274, 42113  # tags
_PLACE = (33922, 34264)  # the tags of tie points and of a transformation
_COLOURED = (2, 6)  # the photometric interpretations RGB and YCbCr
_ALPHA = ((1,), (2,))  # as the extra samples


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    dataset, page = _pixels(data, path, options)
    if any(tag in page.tags for tag in _PLACE):
        from ..maps.geotiff import georeferenced

        return georeferenced(dataset, data, path)
    return with_facts(dataset, facts_in(page.description))


def _pixels(data: bytes, path: PathLike, options: ReadOptions) -> tuple[Dataset, "TiffPage"]:
    import tifffile

    with decoding("TIFF"), tifffile.TiffFile(io.BytesIO(data)) as tiff:
        parts, masks = _images_and_masks(tiff)
        page, axes = parts[0].keyframe, "Z" + parts[0].axes
        no_data = _no_data(page)
        for part in parts:
            if no_data:  # what fills the tiles that a sparse file leaves out
                part.keyframe.nodata = no_data[0]
        pixels = _decoded(parts, data)
        hidden = _decoded(masks, data) == 0 if masks else np.False_
        if page.tags.valueof(_ORIENTATION, 1) != 1:
            note(f"{path}: its orientation tag is passed over; the first stored row is y = 0")

    channel, remedy = "S" if "S" in axes else "C", ""
    wanted = None if options.size is None else shape_of(options.size)
    if channel in axes:
        layers = np.moveaxis(pixels, axes.index(channel), 1)
        # Some programs store a volume as one page, with a sample for each x or for each z.
        volumes = [pixels, layers] if len(pixels) == 1 and pixels.ndim == 4 else []
        is_array = parts[0].kind == "shaped"
        if (volume := next((each for each in volumes if each.shape[1:] == wanted), None)) is None:
            if volumes and (is_array or page.photometric not in _COLOURED):
                size = size_text(volumes[not is_array].shape[1:])
                remedy = f", and {options.argument('size', size)} reads them as one volume"
            channels = list(np.moveaxis(layers, 1, 0))
            return _bands(channels, page, hidden, no_data)._replace(remedy=remedy), page
        pixels, hidden = volume, np.False_
    return from_channels("tiff", [without(no_data, pixels)], hidden), page


def _images_and_masks(tiff: "TiffFile") -> tuple[list["TiffPageSeries"], list["TiffPageSeries"]]:
    """Overviews and thumbnails are left out."""
    full = [part for part in tiff.series if not part.keyframe.is_reduced] or tiff.series
    parts = [part for part in full if not part.keyframe.is_mask] or full
    if len({(part.shape, part.dtype) for part in parts}) != 1:
        raise MpsError("has pages of different sizes or types; a stack needs them alike")
    return parts, [part for part in full if part.keyframe.is_mask and not parts[0].keyframe.is_mask]


def _no_data(page: "TiffPage") -> list[float]:
    """GDAL's tag, if the pixels can hold it. tifffile's own reading refuses a value that they must round."""
    text = str(page.tags.valueof(_GDAL_NODATA, "")).strip("\0 ")
    if not text or page.dtype is None:
        return []
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise MpsError(f"declares the no-data value {quoted(text)}, which is not a number") from None
    if page.dtype.kind == "f":
        highest = float(np.finfo(page.dtype).max)
        return [float(np.clip(value, -highest, highest)) if np.isfinite(value) else value]
    limits = np.iinfo(np.uint8 if page.dtype.kind == "b" else page.dtype)
    return [value] if value.is_integer() and limits.min <= value <= limits.max else []


def _decoded(parts: list["TiffPageSeries"], data: bytes) -> Array:
    import tifffile

    page, shape = parts[0].keyframe, (len(parts), *parts[0].shape)
    bits = int(np.max(page.bitspersample))
    check_promise(shape[len(parts) == 1 :], bits, data, 1 if page.compression == 1 else _EXPANSION)
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        name = getattr(page.compression, "name", page.compression)
        raise MpsError(f"is a TIFF with compression {name}, which cannot be decoded; save it with LZW, deflate or none")
    return np.stack([part.asarray() for part in parts])


def _bands(channels: list[Array], page: "TiffPage", hidden: Array | np.bool_, no_data: list[float]) -> Dataset:
    last = channels[-1]
    # GDAL calls any fourth band of bytes alpha, infrared too. A real one only shows and hides.
    is_alpha = page.extrasamples in _ALPHA or (len(channels) == 4 and last.dtype == np.uint8 and last.min() == 255)
    if is_alpha and last.dtype.kind == "u" and last.any() and np.isin(last, (0, np.iinfo(last.dtype).max)).all():
        channels, hidden = channels[:-1], hidden | (last == 0)
    if no_data:
        hidden = hidden | np.all([np.isin(channel, no_data) for channel in channels], axis=0)
    dataset = from_channels("tiff", channels, hidden, is_picture=page.photometric in _COLOURED)
    bands = [without(no_data, band) for band in dataset.arrays[: len(channels)]]
    return dataset._replace(arrays=bands + dataset.arrays[len(channels) :])


def write(file: BinaryIO, dataset: Dataset) -> None:
    if dataset.geometry.crs:
        from ..maps import geotiff

        return geotiff.write(file, dataset)
    import tifffile

    tifffile.imwrite(file, dataset.arrays[0], photometric="minisblack", description=facts_text(dataset) or None)
