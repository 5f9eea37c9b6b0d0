"""`mps coherency`."""

import os

import numpy as np

from ..errors import MpsError, blaming
from ..formats import settings as kinds
from ..formats.atomic import write_bytes
from ..formats.reader import load_grid
from ..formats.settings import Setting
from ..formats.writer import write_grid
from ..grid import size_of, size_text
from ..texture import discontinuity
from .command import command, file_argument
from .options import Flags, defaults, read_options, reading_settings, required
from .reporting import Reporter
from .texture_options import DAMPING, FILTER, beside, check_output, shape_given

_SETTINGS = [
    Setting("output", kinds.OUTPUT_FILE, None, "The local energy to write; its extension names the format.", "-o"),
    Setting("residual", kinds.OUTPUT_FILE, None, "The residual to write; by default <output>_residual."),
    FILTER._replace(help="The filter's size; by default 10 in 1D, 5x5 in 2D, and 5x5 in each plane of a 3D grid."),
    Setting("patch", kinds.SIZE, None, "Estimate a filter on each overlapping patch of this size, in place of one."),
    Setting("window", kinds.SIZE, None, "The box that the energy is averaged over; by default twice the filter."),
    DAMPING,
    Setting("plot", kinds.SWITCH, False, "Also draw the data, residual and energy, as <output>_panels.png."),
    *reading_settings(),
]


@command([file_argument("grid")], _SETTINGS)
def coherency(reporter: Reporter, flags: Flags, path: str) -> None:
    """Map faults and other breaks, as the energy that a prediction-error filter cannot predict.

    It also prints the relative residual energy. Of two migrations of one section, the better has less. GRID may
    be a SEG-Y file.

    \b
    Example:
      mps coherency TI/texture.dat -o output/energy.gslib --patch 40x40 --plot
    """
    values = defaults(_SETTINGS) | flags
    check_output(target := required(values, "output", "a file to write"))
    check_output(residual := values["residual"] or beside(target, "residual"))
    if os.path.realpath(residual) == os.path.realpath(target):
        raise MpsError(f"--output and --residual are both {target}; give two files")
    grid = load_grid(path, read_options(flags))
    with reporter.progress("filtering", grid.values.size) as progress, blaming(path):
        found = discontinuity.coherency(
            grid.values,
            filter_shape=shape_given(values["filter"]),
            patch=shape_given(values["patch"]),
            window=shape_given(values["window"]),
            damping=values["damping"],
            progress=progress,
        )
    files, dtype = [target, residual], np.promote_types(grid.values.dtype, np.float32)
    write_grid(target, found.energy.astype(dtype, copy=False), geometry=grid.geometry, name="energy")
    write_grid(residual, found.residual.astype(dtype, copy=False), geometry=grid.geometry, name="residual")
    if values["plot"]:
        from ..plotting.textures import coherency_picture

        files.append(beside(target, "panels", ".png"))
        write_bytes(files[-1], coherency_picture(grid.values, found.residual, found.energy))
    where = f"on each of {found.patches:,} patches" if found.patches > 1 else "for the whole grid"
    reporter.say(f"Wrote {target} and {residual} (filter {', '.join(map(size_text, found.filter_shapes))} {where}).")
    reporter.say(f"Relative residual energy: {found.relative_energy:.6g}")
    filters = list(map(size_of, found.filter_shapes))
    facts = {"relative_residual_energy": found.relative_energy, "filters": filters, "patches": found.patches}
    reporter.result({"file": target, **facts, "files": files, "warnings": reporter.warnings})
