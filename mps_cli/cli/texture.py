"""`mps texture`, and the settings that it shares with `mps infill` and `mps coherency`."""

import os
from collections.abc import Sequence

import numpy as np

from ..errors import MpsError, blaming, counted
from ..formats import params
from ..formats import settings as kinds
from ..formats.models import load_model, save_model
from ..formats.reader import load_grid
from ..formats.settings import Setting
from ..formats.writer import format_of
from ..grid import Array, shape_of, size_of, size_text
from ..parallel import Progress
from ..texture import Texture, TextureModel
from ..texture.model import METHODS
from .job import MODEL_SETTINGS, SIMULATOR_SETTINGS, make_job
from .options import (
    JSON,
    QUIET,
    STRICT,
    Command,
    Flags,
    file_argument,
    keywords,
    read_options,
    reading_settings,
    warn_of_sentinel,
)
from .reporting import Reporter
from .results import Results

FILTER = Setting("filter", kinds.SIZE, None, "The filter's size; by default 20 in 1D, 10x10 in 2D and 5x5x5 in 3D.")
DAMPING = Setting(
    "damping",
    kinds.real(0, 1),
    0.0,
    "Estimate the filter as if white noise with this share of the variance were added.",
)
SETTINGS = [
    *SIMULATOR_SETTINGS,
    Setting(
        "method",
        kinds.choice(*METHODS),
        None,
        "A prediction-error filter, which is the default, or the image's amplitude spectrum with a random phase.",
    ),
    FILTER,
    DAMPING,
    Setting("refine", kinds.SWITCH, True, "Adjust a filter whose autocorrelation misses the image's."),
    Setting("rescale", kinds.SWITCH, True, "Give each realization exactly the image's mean and variance."),
    Setting("histogram", kinds.SWITCH, False, "Give each realization the image's histogram."),
    *MODEL_SETTINGS,
    *reading_settings("ti-"),
]

_HELP = """Synthesize continuous textures that have a training image's spectrum.

The default method divides noise by the image's prediction-error filter. It takes images with gaps, and makes
any size. PARAMS is a parameter file from `mps init texture`. Flags win over it, and can replace it.

\b
Example:
  mps texture params/texture.txt
  mps texture --ti TI/texture.dat --size 400x250 --histogram --seed 1 --plot
"""


def shape_given(size: Sequence[int] | None) -> tuple[int, ...] | None:
    return None if size is None else shape_of(size)


def check_output(path: str) -> None:
    """Refuse, before any work, a file that cannot hold fractions."""
    if format_of(path) == "png":
        raise MpsError(f"cannot write {path}: a PNG holds no fractions; write .tif, and give --plot for a picture")


def beside(path: str, tag: str, extension: str | None = None) -> str:
    """A file that belongs with this one: fill.npy has fill_panels.png."""
    stem, own = os.path.splitext(path)
    return f"{stem}_{tag}{extension or own}"


def describe_filter(model: TextureModel) -> str:
    repair = " It was unstable, and has been repaired." if model.is_repaired else ""
    return (
        f"The {size_text(model.coefficients.shape)} filter comes from {counted(model.equations, 'equation')}.{repair}"
    )


def _run(reporter: Reporter, flags: Flags, path: str | None) -> None:
    job = make_job("texture", SETTINGS, flags, path, reporter)
    values, results = job.values, Results(job, reporter)
    if values["format"] == "png" and not values["histogram"]:
        raise MpsError("--format png: a PNG holds whole numbers; add --histogram for the image's own, or write tif")
    image = load_grid(values["ti"], read_options(values, "ti-")) if values["ti"] else None
    if image is not None:
        warn_of_sentinel(values["ti"], image.values)
    source = load_model(values["model"], "texture") if image is None else image.values
    with reporter.progress("learning", 0 if image is None else image.values.size) as progress, blaming(job.source):
        sampler = Texture(
            source,
            shape_given(values["size"]),
            filter_shape=shape_given(values["filter"]),
            progress=progress,
            **keywords(values, ("method", "damping", "refine", "rescale", "histogram")),
        )
    model, seed = sampler.learned, values["seed"]
    if values["format"] == "png":
        results.check_format(sampler.shape, np.unique(model.quantiles))
    values |= {"size": size_of(sampler.shape), "method": model.method}
    if model.method == "pef":
        reporter.say(describe_filter(model))
        values["filter"] = None if image is None else size_of(model.coefficients.shape)
    if values["save-model"]:
        save_model(values["save-model"], model)

    def make(index: int, progress: Progress) -> dict[str, Array]:
        return {"sg": sampler.sample(seed, index, progress)}

    with results.recorded(results.describe(sampler.shape)):
        results.run(sampler, make, image)
        if values["plot"]:
            from ..texture_plots import texture_picture

            picture = texture_picture(sampler, image and image.values, sampler.sample(seed, results.indices[0]))
            results.write_bytes("panels", "png", picture)


def _parameter_text() -> str:
    example = {"ti": "TI/texture.dat", "size": (300, 200, 1), "realizations": 1, "seed": 1, "method": "pef"}
    return (
        "## Settings of `mps texture`, read by their labels. Remove the ## in front of one to use it.\n"
        "## To make a training image: mps generate texture -o TI/texture.dat\n\n"
        + params.labelled_text(SETTINGS, example)
    )


texture = Command(
    "texture", _run, [file_argument("params", required=False)], [*SETTINGS, QUIET, JSON, STRICT], _HELP, _parameter_text
)
