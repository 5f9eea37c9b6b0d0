"""The files of an ensemble's summary."""

import csv
import io
from collections.abc import Iterable, Iterator

from ...errors import plain_text
from ...grid import Geometry, number_text
from ...summaries import Summary
from ..atomic import write_bytes
from ..naming import NO_NAMES, Names
from ..table import Holds, extension_of
from ..writer import format_of, write_grid


def write_summary(
    start: str,
    summary: Summary,
    names: Iterable[object],
    extension: str,
    geometry: Geometry,
    categories: Names = NO_NAMES,
) -> Iterator[str]:
    """Write the maps and the table of volumes, in whose rows the grids have these names. Yields each path.

    All paths begin with `start`. Fractions that the format cannot hold go into a TIFF.
    """
    holds_fractions = Holds.FRACTIONS in format_of("", extension).holds
    titles = {f"probability_{number_text(label)}": f"probability of {word}" for label, word in categories.items()}
    for name, values in summary.maps.items():
        is_able = holds_fractions or (name == "most_likely" and all(x in range(255) for x in summary.labels))
        format = extension if is_able else "tif"
        path, words = f"{start}{name}.{extension_of(format)}", categories if name == "most_likely" else None
        write_grid(path, values, geometry=geometry, name=titles.get(name, name), format=format, categories=words)
        yield path
    table = csv.writer(text := io.StringIO(), lineterminator="\n")
    table.writerow(["realization", *summary.volumes[0]])
    for grid, row in zip(names, summary.volumes, strict=True):
        table.writerow([_as_text(str(grid)), *(f"{value:.15g}" if value == value else "" for value in row.values())])
    write_bytes(path := f"{start}volumes.csv", text.getvalue().encode())
    yield path


def _as_text(name: str) -> str:
    """A name that no spreadsheet takes for a formula."""
    return "'" * name.lstrip().startswith(tuple("=+-@")) + plain_text(name)
