"""What the sequential simulators share on the command line: data files, entropy, estimation and debug levels."""

import math
from functools import partial

import numpy as np

from ... import memory
from ...conditioning import GivenData
from ...errors import MpsError
from ...formats.atomic import write_bytes
from ...formats.naming import with_names
from ...formats.parameters import kinds, mpslib
from ...formats.parameters.settings import Heading, Passed, Setting
from ...formats.writer import write_grid
from ...grid import Array, CellData, Grid, number_text, size_text, united
from ...parallel import Progress
from ...sequential import choices
from ...sequential.driver import SequentialModel
from ...sequential.path import cells_in_order, entropy_of
from ..options import LABEL, ImageReading
from ..running.job import source_of
from ..running.results import Grids, Maker, Results
from ..running.settings import RunSettings
from ..running.simulator import Simulation, check_format
from ..soft import SoftSettings


class SequentialSettings(RunSettings, SoftSettings, ImageReading):
    path = Passed(
        SequentialModel,
        mpslib.PATH,
        "The order in which cells are simulated. Preferential starts with the most telling soft data.",
        default=choices.DEFAULT_PATH,
    )
    entropy_factor = Passed(
        SequentialModel,
        kinds.REAL,
        "How strictly the preferential path follows the soft data's entropy.",
        default=choices.DEFAULT_ENTROPY_FACTOR,
    )
    soft_rule = Passed(
        SequentialModel,
        kinds.choice(*choices.SOFT_RULES),
        "With mpslib, only the preferential path moves soft data onto coarse levels, and it visits vague ones late.",
        default=choices.SOFT_RULES[0],
        heading=Heading.SOFT,
    )
    mask_value = Setting(
        LABEL, None, "Simulate only where the mask has this value, whatever others it has.", heading=Heading.SOFT
    )
    entropy = Setting(
        kinds.SWITCH, False, "Also write each cell's conditional entropy, and the sums.", heading=Heading.RESULTS
    )
    estimation = Setting(
        kinds.SWITCH,
        False,
        "Write each category's probability given the data, in place of realizations.",
        heading=Heading.RESULTS,
    )
    debug = Setting(
        kinds.whole(-2, 2),
        0,
        "-2: print and write nothing; -1: only files and warnings; 0: progress; 1: a preview; 2: diagnostic grids.",
        heading=Heading.MESSAGES,
    )
    mpslib_files = Setting(
        kinds.SWITCH,
        False,
        "As MPSlib: the path lists cells, entropy is 0 outside the mask, and debug -2 writes estimates and sums.",
        heading=Heading.RESULTS,
    )


_TAGS = {"values": "sg", "entropy": "ent", "path": "path", "points": "points"}


def _extra_bytes(settings: SequentialSettings, cells: int) -> int:
    """What a realization needs for its entropy and diagnostics."""
    return cells * (16 * settings.entropy + 36 * (settings.debug >= 2))


def check_job(settings: SequentialSettings, shape: tuple[int, ...], labels: Array | None) -> None:
    """Refuse what a continuous image cannot give, and a grid that cannot fit with all that is asked of it."""
    for name, is_asked in (("entropy", settings.entropy), ("estimation", settings.estimation)):
        if labels is None and is_asked:
            raise MpsError(f"{source_of(settings)} is continuous, and only categories can have --{name}")
    cells, estimation = math.prod(shape), (32 * (1 if labels is None else len(labels)) + 24) * settings.estimation
    size = cells * (9 + estimation) + _extra_bytes(settings, cells)
    memory.require(size, f"simulating {size_text(shape)} cells", "use a smaller grid")


def simulation(
    settings: SequentialSettings, model: SequentialModel, image: Grid, data: GivenData, foreign: CellData | None = None
) -> Simulation:
    """`foreign` are hard data in cells that the model leaves out."""
    if foreign is not None:
        check_format(settings, model.shape, united([model.categories, foreign.values]))

    extra_bytes, maker = _extra_bytes(settings, math.prod(model.shape)), partial(_maker, settings, model, foreign)

    def write(run: Simulation, results: Results) -> None:
        if settings.estimation:
            sums = _estimate(settings.resolved(seed=run.settings.seed), model, results, image, run.hard, foreign)
        else:
            sums = _simulate(run, results, maker(run.settings.seed), settings.entropy)
        if settings.entropy:
            text = "".join(f"{sums[i]:.9g}\n" for i in results.indices).encode()
            results.write_bytes("selfInf", "dat", text)
            if settings.mpslib_files and not results.is_writing:
                write_bytes(results.slice_path("selfInf", "dat"), text)

    what = f"the probabilities of {len(model.categories)} categories" if settings.estimation else ""
    return Simulation(settings, model, image, data, write, what, extra_bytes=extra_bytes, maker=maker)


def _maker(settings: SequentialSettings, model: SequentialModel, foreign: CellData | None, seed: int) -> Maker:
    entropy, diagnostics, as_mpslib = settings.entropy, settings.debug >= 2, settings.mpslib_files

    def make(index: int, progress: Progress) -> dict[str, Array]:
        grids = model.sample_grids(seed, index, progress, entropy=entropy, diagnostics=diagnostics)
        if foreign is not None:
            grids["values"] = grids["values"].astype(np.float64)
            grids["values"].flat[foreign.cells] = foreign.values
        if as_mpslib and entropy:
            grids["entropy"] = np.nan_to_num(grids["entropy"])
        if as_mpslib and diagnostics:
            grids["path"] = cells_in_order(grids["path"], grids["values"] == grids["values"])
        return {_TAGS[name]: grid for name, grid in grids.items()}

    return make


def _simulate(run: Simulation, results: Results, make: Maker, entropy: bool) -> dict[int, float]:
    """Write the realizations. Returns each one's sum of entropy, if that is wanted."""
    sums: dict[int, float] = {}

    def add_up(index: int, grids: Grids) -> None:
        sums[index] = float(np.nansum(grids["ent"], dtype=float))

    tags = ["sg", "ent"][: 1 + entropy]
    results.run(run.model, run.image, run.hard, add_up if entropy else None, make, tags, run.extra_bytes)
    return sums


def _estimate(
    settings: SequentialSettings,
    model: SequentialModel,
    results: Results,
    image: Grid,
    hard: CellData | None,
    foreign: CellData | None,
) -> dict[int, float]:
    """Write the probabilities. Readers of MPSlib's output also expect realizations: these hold the hard data."""
    with results.reporter.progress("estimating", math.prod(model.shape)) as progress:
        probabilities = model.estimate(progress, seed=settings.seed)
    titles = [f"probability of {number_text(label)}" for label in model.categories]
    for k, title in enumerate(titles):
        results.write_grid("cg", k, probabilities[..., k], with_names(title, results.names))
        if settings.mpslib_files and not results.is_writing:
            path, format = results.grid_path("cg", k), results.grid_format("cg")
            write_grid(path, probabilities[..., k], geometry=results.geometry, name=title, format=format)
    known, entropy = np.full(model.shape, np.nan), entropy_of(probabilities)
    entropy = np.nan_to_num(entropy) if settings.mpslib_files else entropy
    for each in (hard, foreign):
        if each is not None:
            known.flat[each.cells] = each.values
    for index in results.indices:
        results.write_grid("sg", index, known, image.name)
        if settings.entropy:
            results.write_grid("ent", index, entropy, "ent")
    if settings.plot:
        from ...plotting import probability_picture

        picture = probability_picture(image, probabilities, titles, hard, results.frame(image))
        results.write_bytes("overview", "png", picture)
    return dict.fromkeys(results.indices, float(np.nansum(entropy)))
