"""`mps flow`."""

import os
from collections.abc import Sequence
from functools import partial

from ...errors import MpsError, counted, errors_about, note
from ...formats.atomic import write_bytes
from ...formats.naming import Names, label_text, with_names
from ...formats.parameters import kinds
from ...formats.parameters.settings import Heading, Passed, Setting, optional
from ...grid import number_text
from ...plotting import format_of, frame_of
from ...plotting.flow import FlowPicture
from ...stats.description import Facts
from ...stats.flow import ALONG_AXES, ensemble_flow, flow_axes
from ...stats.flow import flow as solve_flow
from ...stats.summary import figure
from ..command import command, file_argument
from ..inputs import load_compact, short_names
from ..options import LABEL, THRESHOLD_HELP, GridReading, OtherPlace
from ..reporting import Reporter, aligned
from .conductivity import CONDUCTIVITY, by_label


def _parse_axes(text: str) -> str:
    return "".join(flow_axes((1,), text.lower().replace(",", "")))


class FlowSettings(GridReading):
    basics = ("conductivity", "phase", "axes", "cell_size", "plot")

    conductivity = CONDUCTIVITY
    phase = Passed(solve_flow, optional(LABEL), "The label of the pores, for their formation factor and tortuosity.")
    threshold = Passed(solve_flow, optional(kinds.REAL), THRESHOLD_HELP)
    network = Passed(
        solve_flow,
        kinds.SWITCH,
        "Also estimate permeability from the pore network. This needs PoreSpy and OpenPNM (extra `network`).",
    )
    axes = Passed(
        solve_flow, optional(kinds.Kind("XYZ", _parse_axes)), "The axes to solve, such as xz; by default all."
    )
    cell_size = OtherPlace.cell_size.but()
    threads = Passed(
        solve_flow,
        kinds.whole(),
        "How many axes to solve at once; 0 uses every core.",
        default=0,
        heading=Heading.RUNNING,
    )
    plot = Setting(kinds.SWITCH, False, "Also draw the first grid's heads and flux, as <its name>_flow.png.")
    output = Setting(
        kinds.OUTPUT_FILE,
        None,
        "Draw the picture of --plot in this .png, .pdf or .svg file.",
        "-o",
        heading=Heading.RESULTS,
    )


@command([file_argument("grids", nargs=-1, required=True)], FlowSettings)
def flow(reporter: Reporter, settings: FlowSettings, paths: tuple[str, ...]) -> None:
    """Solve steady flow along each axis, for effective conductivity, formation factor and tortuosity.

    Without --conductivity or --phase, a grid's values are its conductivities.

    \b
    Example:
      mps generate channels -o aquifer.gslib
      mps flow aquifer.gslib --conductivity 0=1,1=1000
      mps generate spheres --size 48x48x48 -o rock.gslib
      mps flow rock.gslib --phase 0 --axes z
    """
    names, grids = short_names(paths), list[Facts]()
    target = settings.output or (f"{os.path.basename(os.path.abspath(paths[0]))}_flow.png" if settings.plot else "")
    picture = FlowPicture(names[0], format_of(target)) if target else None
    if os.path.exists(target) and any(os.path.exists(path) and os.path.samefile(path, target) for path in paths):
        raise MpsError(f"the picture would replace the grid {target}; give another --output")
    steps, categories = len(settings.axes or "xyz"), dict[float, str]()
    with reporter.progress("solving", steps * len(paths), "axes") as progress:
        for path in paths:
            grid = load_compact(path, settings.grid_options)
            cell_size = kinds.cells_of(settings.cell_size or grid.geometry.cell_size, grid.values.ndim == 3)
            geometry = grid.geometry._replace(cell_size=cell_size)
            frame = frame_of(grid._replace(geometry=geometry))
            categories = {**frame.names, **categories}
            if frame.is_in_degrees and not settings.cell_size:
                note(f"{path} has its cell size in degrees; `cell_size` gives it as lengths")
            with errors_about(path):
                found = solve_flow(
                    grid.values,
                    conductivity=by_label(settings.conductivity, categories),
                    cell_size=geometry.cell_size,
                    fields=partial(picture.add, frame=frame) if picture and not grids else None,
                    progress=progress,
                    **settings.keywords(solve_flow),
                )
            grids.append({"file": path, **found})
            progress(steps - len(found["conductivity"]))
            del grid
    ensemble = ensemble_flow(grids)
    key = "formation_factor" if settings.conductivity is None and "formation_factor" in ensemble else "conductivity"
    if key == "formation_factor" and (others := [grid["file"] for grid in grids if "phase" not in grid]):
        raise MpsError(f"{others[0]} is not a pore image as other grids are; give --phase or --conductivity")
    shown = [each for each in ensemble if each != "conductivity" or key == each]
    reporter.say(_heading(grids, settings, categories))
    reporter.say(_one(grids[0], shown) if len(grids) == 1 else _several(names, grids, ensemble, shown))
    for name, found in zip(names, grids, strict=True):
        for line in _remarks(found, key):
            reporter.note(f"{name}: {with_names(line, categories)}")
    if picture:
        write_bytes(target, picture.draw(grids, key))
        reporter.say(f"Wrote {target}.")
    reporter.result({"grids": grids, "ensemble": ensemble} | ({"plot": target} if picture else {}))


