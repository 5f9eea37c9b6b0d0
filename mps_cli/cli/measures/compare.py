"""`mps compare`."""

import os

from ...errors import counted, errors_about
from ...formats.atomic import write_bytes
from ...formats.naming import Names, named_table, with_names
from ...formats.parameters import kinds
from ...formats.parameters.settings import Setting
from ...formats.reader import load_grid
from ...plotting import frame_of
from ...plotting.report import Report
from ...stats.comparison import Comparison
from ...stats.description import STEPS, Facts
from ...stats.summary import phase_text, summary_table
from ...stats.verdict.wording import check_tables, finding_lines, remarks
from ..command import command, file_argument
from ..data import CheckedData, HardData
from ..inputs import short_names, shown_grid
from ..options import (
    GridReading,
)
from ..reporting import Reporter, aligned
from .conductivity import CONDUCTIVITY, by_label
from .shared import MeasureSettings


class CompareSettings(MeasureSettings, CheckedData, GridReading):
    basics = ("hard", "conductivity", "report")

    conductivity = CONDUCTIVITY
    report = Setting(kinds.OUTPUT_FILE, None, "Also write a self-contained web page with pictures and curves.")


@command([file_argument("reference"), file_argument("grids", nargs=-1, required=True)], CompareSettings)
def compare(reporter: Reporter, settings: CompareSettings, reference: str, paths: tuple[str, ...]) -> None:
    """Judge whether GRIDS are like a REFERENCE, such as realizations and their training image.

    The verdict is alike, doubtful or unlike. Its yardstick is the scatter between windows of the reference itself.
    It covers every category, copying and variety, and with --conductivity also flow.

    \b
    Example:
      mps generate channels -o ti.gslib --size 120x120 --hard wells.csv
      mps snesim-tree --ti ti.gslib --hard wells.csv -n 3 --seed 1 -o output
      mps compare ti.gslib output/*_sg_* --hard wells.csv --report output/report.html
    """
    options, hard_data = settings.grid_options, HardData(settings)
    title, *names = short_names([reference, *paths])
    with reporter.progress("measuring", STEPS * (len(paths) + 1), "steps") as progress:
        grid = load_grid(reference, options)
        first = frame_of(shown_grid(grid, settings, is_moved=False))
        categories, cells = dict(first.names), grid.geometry
        if settings.conductivity and os.path.isfile(paths[0]):  # what the reference does not say, the grids may
            other = frame_of(load_grid(paths[0], options))
            categories, cells = {**other.names, **categories}, cells if cells.is_placed else other.geometry
        conductivity = by_label(settings.conductivity, categories)
        cell_size = kinds.cells_of(settings.cell_size or cells.cell_size, grid.values.ndim == 3)
        with errors_about(reference):
            comparison = Comparison(grid.values, settings.choices, progress, conductivity, cell_size)
        del grid
        report = Report(title, comparison.reference, first) if settings.report else None
        for path, name in zip(paths, names, strict=True):
            grid = load_grid(path, options)
            hard, frame = hard_data.on(grid), frame_of(shown_grid(grid, settings), first)
            categories = {**frame.names, **categories}
            with errors_about(path):
                measured, descriptors = comparison.add(grid.values, name, hard)
            if report is not None:
                report.add(measured, descriptors, hard, frame)
    result = comparison.result()
    if report is not None and settings.report:
        write_bytes(settings.report, report.page(result))
    reporter.say(_verdict_text(result["verdict"], categories))
    phase = with_names(phase_text(result["reference"]), categories)
    reporter.say(f"{counted(len(paths), 'grid')} against {reference}; {phase}")
    reporter.say(aligned(named_table(summary_table(result["summary"]), categories)))
    if report is not None:
        reporter.say(f"Wrote {settings.report}.")
    reporter.result(result)


def _verdict_text(verdict: Facts, names: Names) -> str:
    lines = [f"Verdict: {verdict['overall']}", *(f"  {rating}: {text}" for rating, text in finding_lines(verdict))]
    lines += [f"  {remark}" for remark in remarks(verdict)]
    lines = [with_names(line, names) for line in lines]
    for legend, rows in check_tables(verdict):
        lines += ["", legend, *map(str.rstrip, aligned(named_table(rows, names)).splitlines())]
    return "\n".join(lines) + "\n"
