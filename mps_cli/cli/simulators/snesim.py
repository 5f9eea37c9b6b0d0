"""`mps snesim-tree` and `mps snesim-list`."""

from collections.abc import Sequence

import numpy as np

from ...errors import errors_about
from ...formats.parameters import kinds, mpslib
from ...formats.parameters.settings import Passed, Repeated, Setting, Settings
from ...grid import Array, Grid, categories_of, shape_of, size_of, size_text, united
from ...sequential import choices
from ...sequential.snesim.model import Snesim
from ...zones import zone_image
from ..command import Command
from ..inputs import read_image
from ..options import required
from ..parameter_file import positional_file
from ..reporting import Reporter
from ..running.settings import SIZE
from ..running.simulator import Simulation, check_format, simulator
from ..soft import soft_keywords, with_calibration
from . import mpslib_meaning, sequential
from .sequential_data import read_sequential_data
from .snesim_controls import ControlSettings, read_targets, with_high_quality
from .snesim_search import SearchSettings, chosen_search, read_offsets, with_maps
from .snesim_stack import StackSettings, check_stack, stacked
from .zones import read_zones


class _Method(Settings):
    ti = Repeated(kinds.FILE, "The training image; with --regions, perhaps one for each.")
    size = SIZE
    template = Setting(
        kinds.TEMPLATE,
        None,
        "The search template, or the coarsest and finest as 9x9:5x5; by default 7x7, or 5x5x3 in 3D.",
    )
    multiple_grids = Passed(
        Snesim, mpslib.MULTIPLE_GRIDS, "How many coarser grids come before the finest. Each doubles the reach."
    )
    min_count = Passed(
        Snesim,
        kinds.whole(*choices.MIN_COUNT),
        "Drop the farthest neighbours until the image has more matches than this.",
    )
    max_points = Passed(Snesim, mpslib.ANY_WHOLE, "The most known neighbours to use; 0 or less means all.")


class SnesimSettings(_Method, ControlSettings, SearchSettings, StackSettings):
    basics = ("ti", "size", "hard", "quality", "realizations", "seed", "output", "plot")


_HELP = """Simulate facies with SNESIM, finding patterns {how}.

PARAMS is a parameter file of MPSlib's or of Stanford's SNESIM, or one from `mps init`. Flags win over it, and
can replace it. The tree and the list give identical realizations.

\b
Example:
  mps generate channels -o ti.gslib
  mps generate channels --size 200x100 --seed 2 -o truth.gslib --hard wells.csv
  mps snesim-{structure} --ti ti.gslib --size 200x100 --hard wells.csv -n 10 --seed 1
  mps snesim-{structure} --ti ti.gslib --quality high --plot
"""


def _prepare(structure: str, reporter: Reporter, settings: SnesimSettings) -> Simulation:
    paths = required(settings.ti, "ti", "a training image")
    images = [read_image(path, settings.image_options) for path in paths]
    image, labels = images[0], _categories(paths, images)
    shape = shape_of(settings.size) if settings.size else image.values.shape
    check_format(settings, shape, labels)
    sequential.check_job(settings, shape, labels)
    settings = check_stack(settings).restated(chosen_search(settings, settings.quality == "high"))
    settings, data, foreign = read_sequential_data(mpslib_meaning.for_snesim(settings, labels), shape, labels)
    regions, zones = read_zones(settings, [each.values for each in images], shape, settings.geometry)
    settings, soft = soft_keywords(settings, data, shape, settings.geometry)
    regions, zones = with_maps(settings, shape, regions, zones, None if data.mask is None else np.asarray(data.mask))
    targets, offsets = read_targets(settings, shape, labels), read_offsets(settings, shape)
    if settings.quality == "high":
        settings = with_high_quality(settings, zone_image(zones[0]), targets, offsets is not None, reporter)
        targets = settings.proportions if targets is None else targets
    coarsest, finest = map(shape_of, settings.template) if settings.template else (None, None)

    with reporter.progress("learning", image.values.size * (settings.multiple_grids + 1)) as progress:
        model = Snesim(
            image.values,
            shape,
            template=finest,
            coarsest_template=coarsest,
            offsets=offsets,
            proportions=targets,
            regions=regions,
            zones=zones,
            structure=structure,
            realizations=1 if settings.estimation else settings.realizations_in_all,
            threads=settings.threads,
            progress=progress,
            **settings.keywords(Snesim),
            **data._asdict(),
            **soft,
        )
    for level, template, searched in zip(
        range(settings.multiple_grids, -1, -1), model.templates, model.structures, strict=True
    ):
        line = f"Level {level}: node spacing {1 << level}, template {size_text(template)}; searches {searched}"
        reporter.say(line, level=1)
    templates = settings.template or (size_of(model.templates[0]), size_of(model.templates[-1]))
    settings = settings.resolved(size=size_of(shape), template=templates if offsets is None else None)
    simulation = sequential.simulation(settings, model, image, data, foreign)
    return with_calibration(stacked(simulation, settings, model), labels)


def _categories(paths: Sequence[str], images: Sequence[Grid]) -> Array:
    found = []
    for path, image in zip(paths, images, strict=True):
        with errors_about(path):
            found.append(categories_of(image.values))
    return united(found)


def _command(structure: str, how: str) -> Command:
    def prepare(reporter: Reporter, settings: SnesimSettings) -> Simulation:
        return _prepare(structure, reporter, settings)

    prepare.__name__, prepare.__doc__ = f"snesim_{structure}", _HELP.format(structure=structure, how=how)
    text = positional_file(SnesimSettings, "snesim", {"template": ((7, 7, 1), (7, 7, 1))})
    return simulator(SnesimSettings, text, "snesim")(prepare)


snesim_tree = _command("tree", "through a search tree")
snesim_list = _command("list", "in a sorted list")
