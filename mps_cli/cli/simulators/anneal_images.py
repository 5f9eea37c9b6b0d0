"""The training images and sections of `mps anneal`: reading, segmenting and drawing them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...annealing import AnnealModel
from ...annealing.segmentation import MOST_OTSU_PHASES, segment
from ...errors import counted, errors_about, note
from ...formats.parameters import kinds
from ...formats.parameters.kinds import Kind
from ...formats.parameters.settings import Passed, Repeated, Settings, optional
from ...grid import Grid, number_text, numbers_text
from ..inputs import read_image, short_names
from ..options import ImageReading
from ..reporting import Reporter


def _parse_threshold(text: str) -> float | str | tuple[float, ...]:
    return "auto" if text.lower() == "auto" else kinds.LABELS.parse(text) if ";" in text else kinds.REAL.parse(text)


_THRESHOLD: Kind[float | str | tuple[float, ...]] = Kind(
    "X[;Y...]|auto",
    _parse_threshold,
    lambda value: value if isinstance(value, str) else numbers_text(np.ravel(value), ";"),
)


class ImageSettings(Settings):
    ti = Repeated(kinds.FILE, "A training image: a section or a volume. Repeat it to pool several, or for regions.")
    ti_xz = Repeated(kinds.FILE, "An upright section, x across and z down its rows. --ti is then xy.", arguments=["xz"])
    ti_yz = Repeated(kinds.FILE, "An upright section, y across and z down its rows.", arguments=["yz"])
    threshold = Passed(
        AnnealModel,
        optional(_THRESHOLD),
        "Segment grey images: values above X are 1, above Y 2, and so on. Auto is Otsu's method.",
    )
    phases = Passed(
        AnnealModel, optional(kinds.whole(2, MOST_OTSU_PHASES)), "Segment into this many phases by Otsu's method."
    )


class Image(NamedTuple):
    plane: str  # "xz" or "yz", or "" for one of --ti
    path: str
    grid: Grid


def read_images(settings: ImageSettings, reading: ImageReading) -> list[Image]:
    paths = {"": settings.ti, "xz": settings.ti_xz, "yz": settings.ti_yz}
    return [
        Image(plane, path, read_image(path, reading.image_options)) for plane in paths for path in paths[plane] or ()
    ]


def learn(images: Sequence[Image], settings: ImageSettings, reporter: Reporter) -> AnnealModel:
    xy, xz, yz = ([np.atleast_2d(each.grid.values) for each in images if each.plane == n] for n in ("", "xz", "yz"))
    with (
        errors_about("; ".join(image.path for image in images)),
        reporter.progress("learning", sum(image.grid.values.size for image in images)) as progress,
    ):
        learned = AnnealModel(xy, xz=xz or None, yz=yz or None, **settings.keywords(AnnealModel), progress=progress)
    if settings.threshold == "auto" or (settings.phases and settings.threshold is None):
        for image, thresholds in zip(images, learned.thresholds, strict=True):
            found = " and ".join(number_text(float(f"{each:.6g}")) for each in thresholds)
            note(f"{image.path}: Otsu's method makes {counted(len(learned.labels), 'phase')}, divided at {found}")
    return learned


def segmented(image: Image, thresholds: Sequence[float]) -> Grid:
    """The image in the labels of the realizations."""
    if not thresholds:
        return image.grid
    values = image.grid.values.squeeze() if image.plane else image.grid.values
    return image.grid._replace(values=segment(values, thresholds).values().reshape(values.shape))


def segmentation_picture(images: Sequence[Image], learned: AnnealModel) -> bytes:
    from ...plotting import frame_of, segmentation

    rows, names = [], short_names([image.path for image in images])
    for name, image, thresholds in zip(names, images, learned.thresholds, strict=True):
        grey, phases = image.grid.values.squeeze(), segmented(image, thresholds).values.squeeze()
        rows.append(segmentation.Row(name, grey, phases, thresholds, frame_of(image.grid).is_picture))
    return segmentation.segmentation_picture(rows)
