"""`mps plot`."""

from ... import plotting
from ...errors import MpsError
from ...formats.atomic import write_bytes
from ...formats.parameters import kinds
from ...formats.parameters.settings import Setting, Settings
from ...formats.reader import load_grid
from ...grid import size_text
from ..command import command, file_argument
from ..data import CheckedData, HardData
from ..inputs import short_names, shown_grid
from ..options import (
    GridReading,
    required,
)
from ..reporting import Reporter

_MOST_PANELS = 12
_MOST_VIEWED = 4


class _Picture(Settings):
    output = Setting(kinds.OUTPUT_FILE, None, "The picture to write: .png, .pdf or .svg.", "-o")
    ensemble = Setting(kinds.SWITCH, None, "Add the grids' mean and spread; by default for three or more of one size.")
    slice = Setting(kinds.CELL, None, "The cell through which 3D grids are cut; by default the middle one.")


class PlotSettings(_Picture, CheckedData, GridReading):
    basics = ("output", "hard", "ensemble", "slice")


@command([file_argument("grids", nargs=-1, required=True)], PlotSettings)
def plot(reporter: Reporter, settings: PlotSettings, paths: tuple[str, ...]) -> None:
    """Draw grids side by side, with three slices through each 3D one.

    Up to twelve grids are all drawn; of more, the first three. The mean and spread take in all. The first four
    3D grids of categories are also shown in depth, and each category's bodies from above.

    \b
    Example:
      mps generate channels -o ti.gslib --size 120x120 --hard wells.csv
      mps snesim-tree --ti ti.gslib --hard wells.csv -n 5
      mps plot output/ti.gslib_sg_*.gslib --hard wells.csv -o output/ensemble.png
    """
    target, options = required(settings.output, "output", "a picture to write"), settings.grid_options
    format, titles, hard = plotting.format_of(target), short_names(paths), HardData(settings)
    shown = len(paths) if len(paths) <= _MOST_PANELS else 3 if settings.ensemble is not False else _MOST_PANELS
    wanted = len(paths) >= 3 if settings.ensemble is None else settings.ensemble
    summary = plotting.Summary() if wanted else None
    panels: list[plotting.Panel] = []
    views = plotting.Views()
    for path, title in zip(paths, titles, strict=True):
        grid = load_grid(path, options)
        shape = grid.values.shape
        frame = plotting.frame_of(shown_grid(grid, settings), panels[0].frame if panels else plotting.Frame())
        panel = plotting.cut(title, grid.values, hard.on(grid, bool(settings.categories)), settings.slice, frame)
        panel = panel._replace(facies=settings.category_names)
        if len(panels) < shown:
            panels.append(panel._replace(views=views.of(grid.values)) if len(panels) < _MOST_VIEWED else panel)
        if summary is not None and shape != panels[0].shape:
            if settings.ensemble:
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
