"""`mps stats`."""

from ..errors import blaming
from ..formats import settings as kinds
from ..formats.atomic import write_bytes
from ..formats.reader import load_grid
from ..formats.settings import Setting
from ..grid import numbers_text, shape_of
from ..stats.description import STEPS, Choices, describe, prepare
from ..stats.summary import figure, measures, phase_text
from ..stats.topology import CONNECTIVITIES
from .options import (
    JSON,
    PHASE,
    QUIET,
    STRICT,
    THRESHOLD,
    Flags,
    command,
    defaults,
    file_argument,
    keywords,
    read_options,
    reading_settings,
)
from .reporting import Reporter, aligned

MEASURE_SETTINGS = [
    PHASE,
    THRESHOLD,
    Setting(
        "max-lag", kinds.whole(1), None, "Where curves end; by default half the longest side, at most 256 (3D: 100)."
    ),
    Setting("connectivity", kinds.choice(*CONNECTIVITIES), "full", "Full is 8 or 26 neighbours; face is 4 or 6."),
    Setting("erosions", kinds.whole(0, 1000), 10, "How many erosions the Euler curve has."),
    Setting("pattern", kinds.SIZE, None, "The window of multiple-point histograms; by default 4x4, or 2x2x2 in 3D."),
    Setting("network", kinds.SWITCH, False, "Add pore-network figures of 3D grids. This needs the extra `network`."),
]
_PLOT = Setting("output", kinds.OUTPUT_FILE, None, "Also draw the curves in this .png, .pdf or .svg file.", "-o")


def measure_choices(flags: Flags) -> Choices:
    choices = Choices(**keywords(defaults(MEASURE_SETTINGS) | flags, Choices._fields))
    return choices._replace(pattern=choices.pattern and shape_of(choices.pattern))


@command([file_argument("grid")], [*MEASURE_SETTINGS, _PLOT, *reading_settings(), QUIET, JSON, STRICT])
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
        from ..curve_plots import TITLES, curve_picture

        write_bytes(flags["output"], curve_picture(facts, [], [key for key in TITLES if key in facts], format))
    rows = [[name, figure(value)] for name, value in measures(facts).items()]
    for spacing, found in facts.get("patterns", {}).get("spacings", {}).items():
        rows += [[f"distinct patterns, spacing {spacing}", figure(found["distinct"])]]
        rows += [[f"pattern entropy in bits, spacing {spacing}", figure(found["entropy"])]]
    size = numbers_text(facts["size"], "x")
    reporter.say(f"{path}: {size} cells, {facts['missing']:,} missing; {phase_text(facts)}\n{aligned(rows)}")
    reporter.result({"file": path, **facts})
