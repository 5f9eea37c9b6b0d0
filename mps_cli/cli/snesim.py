"""`mps snesim-tree` and `mps snesim-list`."""

from collections.abc import Sequence

from ..errors import blaming
from ..formats import mpslib
from ..formats import settings as kinds
from ..formats.settings import Setting
from ..grid import Array, Grid, categories_of, shape_of, size_of, size_text, united
from ..sequential.snesim import Snesim
from ..sequential.zones import zone_image
from . import sequential
from .command import Command, job_command
from .inputs import read_image
from .job import SIMULATOR_SETTINGS, make_job
from .options import Flags, data_options, keywords, read_options, reading_settings
from .reporting import Reporter
from .results import Results
from .snesim_controls import CONTROL_SETTINGS, apply_quality, read_targets, read_zones

SETTINGS = [
    SIMULATOR_SETTINGS[0]._replace(help="The training image; with --regions, perhaps one for each.", repeats=True),
    *SIMULATOR_SETTINGS[1:],
    Setting(
        "template",
        kinds.TEMPLATE,
        None,
        "The search template, or the coarsest and finest as 9x9:5x5; by default 7x7, or 5x5x3 in 3D.",
    ),
    Setting("multiple-grids", mpslib.MULTIPLE_GRIDS, 3, "Coarser levels above the finest, each twice as wide."),
    Setting("min-count", kinds.whole(0), 0, "Drop far nodes until the data event has more replicates than this."),
    Setting("max-points", mpslib.ANY_WHOLE, 0, "The most conditioning points; 0 or less means all."),
    *sequential.SEQUENTIAL_SETTINGS,
    *CONTROL_SETTINGS,
    *reading_settings("ti-"),
]

_PASSED_ON = (
    "multiple-grids", "min-count", "max-points", "path", "entropy-factor", "proportion-strength", "skip-conflicts",
    "repair-passes", "repair-nodes", "balance-passes", "threads",
)  # fmt: skip
_HELP = """Simulate categories with SNESIM, finding patterns {how}.

PARAMS is a parameter file of MPSlib's, or one from `mps init`. Flags win over it, and can replace it. The
tree and the list give identical realizations.

\b
Example:
  mps snesim-{structure} params/snesim.txt --plot
  mps snesim-{structure} --ti TI/mps_ti.dat --size 200x100 --hard TI/hard.dat -n 10 --seed 1
  mps snesim-{structure} --ti TI/channels_3facies.dat --quality high --plot
"""


def _run(structure: str, reporter: Reporter, flags: Flags, path: str | None) -> None:
    job = make_job(f"snesim-{structure}", SETTINGS, flags, path, reporter, "snesim")
    values, results = job.values, Results(job, reporter)
    options = read_options(values, "ti-")
    images = [read_image(each, options) for each in values["ti"]]
    image, labels = images[0], _categories(values["ti"], images)
    shape = shape_of(values["size"]) if values["size"] else image.values.shape
    results.check_format(shape, labels)
    extra_bytes = sequential.check_memory(job, shape, len(labels))
    data = sequential.read_data(job, shape, labels, options)
    regions, zones = read_zones(job, images, data_options(options))
    if values["quality"] == "high":
        apply_quality(job, SETTINGS, zone_image(zones[0]), reporter)
    coarsest, finest = map(shape_of, values["template"]) if values["template"] else (None, None)
    targets = read_targets(job, shape, labels, data_options(options))

    with reporter.progress("learning", image.values.size * (values["multiple-grids"] + 1)) as progress:
        model = Snesim(
            image.values,
            shape,
            template=finest,
            coarsest_template=coarsest,
            proportions=targets,
            regions=regions,
            zones=zones,
            structure=structure,
            realizations=1 if values["estimation"] else values["realizations"],
            progress=progress,
            **keywords(values, _PASSED_ON),
            **data._asdict(),
        )
    model.sample_bytes += extra_bytes
    values["size"] = size_of(shape)
    values["template"] = values["template"] or (size_of(model.templates[0]), size_of(model.templates[-1]))
    for level, template in reversed(list(enumerate(reversed(model.templates)))):
        reporter.say(f"Level {level}: node spacing {1 << level}, template {size_text(template)}", level=1)
    sequential.run(model, results, image, data.hard)


def _categories(paths: Sequence[str], images: Sequence[Grid]) -> Array:
    found = []
    for path, image in zip(paths, images, strict=True):
        with blaming(path):
            found.append(categories_of(image.values))
    return united(found)


def _command(structure: str, how: str) -> Command:
    def run(reporter: Reporter, flags: Flags, path: str | None) -> None:
        _run(structure, reporter, flags, path)

    run.__name__, run.__doc__ = f"snesim_{structure}", _HELP.format(structure=structure, how=how)
    example = {"template": ((7, 7, 1), (7, 7, 1))}
    return job_command(SETTINGS, lambda: sequential.parameter_text("snesim", SETTINGS, example))(run)


snesim_tree = _command("tree", "through a search tree")
snesim_list = _command("list", "in a sorted list")
