"""`mps plot`."""

import os

from .. import plotting
from ..errors import MpsError
from ..formats import settings as kinds
from ..formats.atomic import replacing
from ..formats.conditioning import read_hard
from ..formats.reader import load_grid
from ..formats.settings import Setting
from ..grid import Geometry, size_text
from .options import (
    JSON,
    QUIET,
    STRICT,
    Flags,
    command,
    data_options,
    file_argument,
    read_options,
    reading_settings,
    required,
)
from .reporting import Reporter

_MOST_PANELS = 12
_SETTINGS = [
    Setting("output", kinds.OUTPUT_FILE, None, "The picture to write: .png, .pdf or .svg.", "-o"),
    Setting(
        "ensemble",
        kinds.SWITCH,
        None,
        "Add the grids' mean and spread. This is the default for three or more grids of one size.",
    ),
    Setting("hard", kinds.FILE, None, "Hard data to draw on top."),
    Setting("hard-columns", kinds.NAMES, None, "The hard data's x, y, z (if any) and value, by name or number."),
    Setting("origin", kinds.ORIGIN, None, "The grids' origin, for placing hard data; by default the file's."),
    Setting(
        "cell-size",
        kinds.CELL_SIZE,
        None,
        "The grids' cell size, for placing hard data; by default the file's.",
    ),
    Setting("slice", kinds.CELL, None, "The cell through which 3D grids are cut; by default the middle one."),
]


@command([file_argument("grids", nargs=-1, required=True)], [*_SETTINGS, *reading_settings(), QUIET, JSON, STRICT])
def plot(reporter: Reporter, flags: Flags, paths: tuple[str, ...]) -> None:
    """Draw grids side by side, with three slices through each 3D one.

    The first twelve grids are drawn, or three if there are more; the mean and spread take in all.

    \b
    Example:
      mps plot output/*_sg_*.gslib --hard TI/hard.dat -o ensemble.png
    """
    target, options = required(flags, "output", "a picture to write"), read_options(flags)
    format = os.path.splitext(target)[1][1:].lower()
    if format not in plotting.FORMATS:
        raise MpsError(
            f"cannot tell which kind of picture {target} is; end its name in .{', .'.join(plotting.FORMATS)}"
        )
    names = list(map(os.path.basename, paths))
    titles = names if len(set(names)) == len(names) else paths
    shown = len(paths) if len(paths) <= _MOST_PANELS else 3 if flags.get("ensemble") is not False else _MOST_PANELS
    wanted = flags.get("ensemble", len(paths) >= 3)
    summary = plotting.Summary() if wanted else None
    panels, hard = list[plotting.Panel](), {}
    for path, title in zip(paths, titles, strict=True):
        grid = load_grid(path, options)
        shape = grid.values.shape
        if "hard" in flags and shape not in hard:
            geometry = Geometry(
                flags.get("origin", grid.geometry.origin), flags.get("cell-size", grid.geometry.cell_size)
            )
            hard[shape] = read_hard(
                flags["hard"],
                shape,
                geometry,
                columns=flags.get("hard-columns"),
                options=data_options(options),
            )
        panel = plotting.cut(title, grid.values, hard.get(shape), flags.get("slice"))
        if len(panels) < shown:
            panels.append(panel)
        if summary is not None and shape != panels[0].shape:
            if "ensemble" in flags:
                sizes = f"{path} is {size_text(shape)}, but {paths[0]} is {size_text(panels[0].shape)}"
                raise MpsError(f"{sizes}; an ensemble has one size")
            summary = None
        if summary is not None:
            summary.add(panel)
    picture = plotting.render(panels + (summary.panels() if summary is not None else []), format)
    with replacing(target) as file:
        file.write(picture)
    reporter.say(
        f"Wrote {target}: {len(panels)} of {len(paths)} grids{', and the mean and spread of all' if summary else ''}."
    )
    reporter.result({"file": target, "drawn": len(panels), "ensemble": summary is not None})
