"""Reads GRDECL: Eclipse keywords, each with its values and a slash. i is fastest, and k = 1 is the top.

Each keyword that has a value for every cell is a variable. The place is that of COORD, ZCORN and MAPAXES, or of DX, DY,
DZ and TOPS. A file with only a property needs a size. INCLUDE, EQUALS, MULTIPLY and their like get a warning.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ... import memory
from ...errors import MpsError, note, warn
from ...grid import Array, shape_of, size_of, size_text
from .. import no_data, numbers
from ..dataset import Dataset, ReadOptions
from ..facts import facts_in, with_facts
from ..placement import even_step, placed, reversed_along
from ..source import PathLike

_BARE = {"RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE", "ECHO", "NOECHO", "END"}
_BARE |= {"INIT", "METRIC", "FIELD", "OIL", "WATER", "GAS", "ENDBOX", "NEWTRAN", "OLDTRAN", "NONNC", "ENDFIN"}
_EDITS = {"EQUALS", "COPY", "MULTIPLY", "ADD", "BOX", "OPERATE", "MINVALUE", "MAXVALUE", "EQUALREG", "MULTIREG"}
_RECORDS = _EDITS - {"BOX"} | {"FAULTS", "MULTFLT", "NNC", "WELSPECS", "COMPDAT"}  # a lone slash ends their list
_GEOMETRY = {"SPECGRID", "DIMENS", "COORD", "ZCORN", "MAPAXES", "DX", "DY", "DZ", "DXV", "DYV", "DZV", "TOPS"}
NO_PROPERTIES = _BARE | _EDITS | _RECORDS | _GEOMETRY | {"INCLUDE", "PINCH", "MINPV", "COORDSYS", "GRIDFILE", "TITLE"}
NO_PROPERTIES |= {"GRIDUNIT", "MAPUNITS", "GDORIENT", "CARFIN"}
_MOST_OPTIONS = 8
_KEYWORD = re.compile(rb"(?m)^[ \t]*([A-Za-z][\w+-]*)(?!\S)")
_LIST_END = re.compile(rb"(?m)/.*\n\s*/")


class _Entry(NamedTuple):
    line: int
    body: bytes

    def runs(self) -> tuple[Array, Array]:
        """The values, and how often each is repeated. `3*7` is three sevens, and `3*` three missing values."""
        body = self.body
        if stars := body.count(b"*"):
            body = re.sub(rb"\*(?!\S)", b"*nan", body).replace(b"*", b" inf ")
        values = numbers.parse(b"\n" * (self.line - 1) + body, 0, numbers.Dialect(""))[0]
        marks = np.flatnonzero(np.isinf(values))
        counts = values[marks - 1]
        is_sound = len(marks) == stars and (np.diff(marks, prepend=-2) >= 3).all()
        if not (is_sound and ((counts >= 1) & (counts < 2**40) & (counts == np.floor(counts))).all()):
            raise MpsError(f"line {self.line}: this keyword has a repeat that is not like 3*0.25")
        repeats = np.ones(len(values), np.int64)
        repeats[marks - 1], repeats[marks], repeats[marks + 1] = 0, 0, counts
        return values, repeats

    def values(self, *counts: int) -> Array | None:
        """If they are as many as one of the counts."""
        values, repeats = self.runs()
        if (total := int(repeats.sum())) not in counts:
            return None
        memory.require(24 * total, "reading it")
        return np.repeat(values, repeats)


def recognizes(data: bytes, options: ReadOptions) -> bool:
    """A keyword comes first, after any comments, and a slash ends its values."""
    head = re.sub(rb"--.*", b"", data[: 1 << 16])
    if not re.match(rb"\s*(?:[A-Za-z][\w+-]*[ \t\r]*\n|(?:SPECGRID|DIMENS|MAPUNITS|[A-Z]+\s+\d+\*)\s*)", head):
        return False
    ended = re.compile(rb"(?m)(?:^|[\s\d'F])/[ \t\r]*(?:--.*)?$")
    # The name of a CSV's one column, or a GSLIB title, passes for a keyword. No slash ends a line of their numbers.
    is_gslib = re.match(rb"\s*\S+\s+\d+[ \t\r]*\n[A-Za-z]", head) and not re.match(rb"\s*(SPECGRID|DIMENS)", head)
    is_ended = ended.search(head) or ended.search(data[-4096:]) or re.search(rb"(?m)^\s*(SPECGRID|DIMENS)\b", head)
    return bool((is_ended or data.lstrip().startswith(b"--")) and not is_gslib and b"#" not in head.split(b"/")[0])


def _entries(data: bytes) -> Iterator[tuple[str, _Entry]]:
    text = re.sub(rb"--.*", b"", data) if b"--" in data else data
    position, line, counted = 0, 1, 0
    while found := _KEYWORD.search(text, position):
        keyword, position = found[1].decode().upper(), found.end()
        line, counted = line + text.count(b"\n", counted, position), position
        if keyword == "TITLE":
            position = text.find(b"\n", text.find(b"\n", position) + 1) + 1 or len(text)
        elif keyword == "CARFIN":  # a local refinement, with arrays of its own
            position = text.find(b"ENDFIN", position) % (len(text) + 1)
        elif keyword in _RECORDS:
            position = end.end() if (end := _LIST_END.search(text, position)) else len(text)
            yield keyword, _Entry(line, b"")
        elif keyword in _BARE or (
            keyword not in NO_PROPERTIES and re.match(rb"\s*[A-Z]{2}", text[position : position + 400])
        ):
            continue
        elif (slash := text.find(b"/", position)) < 0:
            raise MpsError(f"line {line}: no slash ends the values of {keyword}; the file is truncated")
        else:
            yield keyword, _Entry(line, text[position:slash])
            position = slash + 1


def read(data: bytes, path: PathLike, options: ReadOptions) -> Dataset:
    listed = list(_entries(data))
    entries = dict(listed)
    size = _size(entries, options)
    shape = shape_of(size)
    grids = _properties(listed, shape, is_deck=bool(re.search(rb"(?m)^RUNSPEC", data[: 1 << 16])))
    if not grids:
        raise MpsError(
            f"is a GRDECL file with no property that fills its {size_text(shape)} grid; INCLUDE is not followed, so "
            f"give the property's own file, with {options.argument('size', size_text(shape))}"
        )
    if edits := sorted(_EDITS & set(entries)):
        warn(f"{path}: its {', '.join(edits)} keywords are not applied; the arrays are taken as they are listed")
    if len(grids) > 1 and "ACTNUM" in grids:
        inactive = grids.pop("ACTNUM") == 0
        grids = {keyword: no_data.blanked(values, inactive) for keyword, values in grids.items()}
    dataset = Dataset("grdecl", "grid", list(grids), list(grids.values()), is_oriented=True)
    if "COORD" in entries and "ZCORN" in entries:
        dataset = _on_pillars(dataset, entries, size, path)
    else:
        dataset = _in_blocks(dataset, entries, size, path)
    return with_facts(dataset, facts_in(data[: 1 << 16]))


def _properties(entries: Sequence[tuple[str, _Entry]], shape: tuple[int, ...], is_deck: bool) -> dict[str, Array]:
    """The keywords with a value for each cell. Those with a few values are options, and a whole deck has tables too."""
    grids, misfits = {}, []
    for keyword, entry in entries:
        if keyword in NO_PROPERTIES or re.match(rb"\s*[A-Za-z]", entry.body) or b"'" in entry.body:
            continue
        try:
            if (values := entry.values(math.prod(shape))) is None:
                misfits.append((int(entry.runs()[1].sum()), entry.line, keyword))
            else:
                grids[keyword] = values.reshape(shape)
        except MpsError:
            if not is_deck:
                raise
    count, line, keyword = max(misfits, default=(0, 0, ""))
    if count > (_MOST_OPTIONS if grids else 0) and not is_deck and "BOX" not in dict(entries):
        raise MpsError(
            f"line {line}: {keyword} has {count:,} values, but a {size_text(shape)} grid has {math.prod(shape):,} cells"
        )
    return grids


def _size(entries: Mapping[str, _Entry], options: ReadOptions) -> tuple[int, int, int]:
    if (entry := entries.get("SPECGRID") or entries.get("DIMENS")) is None:
        if options.size is None:
            raise MpsError(f"is a GRDECL file that does not state the grid's size; give {options.argument('size')}")
        return size_of(shape_of(options.size))
    values = _Entry(entry.line, b" ".join(entry.body.split()[:3])).values(3)
    if values is None or not ((values >= 1) & (values == np.floor(values))).all():
        raise MpsError(f"line {entry.line}: expected the grid's size, as three whole numbers")
    nx, ny, nz = map(int, values)
    return nx, ny, nz


def _on_pillars(dataset: Dataset, entries: Mapping[str, _Entry], size: tuple[int, int, int], path: PathLike) -> Dataset:
    """A corner-point grid has a place if it is a box along the map's axes. Any other is read cell by cell."""
    nx, ny, nz = size
    pillars, (depths, repeats) = entries["COORD"].values(6 * (nx + 1) * (ny + 1)), entries["ZCORN"].runs()
    if pillars is None or repeats.sum() != 8 * nx * ny * nz or not np.isfinite(pillars).all():
        raise MpsError(f"its COORD and ZCORN are not those of a {nx}x{ny}x{nz} grid")
    ends = pillars.reshape(ny + 1, nx + 1, 2, 3)[..., :2]
    is_on_map = "GRIDUNIT" in entries and b"MAP" in entries["GRIDUNIT"].body
    if "MAPAXES" in entries and not is_on_map and (axes := entries["MAPAXES"].values(6)) is not None:
        along_y, corner, along_x = axes.reshape(3, 2)
        units = np.array([along_x - corner, along_y - corner])
        if (lengths := np.hypot(*units.T)).all():
            ends = corner + ends @ (units / lengths[:, None])
    x, y = ends[0, :, 0, 0], ends[:, 0, 0, 1]
    dx, dy = even_step(x), even_step(y)
    strays = np.abs(ends[..., 0] - x[:, None]).max(), np.abs(ends[..., 1] - y[:, None, None]).max()
    if dx and dy and strays[0] <= abs(dx) / 100 and strays[1] <= abs(dy) / 100:
        faces = _flat_faces(depths, repeats, 4 * nx * ny)
        dz = even_step(np.append(faces[::2], faces[-1])) if faces is not None else None
        if faces is not None and dz and np.allclose(faces[1:-1:2], faces[2::2], rtol=0, atol=abs(dz) / 100):
            return placed(dataset, (x[0], y[0], -faces[0]), (dx, dy, -dz))
        note(f"{path}: its layers are not flat and of one thickness, so z counts them from the bottom")
        return placed(dataset, (x[0], y[0], nz), (dx, dy, -1))
    note(f"{path}: its grid is rotated or irregular, so it is read cell by cell, with no place")
    return reversed_along(dataset, [axis for axis, is_back in enumerate((x[0] > x[-1], y[0] > y[-1], True)) if is_back])