def _heading(grids: Sequence[Facts], settings: FlowSettings, names: Names) -> str:
    first, facts = grids[0], []
    if settings.conductivity is not None:
        facts.append(f"conductivities {CONDUCTIVITY.kind.show(settings.conductivity)}")
        facts += [f"categories {', '.join(label_text(label, names) for label in sorted(names))}"] * bool(names)
    if "phase" in first:
        facts.append(f"phase {label_text(first['phase'], names)} is the pores")
    subject = first["file"] if len(grids) == 1 else counted(len(grids), "grid")
    if len({tuple(grid["cell_size"]) for grid in grids}) == 1:
        subject += f", cells of {' x '.join(map(figure, first['cell_size']))}"
    return f"{subject}: {'; '.join(facts) or 'the values are the conductivities'}"


def _one(grid: Facts, shown: Sequence[str]) -> str:
    rows = [["", *grid["conductivity"]], *([ALONG_AXES[key], *map(figure, grid[key].values())] for key in shown)]
    lines = [aligned(rows)]
    if "conductivity" in shown:
        means = map(figure, (grid["harmonic_mean"], grid["arithmetic_mean"]))
        lines.append("The cells' harmonic mean is {}, and their arithmetic mean {}.".format(*means))
    if "porosity" in grid:
        lines.append(f"The porosity is {figure(grid['porosity'])}.")
    return "\n".join(lines)


def _several(names: Sequence[str], grids: Sequence[Facts], ensemble: Facts, shown: Sequence[str]) -> str:
    tables = []
    for key in shown:
        axes = ensemble[key]
        rows = [[ALONG_AXES[key], *axes]]
        rows += [
            [name, *(figure(grid[key].get(axis)) for axis in axes)] for name, grid in zip(names, grids, strict=True)
        ]
        for statistic in ("mean", "standard_deviation", "lowest", "highest"):
            rows.append([statistic.replace("_", " "), *(figure(spread[statistic]) for spread in axes.values())])
        tables.append(aligned(rows))
    return "\n\n".join(tables)


def _remarks(grid: Facts, key: str) -> list[str]:
    """Why figures are 0 or absent, and what they leave out."""
    lines, porosity = [], grid.get("connected_porosity", {})
    if key == "conductivity" and (closed := [axis for axis, spans in grid["percolates"].items() if not spans]):
        lines.append(f"what conducts does not percolate along {' or '.join(closed)}, so nothing flows that way")
    if closed := [axis for axis, share in porosity.items() if not share]:
        lines.append(f"phase {number_text(grid['phase'])} does not percolate along {' or '.join(closed)}")
    if lost := [axis for axis, value in grid.get("permeability_estimate", {}).items() if porosity[axis] and not value]:
        lines.append(
            f"the pores percolate along {' and '.join(lost)}, but their network does not, so it gives no estimate"
        )
    if grid["missing"]:
        lines.append(
            f"no flow passes through {counted(grid['missing'], 'missing cell')}; the figures are those of the rest"
        )
    return lines
