"""`mps snesim-tree` and `mps snesim-list`."""

from functools import partial

from ..errors import blaming, warn
from ..formats import mpslib, params
from ..formats import settings as kinds
from ..formats.reader import load_grid
from ..formats.settings import Setting
from ..grid import categories_of, compact, shape_of, size_of, size_text
from ..sequential.snesim import Snesim
from . import sequential
from .job import SIMULATOR_SETTINGS, make_job
from .options import (
    JSON,
    QUIET,
    STRICT,
    Command,
    Flags,
    data_options,
    defaults,
    file_argument,
    read_options,
    reading_settings,
)
from .reporting import Reporter
from .results import Results

SETTINGS = [
    *SIMULATOR_SETTINGS,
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
    *reading_settings("ti-"),
]

_HELP = """Simulate categories with SNESIM, finding patterns {how}.

PARAMS is a parameter file of MPSlib's, or one from `mps init`. Flags win over it, and can replace it. The
tree and the list give identical realizations.

\b
Example:
  mps snesim-{structure} params/snesim.txt --plot
  mps snesim-{structure} --ti TI/mps_ti.dat --size 200x100 --hard TI/hard.dat -n 10 --seed 1
"""


def _run(structure: str, reporter: Reporter, flags: Flags, path: str | None) -> None:
    job = make_job(f"snesim-{structure}", SETTINGS, flags, path, reporter, "snesim")
    values, results = job.values, Results(job, reporter)
    options = read_options(values, "ti-")
    image = load_grid(values["ti"], options)
    image = image._replace(values=compact(image.values))
    with blaming(values["ti"]):
        labels = categories_of(image.values)
    for code in {-99, -999, -9999, -99999} & set(labels.tolist()):
        warn(f"{values['ti']}: {code:g} is taken as a category; if it means no data, give --missing {code:g}")
    shape = shape_of(values["size"]) if values["size"] else image.values.shape
    results.check_format(shape, labels)
    extra_bytes = sequential.check_memory(job, shape, len(labels))
    data = sequential.read_data(job, shape, labels, data_options(options))
    coarsest, finest = map(shape_of, values["template"]) if values["template"] else (None, None)

    with reporter.progress("learning", image.values.size * (values["multiple-grids"] + 1)) as progress:
        model = Snesim(
            image.values,
            shape,
            template=finest,
            coarsest_template=coarsest,
            multiple_grids=values["multiple-grids"],
            min_count=values["min-count"],
            max_points=values["max-points"],
            path=values["path"],
            entropy_factor=values["entropy-factor"],
            structure=structure,
            threads=values["threads"],
            progress=progress,
            **data._asdict(),
        )
    model.sample_bytes += extra_bytes
    values["size"] = size_of(shape)
    values["template"] = values["template"] or (size_of(model.templates[0]), size_of(model.templates[-1]))
    for level, template in reversed(list(enumerate(reversed(model.templates)))):
        reporter.say(f"Level {level}: node spacing {1 << level}, template {size_text(template)}", level=1)
    sequential.run(model, results, image, data.hard)


def _parameter_text() -> str:
    example = {
        "ti": "TI/mps_ti.dat",
        "size": (100, 100, 1),
        "template": ((7, 7, 1), (7, 7, 1)),
        "soft-categories": (0, 1),
    }
    positional = mpslib.positional_names("snesim")
    return (
        mpslib.positional_text("snesim", defaults(SETTINGS) | example)
        + "\n## The lines above are read by position, as in MPSlib: keep their order.\n"
        "## To make a training image: mps generate channels -o TI/mps_ti.dat\n"
        "## Further settings are read by their labels. Remove the ## in front of one to use it.\n\n"
        + params.labelled_text([setting for setting in SETTINGS if setting.name not in positional], {})
    )


def _command(structure: str, how: str) -> Command:
    return Command(
        f"snesim-{structure}",
        partial(_run, structure),
        [file_argument("params", required=False)],
        [*SETTINGS, QUIET, JSON, STRICT],
        _HELP.format(structure=structure, how=how),
        _parameter_text,
    )


snesim_tree = _command("tree", "through a search tree")
snesim_list = _command("list", "in a sorted list")
