"""PNG, BMP and JPEG, and what all pictures share. Row 0 is y = 0.

Grey levels and palette indexes are values. Up to 64 colours are categories, the variable "colour", numbered in the
order of their hex codes. The channels are the variables R, G and B, and transparent is missing. A written PNG holds
whole numbers from 0 to 65535, with a palette if they are under 64.
"""

import io
import logging
import math
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from ... import memory
from ...errors import MpsError, holding_warnings, note, quoted, warn
from ...grid import MAX_CATEGORIES, Array, compact, size_text, value_counts
from ...palette import category_colours
from ..dataset import Dataset, ReadOptions
from ..facts import facts_in, facts_text, with_facts
from ..no_data import blanked
from ..source import PathLike
from .arrays import grid_dataset

if TYPE_CHECKING:
    from PIL.Image import Image

DEFLATE_LIMIT = 1100  # no PNG expands more than this
_ORIENTATION = 274  # a tag


@contextmanager
def decoding(format: str) -> Iterator[None]:
    """Turn whatever a decoder raises, or logs as damage, into our error."""
    complaints: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            complaints.append(record.getMessage())
        return False

    logging.getLogger("tifffile").addFilter(keep)
    try:
        with warnings.catch_warnings(), holding_warnings() as ours:
            warnings.simplefilter("ignore")
            yield
        if complaints:
            raise ValueError(complaints[0])
    except MpsError:
        raise
    except Exception as error:
        raise MpsError(f"is a damaged, truncated or unsupported {format} file ({quoted(str(error))})") from None
    finally:
        logging.getLogger("tifffile").removeFilter(keep)
    for message in ours:
        warn(message)


def check_promise(shape: tuple[int, ...], bits: int, data: bytes, expansion: int) -> None:
    if math.prod(shape) * bits > 8 * expansion * len(data):
        raise MpsError(f"the header promises {size_text(shape[:3])} cells, more than {len(data):,} bytes can hold")
    memory.require(math.prod(shape) * (4 + bits // 2), "reading it")


def read_png(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    from PIL.PngImagePlugin import PngImageFile

    with decoding("PNG"):
        width, height, depth, colour_type = struct.unpack(">IIBB", data[16:26])
        if depth == 16 and colour_type != 0:
            raise MpsError(
                "is a 16-bit PNG with colour or alpha, which cannot be read exactly; save it as grey or TIFF"
            )
        check_promise((height, width), depth, data, DEFLATE_LIMIT)
        with PngImageFile(io.BytesIO(data)) as image:
            if getattr(image, "n_frames", 1) > 1:
                raise MpsError("is an animated PNG; save the layers as a TIFF stack")
            return with_facts(_from_picture("png", image, depth), facts_in(image.info.get("Comment", "")))


def read_bmp(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    from PIL.BmpImagePlugin import BmpImageFile

    with decoding("BMP"), BmpImageFile(io.BytesIO(data)) as image:
        check_promise(image.size[::-1], 1, data, DEFLATE_LIMIT)
        return _from_picture("bmp", image.convert("L") if image.mode == "1" else image, 8)


def read_jpeg(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    from PIL.JpegImagePlugin import JpegImageFile

    with decoding("JPEG"), JpegImageFile(io.BytesIO(data)) as image:
        check_promise(image.size[::-1], 8, data, DEFLATE_LIMIT)
        dataset = _from_picture("jpeg", image.convert("RGB") if image.mode == "CMYK" else image, 8)
        if image.getexif().get(_ORIENTATION, 1) != 1:
            note(f"{path}: its orientation tag is passed over; the first stored row is y = 0")
    warn(f"{path}: JPEG blurs edges, which adds values that were not there; for categories, use the original as PNG")
    return dataset


def _from_picture(format: str, image: "Image", depth: int) -> Dataset:
    """Grey levels, palette indexes or colours. Fully transparent pixels are missing."""
    pixels = np.array(image)
    hidden = np.zeros(pixels.shape[:2], bool)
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
    return from_channels(format, list(np.moveaxis(pixels, -1, 0)) if pixels.ndim == 3 else [pixels], hidden)


def from_channels(format: str, channels: list[Array], hidden: Array | np.bool_, is_picture: bool = True) -> Dataset:
    """Channels as variables, with the hidden pixels missing. A picture in few colours is a category for each."""
    hidden = np.broadcast_to(hidden, channels[0].shape)
    colours, remark = None, ""
    if len(channels) == 3 and channels[0].dtype == np.uint8:
        colours = channels[0].astype(np.int32) << 16 | channels[1].astype(np.int32) << 8 | channels[2]
    if len(channels) == 3 and all(np.array_equal(channels[0], other, equal_nan=True) for other in channels[1:]):
        channels = channels[:1]
    names = {1: ["value"], 3: ["R", "G", "B"]}.get(len(channels), [f"channel {i + 1}" for i in range(len(channels))])
    if colours is not None and len(channels) == 3:
        distinct = np.unique(colours)
        shown = np.unique(colours[~hidden]) if hidden.any() else distinct
        if len(shown) <= MAX_CATEGORIES:
            distinct = distinct if len(distinct) <= MAX_CATEGORIES else shown
            names, channels = [*names, "colour"], [*channels, distinct.searchsorted(colours).astype(np.uint8)]
            legend = [f"{distinct.searchsorted(colour)} is #{colour:06x}" for colour in shown[:12]]
            remark = f"each colour is a category ({', '.join(legend + ['...'] * (len(shown) > 12))})"
    dataset = grid_dataset(format, names, [blanked(channel, hidden) for channel in channels])._replace(colours=colours)
    return dataset._replace(default=3, remark=remark) if remark and is_picture else dataset


def check_png(shape: tuple[int, ...], labels: Array, has_gaps: bool = False) -> None:
    """Refuse what a PNG cannot hold exactly."""
    if len(shape) > 2 and shape[0] > 1:
        raise MpsError("a PNG holds one layer; write .tif for a stack, or use `mps plot` for a picture")
    if not ((labels >= 0) & (labels <= 65535) & (labels == np.round(labels))).all() or len(labels) + has_gaps > 65536:
        raise MpsError("a PNG holds whole numbers from 0 to 65535; write .tif, or use `mps plot` for a picture")


def write_png(file: BinaryIO, dataset: Dataset) -> None:
    """Small labels become palette indexes, so that they can be told apart. Missing cells are transparent."""
    from PIL import Image, PngImagePlugin

    values = compact(dataset.arrays[0])
    labels, gaps = value_counts(values)[0], values != values
    check_png(values.shape, labels, bool(gaps.any()))
    extra: dict[str, Any] = {}
    if facts := facts_text(dataset, has_crs=False):
        extra["pnginfo"] = PngImagePlugin.PngInfo()
        extra["pnginfo"].add_text("Comment", facts)
    highest = int(labels.max(initial=0))
    if gaps.any():
        extra["transparency"] = spare = int(np.setdiff1d(np.arange(len(labels) + 1), labels)[0])
        values, highest = np.where(gaps, spare, values), max(highest, spare)
    image = Image.fromarray(values.astype(np.uint8 if highest < 256 else np.uint16))
    if highest < MAX_CATEGORIES:
        image.putpalette([part for colour in category_colours(max(highest + 1, 2)) for part in colour])
    image.save(file, "PNG", **extra)
