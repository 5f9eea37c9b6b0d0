"""`mps infill`."""

import os

from ..errors import MpsError, blaming, counted
from ..formats import settings as kinds
from ..formats.atomic import write_bytes
from ..formats.models import load_model
from ..formats.reader import load_grid
from ..formats.settings import Setting
from ..formats.writer import write_grid
from ..grid import Array, Grid
from ..texture import Infill, filling
from .command import command, file_argument
from .job import SIMULATOR_SETTINGS, Job, check_one_source, draw_seed, with_recorded_seed
from .options import Flags, data_options, defaults, keywords, read_options, reading_settings, required
from .reporting import Reporter
from .results import Grids, Results
from .texture_options import DAMPING, FILTER, beside, check_output, describe_filter, shape_given

_SETTINGS = [
    Setting("output", kinds.OUTPUT_FILE, None, "The filled grid to write; its extension names the format.", "-o"),
    Setting("method", kinds.choice(*filling.METHODS), "pef", "Continue the texture, or bridge the gaps smoothly."),
    FILTER,
    DAMPING._replace(default=filling.DAMPING),
    Setting("ti", kinds.FILE, None, "Learn the filter from this image, in place of GRID."),
    Setting("model", kinds.FILE, None, "Take the filter from a model saved by `mps texture`."),
    Setting("tolerance", kinds.real(1e-15, 0.5), filling.TOLERANCE, "The relative residual that ends the iterations."),
    Setting("iterations", kinds.whole(1), filling.ITERATIONS, "The most iterations."),
    Setting("realizations", kinds.whole(1), None, "Also write so many realizations, as <output>_sg_<i>.", "-n"),
    *(setting for setting in SIMULATOR_SETTINGS if setting.name in ("seed", "first", "threads", "resume", "scheduler")),
    Setting("plot", kinds.SWITCH, False, "Also draw the data and the fills, as <output>_panels.png."),
    *reading_settings(),
]


@command([file_argument("grid")], _SETTINGS)
def infill(reporter: Reporter, flags: Flags, path: str) -> None:
    """Fill the missing cells of a continuous grid. Known cells stay as they are.

    The output is the most likely fill, which fades to the mean deep in a large hole. Realizations have the full
    texture there.

    \b
    Example:
      mps infill TI/texture_holes.dat -o output/filled.gslib -n 3 --seed 1 --plot
    """
    values, options = defaults(_SETTINGS) | flags, read_options(flags)
    check_output(target := required(values, "output", "a file to write"))
    count = values["realizations"] or 0
    if count and values["method"] == "laplace":
        raise MpsError("the Laplacian fill has no texture to draw; leave out -n, or use --method pef")
    if not count and ("seed" in flags or "first" in flags):
        raise MpsError("--seed and --first choose realizations; say how many with -n")
    check_one_source(values)
    grid = load_grid(path, options)
    source = load_grid(values["ti"], data_options(options)).values if values["ti"] else None
    with reporter.progress("learning", (grid.values if source is None else source).size) as progress:
        source = load_model(values["model"], "texture") if values["model"] else source
        with blaming(" with ".join(filter(None, [path, values["ti"], values["model"]]))):
            filler = Infill(
                grid.values,
                source,
                filter_shape=shape_given(values["filter"]),
                refine=count > 0,
                progress=progress,
                **keywords(values, ("method", "damping", "tolerance", "iterations")),
            )
    with reporter.progress("filling", filler.work) as progress:
        fill = filler.estimate(progress)
    inputs = [name for name in (path, values["ti"], values["model"]) if name]
    files, shown = _realize(filler, grid, values, inputs, reporter) if count else ([], [])
    write_grid(target, fill.values, geometry=grid.geometry, name=grid.name)
    if values["plot"]:
        from ..plotting.textures import infill_picture

        fills = [("filter fill" if filler.method == "pef" else "Laplacian fill", fill.values), *shown]
        if filler.learned is not None:
            fills.insert(0, ("Laplacian fill", Infill(grid.values, method="laplace", tolerance=1e-4).estimate().values))
        files.append(beside(target, "panels", ".png"))
        write_bytes(files[-1], infill_picture(grid.values, filler.learned, fills))

    if filler.learned is not None:
        reporter.say(describe_filter(filler.learned))
    verdict = f"{'converged' if fill.converged else 'not converged'} in {counted(fill.iterations, 'iteration')}"
    reporter.say(f"Wrote {target}: {counted(filler.work, 'cell')} filled, {verdict}.")
    if count:
        reporter.say(f"Wrote {counted(count, 'realization')} to {beside(target, 'sg_<i>')} (seed {values['seed']}).")
    facts = {"file": target, "method": filler.method, "filled": filler.work, "seed": values["seed"] or None}
    facts |= {name: getattr(fill, name) for name in ("iterations", "residual", "converged")}
    reporter.result(facts | {"files": [target, *files], "warnings": reporter.warnings})


class _FillResults(Results):
    """Realizations go beside the fill, in its format and with the grid's geometry."""

    def __init__(self, job: Job, reporter: Reporter, grid: Grid) -> None:
        super().__init__(job, reporter)
        self._grid = grid

    def write_grid(self, tag: str, number: int, values: Array, name: str) -> str:
        self.files.append(path := beside(self.job.values["output"], f"{tag}_{number}"))
        write_grid(path, values, geometry=self._grid.geometry, name=name)
        return path


def _realize(
    filler: Infill, grid: Grid, values: Flags, inputs: list[str], reporter: Reporter
) -> tuple[list[str], list[tuple[str, Array]]]:
    """Write the realizations and their run record. Returns the files, and the first realization with its title."""
    is_seed_fresh, stem = draw_seed(values), os.path.splitext(values["output"])[0]
    # The grid is no setting, but a resumed run must have the same one. The panels are drawn in place of an overview.
    settings: Flags = values | {"grid": inputs[0], "format": os.path.splitext(values["output"])[1][1:], "plot": False}
    job = with_recorded_seed(Job("infill", settings, inputs, is_seed_fresh, frozenset(), stem))
    results, shown = _FillResults(job, reporter, grid), list[tuple[str, Array]]()
    values["seed"] = settings["seed"]

    def keep_first(index: int, grids: Grids) -> None:
        if index == job.indices[0]:
            shown.append((f"realization {index}", grids["sg"]))

    with results.recording():
        results.run(filler, grid, None, keep_first)
    return [beside(values["output"], f"sg_{index}") for index in job.indices], shown
