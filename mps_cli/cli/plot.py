"""`mps plot`."""

import os
from collections.abc import Sequence

from .. import plotting
from ..errors import MpsError
from ..formats import settings as kinds
from ..formats.atomic import write_bytes
from ..formats.conditioning import read_hard
from ..formats.reader import load_grid
from ..formats.settings import Setting
from ..grid import CellData, Grid, size_text
from .options import (
    HARD_COLUMNS,
    JSON,
    QUIET,
    STRICT,
    Flags,
    command,
    data_options,
    file_argument,
    given_geometry,
    read_options,
    reading_settings,
    required,
)
from .reporting import Reporter

_MOST_PANELS = 12
HARD_SETTINGS = [
    Setting("hard", kinds.FILE, None, "Hard data that the grids should honour."),
    HARD_COLUMNS,
    Setting("origin", kinds.ORIGIN, None, "The grids' origin, for placing hard data; by default the file's."),
    Setting("cell-size", kinds.CELL_SIZE, None, "The grids' cell size, for placing hard data; by default the file's."),
]
_SETTINGS = [
    Setting("output", kinds.OUTPUT_FILE, None, "The picture to write: .png, .pdf or .svg.", "-o"),
    Setting(
        "ensemble", kinds.SWITCH, None, "Add the grids' mean and spread; by default for three or more of one size."
    ),
    Setting("slice", kinds.CELL, None, "The cell through which 3D grids are cut; by default the middle one."),
    *HARD_SETTINGS,
]


class HardData:
    """The data of HARD_SETTINGS, read once for each size and place of grid."""

    def __init__(self, flags: Flags) -> None:
        self._flags, self._placed = flags, dict[object, CellData]()

    def on(self, grid: Grid) -> CellData | None:
        flags = self._flags
        if "hard" not in flags:
            return None
        site = grid.values.shape, given_geometry(flags, grid.geometry)
        if site not in self._placed:
            options = data_options(read_options(flags))
            self._placed[site] = read_hard(flags["hard"], *site, columns=flags.get("hard-columns"), options=options)
        return self._placed[site]


def short_names(paths: Sequence[str]) -> Sequence[str]:
    """The files' names, or their whole paths if different files have one name."""
    names = list(map(os.path.basename, paths))
    return names if len(set(names)) == len(set(paths)) else paths


@command([file_argument("grids", nargs=-1, required=True)], [*_SETTINGS, *reading_settings(), QUIET, JSON, STRICT])
def plot(reporter: Reporter, flags: Flags, paths: tuple[str, ...]) -> None:
    """Draw grids side by side, with three slices through each 3D one.

    The first twelve grids are drawn, or three if there are more; the mean and spread take in all.

    \b
    Example:
      mps snesim-tree params/snesim.txt -n 5
      mps plot output/mps_ti.dat_sg_*.gslib --hard TI/hard.dat -o output/ensemble.png
    """
    target, options = required(flags, "output", "a picture to write"), read_options(flags)
    format, titles, hard = plotting.format_of(target), short_names(paths), HardData(flags)
    shown = len(paths) if len(paths) <= _MOST_PANELS else 3 if flags.get("ensemble") is not False else _MOST_PANELS
    wanted = flags.get("ensemble", len(paths) >= 3)
    summary = plotting.Summary() if wanted else None
    panels: list[plotting.Panel] = []
    for path, title in zip(paths, titles, strict=True):
        grid = load_grid(path, options)
        shape = grid.values.shape
        panel = plotting.cut(title, grid.values, hard.on(grid), flags.get("slice"))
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
    write_bytes(target, picture)
    reporter.say(
        f"Wrote {target}: {len(panels)} of {len(paths)} grids{', and the mean and spread of all' if summary else ''}."
    )
    reporter.result({"file": target, "drawn": len(panels), "ensemble": summary is not None})
