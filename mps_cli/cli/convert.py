"""`mps convert`."""

from ..errors import blaming, quoted, warn
from ..formats import settings as kinds
from ..formats.reader import read_any
from ..formats.settings import Setting
from ..formats.writer import FORMATS, MANY_VARIABLES, format_of, write_dataset
from ..grid import compact, size_text
from .command import command, file_argument
from .options import KIND, Flags, given_geometry, read_options, reading_settings
from .reporting import Reporter

_SETTINGS = [
    Setting("format", kinds.choice(*FORMATS), None, "The format to write, if not OUT's extension."),
    Setting("origin", kinds.ORIGIN, None, "The origin to write; by default IN's."),
    Setting("cell-size", kinds.CELL_SIZE, None, "The cell size to write; by default IN's."),
]


@command(
    [file_argument("source", metavar="IN"), file_argument("target", metavar="OUT")],
    [*_SETTINGS, *reading_settings(), KIND],
)
def convert(reporter: Reporter, flags: Flags, source: str, target: str) -> None:
    """Write a grid or points in another format, keeping every value.

    A format that cannot hold the values exactly is refused. GSLIB and VTK files keep all variables, the
    origin and the cell size.

    \b
    Example:
      mps convert TI/channels_3d.dat channels.vti --cell-size 10,10,1
    """
    format, options = format_of(target, flags.get("format")), read_options(flags)
    dataset = read_any(source, options)
    kept = list(range(len(dataset.names)))
    with blaming(source):
        if dataset.kind == "grid" and (options.variable is not None or format not in MANY_VARIABLES):
            kept = [dataset.choose(options.variable, source)]
        if texts := [i for i in kept if dataset.is_text(i)]:
            warn(f"{source}: leaving out text, in {', '.join(quoted(dataset.names[i]) for i in texts)}")
            kept = [i for i in kept if i not in texts]
        arrays = [dataset.values(i) for i in kept]
    if dataset.encoding:  # text has no type of its own
        arrays = list(map(compact, arrays))
    geometry = given_geometry(flags, dataset.geometry)
    names = [dataset.names[i] for i in kept]
    write_dataset(target, dataset._replace(names=names, arrays=arrays, geometry=geometry), format)
    what = f"{size_text(arrays[0].shape)} cells" if dataset.kind == "grid" else f"{len(arrays[0]):,} points"
    reporter.say(f"Wrote {target}: {what}.")
    reporter.result({"file": target, "format": format, "variables": names})
