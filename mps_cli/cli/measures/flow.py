"""`mps flow`."""

from ...errors import errors_about
from ...formats.parameters.settings import Setting
from ...formats.reader import load_grid
from ...stats.flow import flow as measure
from ...stats.summary import figure
from ..command import command, file_argument
from ..options import LABEL, GridReading
from ..reporting import Reporter
from .conductivity import CONDUCTIVITY


class FlowSettings(GridReading):
    conductivity = CONDUCTIVITY
    phase = Setting(LABEL, None, "The label of the pore phase.")


@command([file_argument("grids", nargs=-1, required=True)], FlowSettings)
def flow(reporter: Reporter, settings: FlowSettings, paths: tuple[str, ...]) -> None:
    """Solve steady flow along each axis: effective conductivity, formation factor and tortuosity.

    \b
    Example:
      mps flow TI/truth.dat --conductivity 0=1,1=1000
    """
    grids = []
    for path in paths:
        grid = load_grid(path, settings.grid_options)
        with errors_about(path):
            found = measure(
                grid.values, conductivity=settings.conductivity, phase=settings.phase, cell_size=grid.geometry.cell_size
            )
        grids.append({"file": path, **found})
        reporter.say(f"{path}: " + ", ".join(f"{axis} {figure(k)}" for axis, k in found["conductivity"].items()))
    reporter.result({"grids": grids})
