"""The settings, images and output names that `mps match` and `mps match-study` share."""

import os
from typing import NamedTuple, TypeVar

import numpy as np

from ...errors import MpsError, counted, errors_about, quoted
from ...formats.dataset import Dataset, ReadOptions
from ...formats.naming import NO_NAMES, Names
from ...formats.no_data import warn_of_likely
from ...formats.parameters import kinds
from ...formats.parameters.kinds import Kind
from ...formats.parameters.settings import Passed, Setting
from ...formats.reader import as_grid, read_dataset
from ...grid import UNIT_GEOMETRY, Array, Geometry, compact, number_text, numbers_text, size_text
from ...matching import Matcher
from ..options import (
    ImageReading,
)
from ..reporting import Reporter
from ..running.job import output_folder, with_real_seed
from ..running.settings import OUTPUT, TI, Seeded


def _parse_known(text: str) -> float:
    if (share := kinds.SHARE.parse(text)) == 0:
        raise MpsError("expected a share above 0, since a template needs known cells")
    return float(share)


KNOWN_SHARE = Kind("SHARE", _parse_known, number_text)


class SearchSettings(Seeded, ImageReading):
    ti = TI.but(help="The image to search; by default a generated one.")
    seed = Seeded.seed.but(help="The seed of drawn templates and of cfe's ties; 0 draws a fresh one.")
    weights = Setting(
        kinds.LABELS._replace(metavar="W,W,...", show=lambda weights: numbers_text(weights, ",")),
        None,
        "Match all the file's variables at once, with one weight for each; 0 leaves one out.",
    )
    overlap = Passed(Matcher, kinds.SHARE, "The least share of a template's known cells that must fall on known cells.")
    output = OUTPUT


Search = TypeVar("Search", bound=SearchSettings)


class Image(NamedTuple):
    """The variables that are matched, along the first axis of `values`."""

    values: Array
    weights: tuple[float, ...] = (1.0,)
    path: str = "generated"
    geometry: Geometry = UNIT_GEOMETRY
    names: tuple[str, ...] = ("value",)  # of all the file's variables
    chosen: tuple[int, ...] = (0,)
    colours: Array | None = None  # of the pixels, if a picture is matched by its categories
    is_picture: bool = False
    categories: Names = NO_NAMES

    def matcher(self, overlap: float, center: bool) -> Matcher:
        with errors_about(self.path):
            return Matcher(self.values, weights=self.weights, center=center, overlap=overlap)


def load_image(settings: SearchSettings, reporter: Reporter) -> Image:
    path, weights = settings.ti, settings.weights
    if path is None:
        from ...synthetic import generate

        if weights is not None or settings.variable is not None:
            raise MpsError("--weights and --variable choose among the variables of a file; give --ti")
        channels = generate("channels", categories=3)
        reporter.note(f"No --ti was given: using a generated image of channels, {size_text(channels.shape)} cells.")
        return Image(channels[None])
    if weights is not None and settings.variable is not None:
        raise MpsError("give --variable to match one variable, or --weights to match several, not both")
    dataset = _read(path, settings.image_options)
    with errors_about(path):
        if weights is None:
            used = {dataset.choose(settings.variable, path): 1.0}
        elif len(weights) != len(dataset.names) or min(weights) < 0 or not any(weights):
            raise MpsError(f"--weights needs a number of at least 0 for each of {dataset.listing()}, and not all 0")
        else:
            used = {which: weight for which, weight in enumerate(weights) if weight}
        stacked = np.stack([compact(dataset.values(which)) for which in used])
    warn_of_likely(path, stacked, settings.image_options)
    colours = dataset.colours if [dataset.names[which] for which in used] == ["colour"] else None
    image = Image(stacked, tuple(used.values()), path, dataset.geometry, tuple(dataset.names), tuple(used), colours)
    return image._replace(is_picture=dataset.is_picture, categories=dataset.categories)


def load_template(path: str, options: ReadOptions, image: Image) -> Array:
    """The template's variables that answer to the image's: by name if it has all their names, or else in order."""
    dataset = _read(path, options)
    if image.colours is not None and dataset.colours is not None:
        return _in_categories_of(image.values[0], image.colours, dataset)[None]
    wanted = [image.names[which] for which in image.chosen]
    with errors_about(path):
        if all(dataset.names.count(name) == 1 == image.names.count(name) for name in wanted):
            chosen = [dataset.names.index(name) for name in wanted]
        elif len(dataset.names) == len(image.names):
            chosen = list(image.chosen)
        elif len(dataset.names) == len(wanted):
            chosen = list(range(len(wanted)))
        else:
            raise MpsError(
                f"has {counted(len(dataset.names), 'variable')} ({dataset.listing()}), but the search is for "
                f"{', '.join(map(quoted, wanted))}; give it the image's variables"
            )
        template = np.stack([dataset.values(which) for which in chosen])
    warn_of_likely(path, template, options)
    return template


def _in_categories_of(image: Array, colours: Array, template: Dataset) -> Array:
    """A picture numbers only the colours that it has. A colour that the image lacks gets a category of its own."""
    categories, first = np.unique(image, return_index=True)
    values = np.full(template.arrays[0].shape, np.fmax.reduce(categories) + 1.0)
    for category, colour in zip(categories, colours.flat[first], strict=True):
        if category == category:
            values[template.colours == colour] = category
    return np.where(np.isnan(template.arrays[0]), np.nan, values)


def _read(path: str, options: ReadOptions) -> Dataset:
    dataset = read_dataset(path, options)
    with errors_about(path):
        return as_grid(dataset, options, path)


def with_noted_seed(settings: Search, reporter: Reporter) -> Search:
    resolved = with_real_seed(settings)
    if settings.seed == 0:
        reporter.note(f"Drew seed {resolved.seed}.")
    return resolved


def output_stem(settings: SearchSettings, image: Image) -> str:
    return os.path.join(output_folder(settings, settings.output), os.path.basename(image.path))
