"""`mps genesim`."""

from ...errors import errors_about, warn
from ...formats.parameters import kinds, mpslib
from ...formats.parameters.settings import Heading, Passed, Settings, optional
from ...grid import shape_of, size_of
from ...sequential.genesim.model import Genesim, categories_or_none
from ..inputs import read_image
from ..options import required
from ..parameter_file import positional_file
from ..reporting import Reporter
from ..running.settings import SIZE, TI
from ..running.simulator import Simulation, check_format, simulator
from ..soft import soft_keywords, with_calibration
from . import mpslib_meaning, sequential
from .sequential_data import read_sequential_data


class _Method(Settings):
    ti = TI
    size = SIZE
    max_count = Passed(
        Genesim, mpslib.ANY_WHOLE, "Stop at this many matches: 1 is direct sampling, and 0 or less ENESIM."
    )
    max_points = Passed(Genesim, mpslib.ANY_WHOLE, "The most known neighbours to use; 0 or less means all.")
    max_iterations = Passed(
        Genesim, mpslib.ANY_WHOLE, "The most places in the image to try for each cell; 0 or less means all."
    )
    distance = Passed(
        Genesim,
        optional(mpslib.DISTANCE),
        "How patterns are compared; by default mismatch for categories, and absolute for continuous values.",
    )
    max_distance = Passed(Genesim, kinds.real(0), "How much a match may differ, as the weighted mean of --distance.")
    distance_power = Passed(Genesim, mpslib.POWER, "A neighbour's weight is its distance to the power of minus this.")
    radius = Passed(Genesim, kinds.REAL, "The farthest neighbour, in cells; 0 or less means no limit.")
    search_box = Passed(Genesim, optional(kinds.whole(0)), "The farthest neighbour along any axis; 0 leaves none.")
    colocated = Passed(Genesim, kinds.SWITCH, "The z layers are variables, not depths.")
    max_soft_points = Passed(
        Genesim, mpslib.ANY_WHOLE, "The most soft data that weight a match; below 0 means all.", heading=Heading.SOFT
    )
    soft_radius = Passed(
        Genesim, kinds.REAL, "The farthest soft datum, in cells; 0 or less means no limit.", heading=Heading.SOFT
    )
    soft_search_box = Passed(
        Genesim,
        optional(kinds.whole(0)),
        "The farthest soft datum along any axis; 0 leaves the cell's own.",
        heading=Heading.SOFT,
    )


class GenesimSettings(_Method, sequential.SequentialSettings):
    pass


@simulator(GenesimSettings, positional_file(GenesimSettings, "genesim", {"distance": "mismatch"}), "genesim")
def genesim(reporter: Reporter, settings: GenesimSettings) -> Simulation:
    """Simulate categories or continuous values by scanning the training image for each cell.

    PARAMS is a GENESIM parameter file of MPSlib's, or one from `mps init`. Flags win over it, and can replace it.

    \b
    Example:
      mps generate texture --size 160x160 -o texture.gslib
      mps genesim --ti texture.gslib --size 100x100 --max-distance 0.05 --seed 1 --plot
    """
    image = read_image(required(settings.ti, "ti", "a training image"), settings.image_options)
    with errors_about(settings.ti):
        labels = categories_or_none(image.values)
    shape = shape_of(settings.size) if settings.size else image.values.shape
    check_format(settings, shape, image.values[image.values == image.values] if labels is None else labels)
    sequential.check_job(settings, shape, labels)
    settings, data, foreign = read_sequential_data(mpslib_meaning.for_genesim(settings, shape, labels), shape, labels)
    if settings.estimation and settings.max_count == 1:
        warn("with one count, every estimated probability is 0 or 1; raise the count, or set it to -1")
    settings, soft = soft_keywords(settings, data, shape, settings.geometry)
    with errors_about(settings.ti):
        model = Genesim(image.values, shape, **settings.keywords(Genesim), **data._asdict(), **soft)
    settings = settings.resolved(size=size_of(shape), distance=model.distance)
    return with_calibration(sequential.simulation(settings, model, image, data, foreign), labels)
