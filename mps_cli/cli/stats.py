"""`mps stats`."""

from ..errors import blaming
from ..formats import settings as kinds
from ..formats.atomic import write_bytes
from ..formats.reader import load_grid
from ..formats.settings import Setting
from ..grid import numbers_text
from ..stats.description import STEPS, describe, prepare
from ..stats.summary import figure, measures, phase_text
from .command import command, file_argument
from .options import Flags, read_options, reading_settings
from .reporting import Reporter, aligned
from .stats_options import MEASURE_SETTINGS, measure_choices

_PLOT = Setting("output", kinds.OUTPUT_FILE, None, "Also draw the curves in this .png, .pdf or .svg file.", "-o")


@command([file_argument("grid")], [*MEASURE_SETTINGS, _PLOT, *reading_settings()])
def stats(reporter: Reporter, flags: Flags, path: str) -> None:
    """Measure a grid: proportions, correlation, chords, connectivity and patterns.

    The table has the single numbers, in units of one cell. --json adds the curves.

    \b
    Example:
      mps stats TI/spheres.dat --phase 0 -o output/spheres.png
    """
    from .. import plotting

    format = plotting.format_of(flags["output"]) if "output" in flags else None
    values = load_grid(path, read_options(flags)).values
    with blaming(path), reporter.progress("measuring", STEPS, "steps") as progress:
        values = prepare(values, None)  # lets go of the wider copy
        facts = describe(values, progress=progress, **measure_choices(flags)._asdict())
    if format:
        from ..plotting.curves import TITLES, curve_picture

        write_bytes(flags["output"], curve_picture(facts, [], [key for key in TITLES if key in facts], format))
    rows = [[name, figure(value)] for name, value in measures(facts).items()]
    for spacing, found in facts.get("patterns", {}).get("spacings", {}).items():
        rows += [[f"distinct patterns, spacing {spacing}", figure(found["distinct"])]]
        rows += [[f"pattern entropy in bits, spacing {spacing}", figure(found["entropy"])]]
    size = numbers_text(facts["size"], "x")
    reporter.say(f"{path}: {size} cells, {facts['missing']:,} missing; {phase_text(facts)}\n{aligned(rows)}")
    reporter.result({"file": path, **facts})
