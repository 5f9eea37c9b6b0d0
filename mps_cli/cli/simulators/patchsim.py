"""`mps patchsim`."""

from collections.abc import Sequence
from typing import Any

from ...errors import MpsError, counted, errors_about
from ...formats.parameters import kinds
from ...formats.parameters.kinds import Kind
from ...formats.parameters.settings import Heading, Passed, Repeated, Settings, optional
from ...formats.reader import chosen_grid, read_dataset
from ...grid import Array, CellData, Grid, compact, is_categorical, shape_of, size_of, size_text, united, value_counts
from ...patchsim.model import EFFORT, Patchsim
from ...patchsim.training import AXES, Auxiliary
from ..data import read_hard_data, read_map
from ..options import ImageReading, required
from ..parameter_file import labelled_file
from ..reporting import Reporter
from ..running.settings import SIZE, RunSettings
from ..running.simulator import Simulation, check_format, simulator
from ..soft import SoftSettings, read_with_sources, soft_keywords, with_calibration
from .targets import TargetSettings, read_targets
from .zones import ZoneSettings, read_zones


class _Method(Settings):
    ti = Repeated(kinds.FILE, "The training image. Several are pooled, or with --regions each has its own.")
    size = SIZE
    effort = Passed(Patchsim, kinds.real(*EFFORT), "Multiplies the rounds of fitting: more quality for more time.")
    patch = Passed(
        Patchsim,
        optional(
            Kind(
                "N|NXxNY[xNZ]",
                lambda text: kinds.SIZE.parse("x".join([text] * 3) if text.isdigit() else text),
                kinds.SIZE.show,
            )
        ),
        "A patch's nodes along each axis: more give more realism, and less variety. By default from the image.",
        convert=shape_of,
    )
    weights = Passed(
        Patchsim,
        optional(kinds.LABELS._replace(metavar="W,W,...")),
        "How much each --variable counts. Weights for each --aux may follow.",
    )
    aux_ti = Repeated(kinds.FILE_OR_AXIS, "A trend's variable on the training image: a grid, or x, y or z.")
    aux = Repeated(kinds.FILE_OR_AXIS, "The same variable on the simulation grid; one for each --aux-ti.")


class PatchsimSettings(_Method, RunSettings, SoftSettings, TargetSettings, ZoneSettings, ImageReading):
    variable = Repeated(  # type: ignore[assignment]
        kinds.NAME,
        "A variable of the training image, by name or number from 1. Repeat it to simulate several together.",
        heading=Heading.METHOD,
    )


_EXAMPLE = {"ti": ("TI/channels.dat",), "size": (200, 150, 1), "realizations": 1}


@simulator(PatchsimSettings, labelled_file(PatchsimSettings, _EXAMPLE, "channels"))
def patchsim(reporter: Reporter, settings: PatchsimSettings) -> Simulation:
    """Fit whole patches of the training image together, so that channels and other bodies stay whole.

    It takes categories, continuous values or several variables, in 1D to 3D, and needs no settings. PARAMS is a
    parameter file from `mps init patchsim`. Flags win over it, and can replace it.

    \b
    Example:
      mps generate channels -o ti.gslib
      mps generate channels --size 200x120 --seed 2 -o truth.gslib --hard wells.csv
      mps patchsim --ti ti.gslib --size 200x120 --hard wells.csv --seed 1 --plot
    """
    paths = required(settings.ti, "ti", "a training image")
    files = [_read_variables(settings, path) for path in paths]
    first, names = files[0][0], [grid.name for grid in files[0]]
    if len(set(names)) < len(names):
        raise MpsError(f"--variable names {', '.join(names)}; give each once")
    images = [dict(zip(names, grids, strict=True)) if len(names) > 1 else grids[0].values for grids in files]
    labels = [_labels([grids[i].values for grids in files]) for i in range(len(names))]
    shape, geometry = shape_of(settings.size) if settings.size else first.values.shape, settings.geometry
    for grid in files[0]:
        check_format(settings, shape, value_counts(grid.values)[0])
    if labels[0] is None and (given := [name for name, value in settings.targets.items() if value != "image"]):
        raise MpsError(f"{paths[0]} is continuous, and only categories can have {given[0]}")
    targets = None if labels[0] is None else read_targets(settings, shape, geometry, labels[0])

    data = read_with_sources(settings.resolved(hard=None) if len(names) > 1 else settings, shape, geometry, labels[0])
    hard: Any = data.hard
    if len(names) > 1 and settings.hard:
        hard = _read_several_hard(settings, shape, names, labels)
        data = data._replace(hard=hard[names[0]])
    settings, soft = soft_keywords(settings, data, shape, geometry, "probability")
    regions, zones = read_zones(settings, images, shape, geometry, may_pool=True)
    aux = _read_trends(settings, shape)
    with reporter.progress("learning", first.values.size) as progress, errors_about("; ".join(paths)):
        model = Patchsim(
            images[0],
            shape,
            proportions=None if isinstance(targets, str) else targets,
            aux=aux,
            regions=regions,
            zones=zones,
            threads=settings.threads,
            progress=progress,
            **settings.keywords(Patchsim),
            **soft,
            **data._asdict() | {"hard": hard},
        )
    spans, nodes = ", ".join(size_text(scale.span) for scale in model.scales), size_text(model.scales[0].patch)
    reporter.say(f"{counted(len(model.scales), 'level')}, with patches of {spans} cells ({nodes} nodes at first).")
    simulation = Simulation(settings.resolved(size=size_of(shape)), model, first, data, variables=model.variables)
    return with_calibration(simulation, labels[0])


def _read_variables(settings: PatchsimSettings, path: str) -> list[Grid]:
    options = settings.image_options._replace(variable=None)
    dataset = read_dataset(path, options)
    grids = [chosen_grid(dataset, path, options._replace(variable=name)) for name in settings.variable or [None]]
    return [grid._replace(values=compact(grid.values)) for grid in grids]


def _labels(images: Sequence[Array]) -> Array | None:
    """A variable's categories, or None if it is continuous."""
    found = list(map(value_counts, images))
    return (
        united([labels for labels, _ in found])
        if all(len(each[0]) and is_categorical(*each) for each in found)
        else None
    )


def _read_several_hard(
    settings: PatchsimSettings, shape: tuple[int, ...], names: Sequence[str], labels: Sequence[Array | None]
) -> dict[str, CellData | None]:
    """Each variable's data, from the column of its name, or from the last of --hard-columns in their order."""
    columns, found = settings.hard_columns, {}
    if columns and len(columns) <= len(names):
        raise MpsError(f"--hard-columns must list x, y, perhaps z, and then a column for each of {', '.join(names)}")
    for number, name in enumerate(names):
        own = (
            settings.resolved(hard_columns=(*columns[: -len(names)], columns[number - len(names)]))
            if columns
            else settings
        )
        found[name] = read_hard_data(own, shape, settings.geometry, labels[number], None if columns else name)
    return found


def _read_trends(settings: PatchsimSettings, grid: tuple[int, ...]) -> list[Auxiliary]:
    on_image, on_grid = settings.aux_ti or (), settings.aux or ()
    if len(on_image) != len(on_grid):
        raise MpsError(f"each --aux-ti needs its --aux, but there are {len(on_image)} and {len(on_grid)}")

    def read(name: str, shape: tuple[int, ...] | None) -> Array | str:
        return name if name in AXES else read_map(settings, name, shape, settings.geometry)

    return [(read(one, None), read(other, grid)) for one, other in zip(on_image, on_grid, strict=True)]
