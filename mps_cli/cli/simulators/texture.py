"""`mps texture`."""

import numpy as np

from ...errors import MpsError, errors_about
from ...formats.parameters import kinds
from ...formats.parameters.settings import Passed, Settings, optional
from ...formats.reader import load_grid
from ...formats.runs.models import load_model, save_model
from ...formats.table import Holds
from ...formats.writer import format_of
from ...grid import shape_of, size_of
from ...texture import Texture
from ...texture.model import METHODS
from ..filters.shared import damping_setting, describe_filter, filter_setting
from ..options import ImageReading
from ..parameter_file import labelled_file
from ..reporting import Reporter
from ..running.job import source_of
from ..running.results import Results
from ..running.settings import SIZE, TI, ModelSettings, RunSettings
from ..running.simulator import Simulation, check_format, simulator, write_realizations


class _Method(Settings):
    ti = TI
    size = SIZE
    method = Passed(
        Texture,
        optional(kinds.choice(*METHODS)),
        "A prediction-error filter, which is the default, or the image's amplitude spectrum with a random phase.",
    )
    filter = filter_setting(Texture)
    damping = damping_setting(Texture)
    refine = Passed(Texture, kinds.SWITCH, "Adjust a filter whose autocorrelation misses the image's.")
    rescale = Passed(Texture, kinds.SWITCH, "Give each realization exactly the image's mean and variance.")
    histogram = Passed(Texture, kinds.SWITCH, "Give each realization the image's histogram.")


class TextureSettings(_Method, RunSettings, ModelSettings, ImageReading):
    pass


_EXAMPLE = {"ti": "TI/texture.dat", "size": (300, 200, 1), "realizations": 1, "seed": 1, "method": "pef"}


@simulator(TextureSettings, labelled_file(TextureSettings, _EXAMPLE, "texture"))
def texture(reporter: Reporter, settings: TextureSettings) -> Simulation:
    """Synthesize continuous textures that have a training image's spectrum.

    The default method divides noise by the image's prediction-error filter. It takes images with gaps, and makes
    any size. PARAMS is a parameter file from `mps init texture`. Flags win over it, and can replace it.

    \b
    Example:
      mps generate texture --size 160x160 -o texture.gslib
      mps texture --ti texture.gslib --size 400x250 --histogram --seed 1 --plot
    """
    needs_whole = Holds.FRACTIONS not in format_of("", settings.format).holds
    if needs_whole and not settings.histogram:
        raise MpsError(
            f"--format {settings.format}: a {settings.format.upper()} holds whole numbers; add --histogram for the "
            "image's own, or write tif"
        )
    path = str(source_of(settings))
    image = load_grid(path, settings.image_options) if settings.ti else None
    source = load_model(path, "texture") if image is None else image.values
    with reporter.progress("learning", 0 if image is None else image.values.size) as progress, errors_about(path):
        shape = shape_of(settings.size) if settings.size else None
        sampler = Texture(source, shape, progress=progress, **settings.keywords(Texture))
    model = sampler.learned
    if needs_whole:
        check_format(settings, sampler.shape, np.unique(model.quantiles))
    settings = settings.resolved(size=size_of(sampler.shape), method=model.method)
    if model.method == "pef":
        reporter.say(describe_filter(model))
        settings = settings.resolved(filter=None if image is None else size_of(model.coefficients.shape))
    if settings.save_model:
        save_model(settings.save_model, model)

    def write(simulation: Simulation, results: Results) -> None:
        write_realizations(simulation, results)
        if settings.plot:
            from ...plotting import frame_of
            from ...plotting.textures import texture_picture

            frame, first = results.frame(image), sampler.sample(simulation.settings.seed, settings.first)
            picture = texture_picture(
                sampler, image and image.values, first, frame, frame_of(image) if image else frame
            )
            results.write_bytes("panels", "png", picture)

    return Simulation(settings, sampler, image, write=write)
