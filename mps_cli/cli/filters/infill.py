"""`mps infill`."""

import os

from ...errors import MpsError, counted, errors_about
from ...formats.atomic import flush, write_bytes
from ...formats.parameters import kinds
from ...formats.parameters.settings import Passed, Setting, Settings
from ...formats.reader import load_grid
from ...formats.runs.models import load_model
from ...formats.runs.place import place_for_file
from ...formats.writer import write_grid
from ...grid import Array, Grid
from ...texture import Infill, filling
from ..command import command, file_argument
from ..options import (
    GridReading,
    required,
)
from ..reporting import Reporter
from ..running.job import Job, input_files, source_of, with_real_seed, with_recorded_seed
from ..running.results import Grids, Results
from ..running.settings import PLOT, EnsembleSettings
from .shared import beside, check_output, damping_setting, describe_filter, filter_setting


class _Method(Settings):
    output = Setting(
        kinds.OUTPUT_FILE, None, "The filled grid to write; its extension names the format.", "-o", shapes_results=False
    )
    method = Passed(
        Infill,
        kinds.choice(*filling.METHODS),
        "Continue the texture with a prediction-error filter, or bridge the gaps smoothly.",
    )
    filter = filter_setting(Infill)
    damping = damping_setting(Infill)
    ti = Setting(kinds.FILE, None, "Learn the filter from this image, in place of GRID.", arguments=["image"])
    model = Setting(kinds.FILE, None, "Take the filter from a model saved by `mps texture`.", arguments=["load_model"])
    tolerance = Passed(Infill, kinds.real(*filling.TOLERANCE_BOUNDS), "The relative residual that ends the iterations.")
    iterations = Passed(Infill, kinds.whole(1), "The most iterations.")
    plot = PLOT.but(help="Also draw the data and the fills, as <output>_panels.png.")


class InfillSettings(_Method, EnsembleSettings, GridReading):
    basics = ("output", "method", "missing", "realizations", "seed", "plot")

    realizations = EnsembleSettings.realizations.but(
        default=None, help="Also write this many realizations, as <output>_sg_<i>."
    )


@command([file_argument("grid")], InfillSettings)
def infill(reporter: Reporter, settings: InfillSettings, path: str) -> None:
    """Fill the missing cells of a continuous grid. Known cells stay as they are.

    The output is the most likely fill, which fades to the mean deep in a large hole. Realizations have the full
    texture there.

    \b
    Example:
      mps generate texture --size 160x160 --holes -o holes.gslib
      mps infill holes.gslib -o output/filled.gslib -n 3 --seed 1 --plot
    """
    check_output(target := required(settings.output, "output", "a file to write"))
    count = settings.realizations or 0
    if count and settings.method == "laplace":
        raise MpsError("the Laplacian fill has no texture to draw; leave out -n, or use --method pef")
    if not count and {"seed", "first"} & settings.flagged:
        raise MpsError("--seed and --first choose realizations; say how many with -n")
    if not count and settings.summary:
        raise MpsError("--summary is of realizations; say how many with -n")
    learned_from = source_of(settings)
    grid = load_grid(path, settings.grid_options)
    source = load_grid(settings.ti, settings.data_options()).values if settings.ti else None
    with reporter.progress("learning", (grid.values if source is None else source).size) as progress:
        source = load_model(settings.model, "texture") if settings.model else source
        with errors_about(" with ".join(filter(None, [path, learned_from]))):
            filler = Infill(grid.values, source, refine=count > 0, progress=progress, **settings.keywords(Infill))
    with reporter.progress("filling", filler.work) as progress:
        fill = filler.estimate(progress)
    if count:
        seed, files = _realize(filler, fill.values, grid, settings, path, target, reporter)
    else:
        seed, files = None, _write_fill(filler, fill.values, grid, place_for_file(target), settings.plot, [])
    target = files[0]

    if filler.learned is not None:
        reporter.say(describe_filter(filler.learned))
    verdict = f"{'converged' if fill.converged else 'not converged'} in {counted(fill.iterations, 'iteration')}"
    reporter.say(f"Wrote {target}: {counted(filler.work, 'cell')} filled, {verdict}.")
    if count:
        reporter.say(f"Wrote {counted(count, 'realization')} to {beside(target, 'sg_<i>')} (seed {seed}).")
    summary = {"file": target, "method": filler.method, "filled": filler.work, "seed": seed}
    summary |= {name: getattr(fill, name) for name in ("iterations", "residual", "converged")}
    reporter.result(summary | {"files": files, "warnings": reporter.warnings})


def _write_fill(
    filler: Infill, values: Array, grid: Grid, target: str, has_picture: bool, shown: list[tuple[str, Array]]
) -> list[str]:
    """Write the fill, and perhaps its picture with the realizations that are `shown`. Returns the files."""
    write_grid(target, values, geometry=grid.geometry, name=grid.name)
    if not has_picture:
        return [target]
    from ...plotting import frame_of
    from ...plotting.textures import infill_picture

    fills = [("filter fill" if filler.method == "pef" else "Laplacian fill", values), *shown]
    if filler.learned is not None:
        fills.insert(0, ("Laplacian fill", Infill(grid.values, method="laplace", tolerance=1e-4).estimate().values))
    write_bytes(
        picture := beside(target, "panels", ".png"), infill_picture(grid.values, filler.learned, fills, frame_of(grid))
    )
    return [target, picture]


def _realize(
    filler: Infill, fill: Array, grid: Grid, settings: InfillSettings, path: str, target: str, reporter: Reporter
) -> tuple[int, list[str]]:
    """Write the fill, the realizations in its format and with the grid's geometry, and their run record.

    Returns the seed, and the files with the fill first.
    """
    stem, extension = os.path.splitext(target)
    inputs, arguments = [path, *input_files(settings)], {"grid": path, "format": extension[1:]}
    job = with_recorded_seed(Job("infill", with_real_seed(settings), inputs, settings.seed == 0, stem, arguments))
    results, shown = Results(job, reporter, extension[1:], grid.geometry), list[tuple[str, Array]]()

    def keep_first(index: int, grids: Grids) -> None:
        if index == settings.first:
            shown.append((f"realization {index}", grids["sg"]))

    with results.recording(filler, [os.path.basename(target)]):
        results.run(filler, grid, None, keep_first)
        summary = list(results.files)
        files = _write_fill(filler, fill, grid, results.stem + extension, settings.plot, shown)
        flush(files[:1])
        for each in files[1:]:
            results.add_file(each)
    drawn = [results.grid_path("sg", index) for index in results.indices]
    return job.settings.seed, [files[0], *drawn, *files[1:], *summary]
