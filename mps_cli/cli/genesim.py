"""`mps genesim`."""

from ..errors import blaming, warn
from ..formats import mpslib
from ..formats import settings as kinds
from ..formats.settings import Setting
from ..grid import shape_of, size_of
from ..sequential.genesim import Genesim, categories_or_none
from . import sequential
from .command import job_command
from .inputs import read_image
from .job import SIMULATOR_SETTINGS, make_job
from .options import Flags, keywords, read_options, reading_settings
from .reporting import Reporter
from .results import Results

_METHOD_SETTINGS = [
    Setting("max-count", mpslib.ANY_WHOLE, 1, "Stop at this many matches: 1 is direct sampling, and 0 or less ENESIM."),
    Setting("max-points", mpslib.ANY_WHOLE, 25, "The most conditioning points; 0 or less means all."),
    Setting("max-iterations", mpslib.ANY_WHOLE, 10000, "The most positions that a cell scans; 0 or less means all."),
    Setting(
        "distance", mpslib.DISTANCE, None, "By default mismatch for categories, and absolute for continuous values."
    ),
    Setting("max-distance", kinds.real(0), 0.0, "The largest weighted mean distance of a match."),
    Setting("distance-power", mpslib.POWER, 0.0, "A neighbour's weight is its distance to the power of minus this."),
    Setting("radius", kinds.REAL, 0.0, "The farthest neighbour, in cells; 0 or less means no limit."),
    Setting("colocated", kinds.SWITCH, False, "The z layers are variables, not depths."),
    Setting("max-soft-points", mpslib.ANY_WHOLE, 1, "The most soft data that weight a match; below 0 means all."),
    Setting("soft-radius", kinds.REAL, 0.0, "The farthest soft datum, in cells; 0 or less means no limit."),
]
SETTINGS = [*SIMULATOR_SETTINGS, *_METHOD_SETTINGS, *sequential.SEQUENTIAL_SETTINGS, *reading_settings("ti-")]


@job_command(SETTINGS, lambda: sequential.parameter_text("genesim", SETTINGS, {"distance": "mismatch"}))
def genesim(reporter: Reporter, flags: Flags, path: str | None) -> None:
    """Simulate categories or continuous values by scanning the training image for each cell.

    PARAMS is a GENESIM parameter file of MPSlib's, or one from `mps init`. Flags win over it, and can replace it.

    \b
    Example:
      mps genesim params/genesim.txt --plot
      mps genesim --ti TI/texture.dat --size 100x100 --max-distance 0.05 --seed 1
    """
    job = make_job("genesim", SETTINGS, flags, path, reporter, "genesim")
    values, results = job.values, Results(job, reporter)
    options = read_options(values, "ti-")
    image = read_image(values["ti"], options)
    with blaming(values["ti"]):
        labels = categories_or_none(image.values)
    shape = shape_of(values["size"]) if values["size"] else image.values.shape
    results.check_format(shape, image.values[image.values == image.values] if labels is None else labels)
    extra_bytes = sequential.check_memory(job, shape, 1 if labels is None else len(labels))
    data = sequential.read_data(job, shape, labels, options)
    if values["estimation"] and values["max-count"] == 1:
        warn("with one count, every estimated probability is 0 or 1; raise the count, or set it to -1")
    with blaming(values["ti"]):
        model = Genesim(
            image.values,
            shape,
            path=values["path"],
            entropy_factor=values["entropy-factor"],
            **keywords(values, [setting.name for setting in _METHOD_SETTINGS]),
            **data._asdict(),
        )
    model.sample_bytes += extra_bytes
    values["size"], values["distance"] = size_of(shape), model.distance
    sequential.run(model, results, image, data.hard)
