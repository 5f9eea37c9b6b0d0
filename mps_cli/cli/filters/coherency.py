"""`mps coherency`."""

import os

import numpy as np

from ...errors import MpsError, errors_about
from ...formats.atomic import write_bytes
from ...formats.parameters import kinds
from ...formats.parameters.settings import Heading, Passed, Setting, optional
from ...formats.reader import load_grid
from ...formats.writer import write_grid
from ...grid import shape_of, size_of, size_text
from ...texture import discontinuity
from ..command import command, file_argument
from ..options import (
    GridReading,
    required,
)
from ..reporting import Reporter
from .shared import beside, check_output, damping_setting, filter_setting


class CoherencySettings(GridReading):
    basics = ("output", "patch", "plot")

    output = Setting(kinds.OUTPUT_FILE, None, "The local energy to write; its extension names the format.", "-o")
    residual = Setting(
        kinds.OUTPUT_FILE, None, "The residual to write; by default <output>_residual.", heading=Heading.RESULTS
    )
    filter = filter_setting(discontinuity.coherency, "10 in 1D, 5x5 in 2D, and 5x5 in each plane of a 3D grid")
    patch = Passed(
        discontinuity.coherency,
        optional(kinds.SIZE),
        "Follow changing dips, with a filter for each overlapping patch of this size.",
        convert=shape_of,
    )
    window = Passed(
        discontinuity.coherency,
        optional(kinds.SIZE),
        "The box that the energy is averaged over; by default twice the filter.",
        convert=shape_of,
    )
    damping = damping_setting(discontinuity.coherency)
    plot = Setting(kinds.SWITCH, False, "Also draw the data, residual and energy, as <output>_panels.png.")


@command([file_argument("grid")], CoherencySettings)
def coherency(reporter: Reporter, settings: CoherencySettings, path: str) -> None:
    """Map faults and other breaks, as the energy that a prediction-error filter cannot predict.

    It also prints the relative residual energy. Of two migrations of one section, the better has less. GRID may
    be a SEG-Y file.

    \b
    Example:
      mps generate texture --size 160x160 -o texture.gslib
      mps coherency texture.gslib -o output/energy.gslib --patch 40x40 --plot
    """
    check_output(target := required(settings.output, "output", "a file to write"))
    check_output(residual := settings.residual or beside(target, "residual"))
    if os.path.realpath(residual) == os.path.realpath(target):
        raise MpsError(f"--output and --residual are both {target}; give two files")
    grid = load_grid(path, settings.grid_options)
    with reporter.progress("filtering", grid.values.size) as progress, errors_about(path):
        found = discontinuity.coherency(grid.values, progress=progress, **settings.keywords(discontinuity.coherency))
    files, dtype = [target, residual], np.promote_types(grid.values.dtype, np.float32)
    write_grid(target, found.energy.astype(dtype, copy=False), geometry=grid.geometry, name="energy")
    write_grid(residual, found.residual.astype(dtype, copy=False), geometry=grid.geometry, name="residual")
    if settings.plot:
        from ...plotting import Frame, frame_of
        from ...plotting.textures import coherency_picture

        files.append(beside(target, "panels", ".png"))
        frame = frame_of(grid, Frame(is_picture=grid.values.ndim == 2))  # a section, unless it says otherwise
        write_bytes(files[-1], coherency_picture(grid.values, found.residual, found.energy, frame))
    where = f"on each of {found.patches:,} patches" if found.patches > 1 else "for the whole grid"
    reporter.say(f"Wrote {target} and {residual} (filter {', '.join(map(size_text, found.filter_shapes))} {where}).")
    reporter.say(f"Relative residual energy: {found.relative_energy:.6g}")
    filters = list(map(size_of, found.filter_shapes))
    summary = {"relative_residual_energy": found.relative_energy, "filters": filters, "patches": found.patches}
    reporter.result({"file": target, **summary, "files": files, "warnings": reporter.warnings})
