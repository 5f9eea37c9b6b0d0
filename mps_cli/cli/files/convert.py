"""`mps convert`."""

from ...errors import errors_about, quoted, warn
from ...formats.no_data import warn_of_likely_in
from ...formats.parameters import kinds
from ...formats.parameters.settings import Setting
from ...formats.reader import read_any
from ...formats.table import Holds, writable
from ...formats.writer import format_of, write_dataset
from ...grid import compact, size_text
from ..command import command, file_argument
from ..options import (
    FileReading,
    OtherPlace,
)
from ..reporting import Reporter


class ConvertSettings(OtherPlace, FileReading):
    format = Setting(kinds.choice(*writable()), None, "The format to write, if not OUT's extension.")


@command([file_argument("source", metavar="IN"), file_argument("target", metavar="OUT")], ConvertSettings)
def convert(reporter: Reporter, settings: ConvertSettings, source: str, target: str) -> None:
    """Write a grid or points in another format, keeping every value.

    A format that cannot hold the values exactly is refused. GSLIB and VTK files keep all variables, the
    origin and the cell size.

    \b
    Example:
      mps convert TI/channels_3d.dat channels.vti --cell-size 10,10,1
    """
    format, options = format_of(target, settings.format), settings.grid_options
    dataset = read_any(source, options)
    kept = list(range(len(dataset.names)))
    with errors_about(source):
        if dataset.kind == "grid" and (options.variable is not None or Holds.VARIABLES not in format.holds):
            kept = [dataset.choose(options.variable, source)]
        if texts := [i for i in kept if dataset.is_text(i)]:
            warn(f"{source}: leaving out text, in {', '.join(quoted(dataset.names[i]) for i in texts)}")
            kept = [i for i in kept if i not in texts]
        arrays = [dataset.values(i) for i in kept]
    if dataset.encoding:  # text has no type of its own
        arrays = list(map(compact, arrays))
    geometry = settings.geometry_for(dataset.geometry)
    names = [dataset.names[i] for i in kept]
    dataset = dataset._replace(names=names, arrays=arrays, geometry=geometry)
    warn_of_likely_in(source, dataset, options)
    write_dataset(target, dataset, format.name)
    what = f"{size_text(arrays[0].shape)} cells" if dataset.kind == "grid" else f"{len(arrays[0]):,} points"
    reporter.say(f"Wrote {target}: {what}.")
    reporter.result({"file": target, "format": format.name, "variables": names})