def _flat_faces(depths: Array, repeats: Array, corners: int) -> Array | None:
    """The depth of each layer's top and bottom, if they are level. The repeats are not written out."""
    depths, ends = depths[repeats > 0], np.cumsum(repeats[repeats > 0])
    changes = ends[:-1][~np.isclose(depths[1:], depths[:-1], rtol=1e-7, atol=0)]
    return None if (changes % corners).any() else depths[ends.searchsorted(np.arange(0, ends[-1], corners), "right")]


def _in_blocks(dataset: Dataset, entries: Mapping[str, _Entry], size: tuple[int, int, int], path: PathLike) -> Dataset:
    """By DX, DY, DZ and TOPS, where each is the same throughout."""

    def constant(*keywords: str, first: int | None = None) -> float | None:
        entry = next((entries[keyword] for keyword in keywords if keyword in entries), None)
        values, repeats = entry.runs() if entry else (np.empty(0), np.empty(0))
        found = set(values[(repeats > 0) & (np.cumsum(repeats) - repeats < (first or np.inf))].tolist())
        return found.pop() if len(found) == 1 else None

    dx, dy, dz = (constant(f"D{axis}", f"D{axis}V") for axis in "XYZ")
    if not (dx and dy and min(dx, dy) > 0):
        return reversed_along(dataset, [2])
    if not dz or dz < 0:
        note(f"{path}: its layers are not of one thickness, so z counts them from the bottom")
        return placed(dataset, (0, 0, size[2]), (dx, dy, -1))
    top = constant("TOPS", first=size[0] * size[1])
    return placed(dataset, (0, 0, size[2] * dz if top is None else -top), (dx, dy, -dz))
