"""`mps stats`."""

from ...errors import errors_about
from ...formats.atomic import write_bytes
from ...formats.naming import named_table, with_names
from ...formats.parameters import kinds
from ...formats.parameters.settings import Setting
from ...formats.reader import load_grid
from ...grid import numbers_text
from ...stats.description import STEPS, describe, prepare
from ...stats.summary import figure, measures, phase_text
from ..command import command, file_argument
from ..options import (
    GridReading,
)
from ..reporting import Reporter, aligned
from .shared import MeasureSettings


class StatsSettings(MeasureSettings, GridReading):
    basics = ("phase", "threshold", "output")

    output = Setting(kinds.OUTPUT_FILE, None, "Also draw the curves in this .png, .pdf or .svg file.", "-o")


@command([file_argument("grid")], StatsSettings)
def stats(reporter: Reporter, settings: StatsSettings, path: str) -> None:
    """Measure a grid: proportions, correlation, chords, connectivity and patterns.

    The table has the single numbers, in units of one cell. --json adds the curves.

    \b
    Example:
      mps generate spheres --size 48x48x48 -o rock.gslib
      mps stats rock.gslib --phase 0 -o output/curves.png
    """
    from ... import plotting

    format = plotting.format_of(settings.output) if settings.output else None
    grid = load_grid(path, settings.grid_options)
    values, names = grid.values, grid.categories
    del grid
    with errors_about(path), reporter.progress("measuring", STEPS, "steps") as progress:
        values = prepare(values, None)  # lets go of the wider copy
        descriptors = describe(values, progress=progress, **settings.keywords(describe))
    if format and settings.output:
        from ...plotting.curves import TITLES, curve_picture

        write_bytes(
            settings.output, curve_picture(descriptors, [], [key for key in TITLES if key in descriptors], format)
        )
    rows = [[name, figure(value)] for name, value in measures(descriptors).items()]
    for spacing, found in descriptors.get("patterns", {}).get("spacings", {}).items():
        rows += [[f"distinct patterns, spacing {spacing}", figure(found["distinct"])]]
        rows += [[f"pattern entropy in bits, spacing {spacing}", figure(found["entropy"])]]
    size = numbers_text(descriptors["size"], "x")
    phase = phase_text(descriptors, is_rock=settings.phase is not None and len(descriptors["proportions"]) == 2)
    reporter.say(f"{path}: {size} cells, {descriptors['missing']:,} missing; {with_names(phase, names)}")
    reporter.say(aligned(named_table(rows, names)))
    reporter.result({"file": path, **descriptors})
