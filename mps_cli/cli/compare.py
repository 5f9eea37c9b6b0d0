"""`mps compare`."""

from ..errors import blaming, counted
from ..formats import settings as kinds
from ..formats.atomic import write_bytes
from ..formats.reader import load_grid
from ..formats.settings import Setting
from ..plotting.report import Report
from ..stats.comparison import Comparison
from ..stats.description import STEPS
from ..stats.summary import phase_text, summary_table
from .command import command, file_argument
from .inputs import HARD_SETTINGS, HardData, short_names
from .options import Flags, read_options, reading_settings
from .reporting import Reporter, aligned
from .stats_options import MEASURE_SETTINGS, measure_choices

_REPORT = Setting("report", kinds.OUTPUT_FILE, None, "Also write a self-contained web page with pictures and curves.")


@command(
    [file_argument("reference"), file_argument("grids", nargs=-1, required=True)],
    [_REPORT, *HARD_SETTINGS, *MEASURE_SETTINGS, *reading_settings()],
)
def compare(reporter: Reporter, flags: Flags, reference: str, paths: tuple[str, ...]) -> None:
    """Show how GRIDS differ from a REFERENCE, such as realizations from their training image.

    \b
    Example:
      mps compare TI/mps_ti.dat TI/truth.dat --hard TI/hard.dat --report output/report.html
    """
    options, hard_data = read_options(flags), HardData(flags)
    title, *names = short_names([reference, *paths])
    with reporter.progress("measuring", STEPS * (len(paths) + 1), "steps") as progress:
        values = load_grid(reference, options).values
        with blaming(reference):
            comparison = Comparison(values, measure_choices(flags), progress)
        del values
        report = Report(title, comparison.reference) if "report" in flags else None
        for path, name in zip(paths, names, strict=True):
            grid = load_grid(path, options)
            hard = hard_data.on(grid)
            with blaming(path):
                measured, facts = comparison.add(grid.values, name, hard)
            if report is not None:
                report.add(measured, facts, hard)
    result = comparison.result()
    if report is not None:
        write_bytes(flags["report"], report.page(result))
    reporter.say(f"{counted(len(paths), 'grid')} against {reference}; {phase_text(result['reference'])}")
    reporter.say(aligned(summary_table(result["summary"])))
    if report is not None:
        reporter.say(f"Wrote {flags['report']}.")
    reporter.result(result)
