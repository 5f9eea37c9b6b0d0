"""`mps summarize`."""

import os
import re
from collections.abc import Iterator

import numpy as np

from ...errors import MpsError, counted, errors_about, note, quoted, warn
from ...formats.atomic import nearest_existing
from ...formats.dataset import ReadOptions
from ...formats.maps.crs import crs_name, differ
from ...formats.naming import named_table
from ...formats.parameters import kinds
from ...formats.parameters.settings import Setting
from ...formats.reader import chosen_grid, read_dataset
from ...formats.runs.summary import write_summary
from ...formats.table import writable
from ...grid import Grid, number_text, size_of, size_text
from ...summaries import PERCENTILES, Summarizer, Summary
from ..command import command, file_argument
from ..inputs import short_names
from ..options import GridReading, OtherPlace, required
from ..reporting import Reporter, aligned
from ..running.grid_files import with_sidecars
from ..running.lone import lone_run
from ..running.settings import OVERWRITE


class SummarizeSettings(OtherPlace, GridReading):
    basics = ("output", "format", "cell_size")

    output = Setting(kinds.FOLDER, None, "The folder for the maps and the table of volumes.", "-o")
    format = Setting(kinds.choice(*writable()), "gslib", "The maps' file format.")
    continuous = Setting(
        kinds.SWITCH, None, "Take the values as continuous, or else as categories; by default as they look."
    )
    overwrite = OVERWRITE


@command([file_argument("grids", nargs=-1, required=True)], SummarizeSettings)
def summarize(reporter: Reporter, settings: SummarizeSettings, paths: tuple[str, ...]) -> None:
    """Map an ensemble's probabilities or percentiles, and list each realization's volumes.

    Categories give probability_<label>, most_likely and entropy. Continuous values give mean, std, p10, p50 and p90.
    Both give volumes.csv.

    \b
    Example:
      mps generate channels -o ti.gslib
      mps snesim-tree --ti ti.gslib --size 60x60 -n 10 -o output/ten
      mps summarize output/ten/*_sg_* -o output/maps --cell-size 25,25,2
    """
    folder = required(settings.output, "output", "a folder to write to")
    names, places, variables = list[str](), {}, set[str]()
    categories: dict[float, str] = {}
    with Summarizer(settings.continuous, nearest_existing(folder)) as summarizer:
        with reporter.progress("reading", len(paths), "grids") as progress:
            for path, name in zip(paths, short_names(paths), strict=True):
                for which, grid in _realizations(path, settings.grid_options):
                    with errors_about(path):
                        summarizer.add(grid.values)
                    names.append(f"{name} {which}" if which else name)
                variables |= set() if which else {grid.name}
                categories = {**grid.categories, **categories}
                places[path] = settings.geometry_for(grid.geometry, grid.shape)
                progress(1)
        if len(names) == 1 and os.path.isdir(paths[0]):
            files = os.path.join(paths[0], "*_sg_*")
            warn(f"{paths[0]} is read as the slices of one volume; for an ensemble, name its files, as in {files}")
        geometry, shape = places[paths[0]], grid.values.shape
        if other := next((path for path in paths if places[path] != geometry), None):
            warn(f"{other} has another origin or cell size than {paths[0]}; the cells are taken as those of the latter")
        geometry = geometry._replace(crs=next(filter(None, (each.crs for each in places.values())), None))
        if other := next((path for path in paths if differ(places[path].crs, geometry.crs)), None):
            systems = f"{crs_name(places[other].crs or '')}, and other grids in {crs_name(geometry.crs or '')}"
            raise MpsError(f"{other} is in {systems}; an ensemble has one coordinate system, which --crs can name")
        if len(named := sorted(variables - {"value"})) > 1:  # as when a pattern also finds a run's other grids
            note(f"these variables are summarized as one: {', '.join(map(quoted, named[:6]))}")
        summary = summarizer.result(geometry.cell_size)
    with lone_run("summarize", os.path.join(folder, "summary.json"), settings, paths, reporter) as run:
        for path in write_summary(os.path.join(run.folder, ""), summary, names, settings.format, geometry, categories):
            run.files.extend(with_sidecars([path], geometry))
    reporter.say(f"{counted(len(names), 'grid')} of {size_text(shape)} cells")
    reporter.say(aligned(named_table(_spread(summary), categories)))
    reporter.say(f"Wrote {', '.join(map(os.path.basename, run.files))} to {run.folder}.")
    rows = [
        {"realization": name} | {key: value if value == value else None for key, value in row.items()}
        for name, row in zip(names, summary.volumes, strict=True)
    ]
    found = {"grids": len(names), "size": size_of(shape), "labels": summary.labels, "volumes": rows}
    reporter.result(found | {"files": run.files, "warnings": reporter.warnings})


def _realizations(path: str, options: ReadOptions) -> Iterator[tuple[str, Grid]]:
    """A file's grid, or all that it stacks as GSLIB's programs do. Each of those comes with its name."""
    dataset = read_dataset(path, options)
    stacks: dict[str, list[str]] = {}  # by variable, which is named only if there are several
    for name in dataset.names:
        if match := re.fullmatch(r"(?:(.*), )?realization \d+", name):
            stacks.setdefault((match[1] or "").casefold(), []).append(name)
    variable = next(iter(stacks), "") if options.variable is None else str(options.variable).casefold()
    if variable not in stacks:
        yield "", chosen_grid(dataset, path, options)
        return
    if options.variable is None and len(stacks) > 1:
        warn(f"{path} has several variables; using {quoted(variable)}; --variable picks another by its name")
    for name in stacks[variable]:
        yield name, chosen_grid(dataset, path, options._replace(variable=name))


def _spread(summary: Summary) -> list[list[str]]:
    """How the volumes vary between the realizations."""
    keys = [f"{name}_{number_text(label)}" for name in ("share", "volume") for label in summary.labels]
    rows = [["", "mean", *(f"P{percent}" for percent in PERCENTILES)]]
    for key in keys or ["mean", "total"]:
        values = [row[key] for row in summary.volumes if row[key] == row[key]]
        figures = [np.mean(values), *np.percentile(values, PERCENTILES)]
        rows.append(
            [key.replace("_", " of "), *(f"{x:,.0f}" if 1000 <= abs(x) < 1e15 else f"{x:.4g}" for x in figures)]
        )
    return rows
