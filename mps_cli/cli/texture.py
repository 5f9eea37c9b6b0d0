"""`mps texture`."""

import numpy as np

from ..errors import MpsError, blaming
from ..formats import settings as kinds
from ..formats.models import load_model, save_model
from ..formats.reader import load_grid
from ..formats.settings import Setting
from ..grid import size_of
from ..texture import Texture
from ..texture.model import METHODS
from .command import job_command
from .inputs import warn_of_sentinel
from .job import MODEL_SETTINGS, SIMULATOR_SETTINGS, labelled_file, make_job
from .options import Flags, keywords, read_options, reading_settings
from .reporting import Reporter
from .results import Results
from .texture_options import DAMPING, FILTER, describe_filter, shape_given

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
_EXAMPLE = {"ti": "TI/texture.dat", "size": (300, 200, 1), "realizations": 1, "seed": 1, "method": "pef"}


@job_command(SETTINGS, labelled_file(SETTINGS, _EXAMPLE, "texture"))
def texture(reporter: Reporter, flags: Flags, path: str | None) -> None:
    """Synthesize continuous textures that have a training image's spectrum.

    The default method divides noise by the image's prediction-error filter. It takes images with gaps, and makes
    any size. PARAMS is a parameter file from `mps init texture`. Flags win over it, and can replace it.

    \b
    Example:
      mps texture params/texture.txt
      mps texture --ti TI/texture.dat --size 400x250 --histogram --seed 1 --plot
    """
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

    with results.recorded(results.describe(sampler.shape)):
        results.run(sampler, image)
        if values["plot"]:
            from ..plotting.textures import texture_picture

            picture = texture_picture(sampler, image and image.values, sampler.sample(seed, results.indices[0]))
            results.write_bytes("panels", "png", picture)
