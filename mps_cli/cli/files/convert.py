"""`mps convert`."""

import os

from ...errors import MpsError, errors_about, note, quoted, warn
from ...formats.dataset import Dataset, ReadOptions
from ...formats.flow_models.properties import PROPERTY, property_grids
from ...formats.no_data import warn_of_likely_in
from ...formats.parameters import kinds
from ...formats.parameters.settings import Repeated, Setting
from ...formats.reader import read_any
from ...formats.table import Holds, writable
from ...formats.writer import format_of, write_dataset
from ...grid import compact, size_text
from ..command import command, file_argument
from ..options import FileReading, OtherPlace
from ..reporting import Reporter


class ConvertSettings(OtherPlace, FileReading):
    basics = ("format", "property")

    format = Setting(kinds.choice(*writable()), None, "The format to write, if not OUT's extension.")
    property = Repeated(PROPERTY, "Write this property in place of the facies, as in permx:0=0.1,1=500. Repeatable.")


@command([file_argument("source", metavar="IN"), file_argument("target", metavar="OUT")], ConvertSettings)
def convert(reporter: Reporter, settings: ConvertSettings, source: str, target: str) -> None:
    """Write a grid or points in another format, keeping every value.

    A format that cannot hold the values exactly is refused. The origin, cell size, coordinate system and category
    names are kept where the format can hold them. Where it holds one variable, each of several properties gets a
    file, with its name before the extension.

    \b
    Example:
      mps generate channels --size 80x80x20 -o facies.gslib
      mps convert facies.gslib facies.vti --cell-size 10,10,1
      mps convert facies.gslib model.grdecl --property permx:0=0.1,1=500
    """
    format, options = format_of(target, settings.format), settings.grid_options
    dataset = read_any(source, options, is_table_wanted=format.name in ("csv", "tsv"))
    holds_several = Holds.VARIABLES in format.holds
    dataset = _kept_variables(dataset, source, options, holds_several and not settings.property)
    warn_of_likely_in(source, dataset, options)
    if settings.property:
        with errors_about(source):
            if dataset.kind != "grid":
                raise MpsError("holds points, and `property` needs a grid of facies")
            arrays = property_grids(dataset.grid(0), settings.property)
        dataset = dataset._replace(names=[each.name for each in settings.property], arrays=arrays, categories={})
    if dataset.encoding or settings.property:  # text has no type of its own
        dataset = dataset._replace(arrays=list(map(compact, dataset.arrays)))
    dataset = dataset._replace(geometry=settings.geometry_for(dataset.geometry, dataset.arrays[0].shape))
    if format.name == "tif" and dataset.geometry.is_placed and not dataset.geometry.crs:
        note(f"{target} is a plain TIFF, which a GIS cannot place; --format geotiff or --crs makes a map")
    files = {target: dataset}
    if len(settings.property or ()) > 1 and not holds_several:
        stem, extension = os.path.splitext(target)
        files = {
            f"{stem}_{name}{extension}": dataset._replace(names=[name], arrays=[values])
            for name, values in zip(dataset.names, dataset.arrays, strict=True)
        }
    for path, content in files.items():
        write_dataset(path, content, format.name)
    first = dataset.arrays[0]
    what = f"{size_text(first.shape)} cells" if dataset.kind == "grid" else f"{len(first):,} points"
    reporter.say(f"Wrote {', '.join(files)}: {what}.")
    result = {"file": next(iter(files)), "format": format.name, "variables": dataset.names}
    reporter.result(result | ({"files": list(files)} if settings.property else {}))


def _kept_variables(dataset: Dataset, source: str, options: ReadOptions, takes_all: bool) -> Dataset:
    kept = list(range(len(dataset.names)))
    with errors_about(source):
        if dataset.kind == "grid" and (options.variable is not None or not takes_all):
            kept = [dataset.choose(options.variable, source)]
        if texts := [i for i in kept if dataset.is_text(i)]:
            warn(f"{source}: leaving out text, in {', '.join(quoted(dataset.names[i]) for i in texts)}")
            kept = [i for i in kept if i not in texts]
        arrays = [dataset.values(i) for i in kept]
    return dataset._replace(names=[dataset.names[i] for i in kept], arrays=arrays, faults={})
