"""PNG and TIFF. Row 0 is y = 0, and the pages of a TIFF are z."""

import io
import logging
import math
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from ... import memory
from ...errors import MpsError, quoted
from ...grid import MAX_CATEGORIES, Array, compact, shape_of, size_text, value_counts
from ...palette import category_colours
from ..dataset import Dataset, ReadOptions
from ..source import PathLike
from .arrays import grid_dataset

if TYPE_CHECKING:
    from PIL.Image import Image
    from tifffile import TiffFile

_DEFLATE_LIMIT = 1100  # no PNG expands more than this
_ANY_LIMIT = 100_000  # nor does a TIFF under any usual compression


@contextmanager
def _decoding(format: str) -> Iterator[None]:
    """Turn whatever a decoder raises, or logs as damage, into our error."""
    complaints: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            complaints.append(record.getMessage())
        return False

    logging.getLogger("tifffile").addFilter(note)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
        if complaints:
            raise ValueError(complaints[0])
    except MpsError:
        raise
    except Exception as error:
        raise MpsError(f"is a damaged, truncated or unsupported {format} file ({quoted(str(error))})") from None
    finally:
        logging.getLogger("tifffile").removeFilter(note)


def _check_promise(shape: tuple[int, ...], bits: int, data: bytes, expansion: int) -> None:
    if math.prod(shape) * bits > 8 * expansion * len(data):
        raise MpsError(f"the header promises {size_text(shape[:3])} cells, more than {len(data):,} bytes can hold")
    memory.require(math.prod(shape) * (4 + bits // 2), "reading it")


def read_png(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    from PIL.PngImagePlugin import PngImageFile

    with _decoding("PNG"):
        width, height, depth, colour_type = struct.unpack(">IIBB", data[16:26])
        if depth == 16 and colour_type != 0:
            raise MpsError(
                "is a 16-bit PNG with colour or alpha, which cannot be read exactly; save it as grey or TIFF"
            )
        _check_promise((height, width), depth, data, _DEFLATE_LIMIT)
        with PngImageFile(io.BytesIO(data)) as image:
            if getattr(image, "n_frames", 1) > 1:
                raise MpsError("is an animated PNG; save the layers as a TIFF stack")
            return _from_picture(image, depth)


def _from_picture(image: "Image", depth: int) -> Dataset:
    """Grey levels, palette indexes or colours. Fully transparent pixels are missing."""
    pixels = np.array(image)
    hidden = None
    if image.mode in ("LA", "RGBA"):
        pixels, hidden = pixels[..., :-1], pixels[..., -1] == 0
    elif "transparency" in image.info:
        is_wide = image.mode.startswith("I")
        hidden = pixels == image.info["transparency"] if is_wide else np.array(image.convert("RGBA"))[..., 3] == 0
    if image.mode == "P":
        palette = np.array(image.getpalette(), np.uint8).reshape(-1, 3)
        if (palette == palette[:, :1]).all():
            pixels = palette[pixels, 0]
    elif image.mode == "L" and depth < 8:  # Pillow stretches these to 0...255
        pixels = pixels // (255 // (2**depth - 1))
    names, arrays = _channels(pixels) if pixels.ndim == 3 else (["value"], [pixels])
    if hidden is not None and hidden.any():
        arrays = [np.where(hidden, np.float32(np.nan), array) for array in arrays]
    return grid_dataset("png", names, arrays)


def _channels(pixels: Array) -> tuple[list[str], list[Array]]:
    """The last axis as variables. A picture painted in few colours also gets a category for each colour."""
    channels = list(np.moveaxis(pixels, -1, 0))
    if len(channels) == 4 and pixels.dtype == np.uint8 and (channels[3] == 255).all():
        channels.pop()
    if len(channels) == 1 or (len(channels) == 3 and (pixels[..., :3] == pixels[..., :1]).all()):
        return ["value"], channels[:1]
    if len(channels) != 3:
        return [f"channel {i + 1}" for i in range(len(channels))], channels
    if pixels.dtype == np.uint8:
        colours = channels[0].astype(np.int32) << 16 | channels[1].astype(np.int32) << 8 | channels[2]
        if len(distinct := np.unique(colours)) <= MAX_CATEGORIES:
            return ["R", "G", "B", "colour"], [*channels, distinct.searchsorted(colours).astype(np.uint8)]
    return ["R", "G", "B"], channels


def read_tiff(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    import tifffile

    with _decoding("TIFF"), tifffile.TiffFile(io.BytesIO(data)) as tiff:
        parts = tiff.series
        if len({(part.shape, part.dtype) for part in parts}) != 1:
            raise MpsError("has pages of different sizes or types; a stack needs them alike")
        page = parts[0].keyframe
        shape = (len(parts), *parts[0].shape)
        _check_promise(shape[len(parts) == 1 :], page.bitspersample, data, 1 if page.compression == 1 else _ANY_LIMIT)
        if page.compression in tifffile.TIFF.DECOMPRESSORS and page.bitspersample in (1, 8, 16, 32, 64):
            pixels = np.stack([part.asarray() for part in parts])
        else:
            pixels = _tiff_through_pillow(data, tiff).reshape(shape)
        axes = "Z" + parts[0].axes
    # Samples that follow x are colours, unless the user says that they are x itself.
    is_volume = options.size is not None and pixels.shape[1:] == shape_of(options.size)
    channel = "S" if axes.endswith("S") and not is_volume else "C"
    names, arrays = (
        _channels(np.moveaxis(pixels, axes.index(channel), -1)) if channel in axes else (["value"], [pixels])
    )
    return grid_dataset("tiff", names, arrays)


def _tiff_through_pillow(data: bytes, tiff: "TiffFile") -> Array:
    """For LZW, fax and JPEG compression, which tifffile reads only with a large extra package."""
    from PIL import ImageSequence
    from PIL.TiffImagePlugin import TiffImageFile

    page = tiff.series[0].keyframe
    if page.dtype not in ("?", "u1", "u2", "i4", "f4") or (page.samplesperpixel > 1 and page.bitspersample != 8):
        raise MpsError(f"holds compressed {page.dtype} values; install imagecodecs, or save it uncompressed")
    with TiffImageFile(io.BytesIO(data)) as image:
        pixels = np.stack([np.array(frame) for frame in ImageSequence.Iterator(image)])
    # Pillow inverts "white is zero" pictures; we keep the stored values.
    return ~pixels if page.photometric == 0 and page.bitspersample in (1, 8) else pixels


def write_tiff(file: BinaryIO, dataset: Dataset) -> None:
    import tifffile

    values = dataset.arrays[0]
    tifffile.imwrite(file, values.view(np.uint8) if values.dtype == bool else values, photometric="minisblack")


def check_png(shape: tuple[int, ...], labels: Array, has_gaps: bool = False) -> None:
    """Refuse what a PNG cannot hold exactly."""
    if len(shape) > 2 and shape[0] > 1:
        raise MpsError("a PNG holds one layer; write .tif for a stack, or use `mps plot` for a picture")
    if not ((labels >= 0) & (labels <= 65535) & (labels == np.round(labels))).all() or len(labels) + has_gaps > 65536:
        raise MpsError("a PNG holds whole numbers from 0 to 65535; write .tif, or use `mps plot` for a picture")


def write_png(file: BinaryIO, dataset: Dataset) -> None:
    """Small labels become palette indexes, so that they can be told apart. Missing cells are transparent."""
    from PIL import Image

    values = compact(dataset.arrays[0])
    labels, gaps = value_counts(values)[0], values != values
    check_png(values.shape, labels, bool(gaps.any()))
    extra = {}
    highest = int(labels.max(initial=0))
    if gaps.any():
        extra["transparency"] = spare = int(np.setdiff1d(np.arange(len(labels) + 1), labels)[0])
        values, highest = np.where(gaps, spare, values), max(highest, spare)
    image = Image.fromarray(values.astype(np.uint8 if highest < 256 else np.uint16))
    if highest < MAX_CATEGORIES:
        image.putpalette([part for colour in category_colours(max(highest + 1, 2)) for part in colour])
    image.save(file, "PNG", **extra)
