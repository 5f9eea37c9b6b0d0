"""The headers of Petrel's text exports: well heads, well tops and points, and well traces (.dev)."""

import re
from typing import NamedTuple

from ...errors import MpsError
from ..source import lines_of
from .headers import heading, unit_of

NO_DATA = -999.0
_TRACE_ITEMS = {
    "name": r"WELL NAME:[ \t]*(\S.*?)\s*$",
    "x": r"WELL HEAD X-COORDINATE:[ \t]*(\S.*?)\s*$",
    "y": r"WELL HEAD Y-COORDINATE:[ \t]*(\S.*?)\s*$",
    "z": r"WELL (?:KB|DATUM)[^:\n]*:[ \t]*(\S.*?)\s*$",
}


class Header(NamedTuple):
    names: list[str]
    start: int  # of the rows
    units: dict[int, str]
    well: dict[str, str]


def find_header(data: bytes) -> Header | None:
    if re.match(rb"(?i)\s*#\s*WELL TRACE FROM PETREL", data):
        return _trace_header(data)
    begin = re.match(rb"(?:\s*+#[^\n]*+)*+\s*+(?:VERSION \d+\s+)?BEGIN HEADER\s*\n", data)
    if not begin:
        return None
    if not (end := re.compile(rb"(?m)^\s*END HEADER.*\n?").search(data, begin.end())):
        raise MpsError("is a Petrel export with no END HEADER; it may be truncated")
    lines = data[begin.end() : end.start()].decode().splitlines()
    names = [re.sub(r"^[A-Z]+,", "", line.strip()) for line in lines if line.strip()]  # as in "FLOAT,Porosity"
    text = begin[0].decode()
    units = _units(names, _find(r"Unit in X and Y direction:\s*(\w+)", text), _find(r"Unit in depth:\s*(\w+)", text))
    return Header(names, end.end(), units, {})


def without_spaced_angles(data: bytes, start: int) -> bytes:
    """A latitude such as 58 26'29.7"N is one field."""
    return data[:start] + re.sub(
        rb"""(?<=\s)(\d+)(?:\xc2\xb0)? +(\d+') *([\d.]+" ?[NSEW])""", rb"\1d\2\3", data[start:]
    )


def _trace_header(data: bytes) -> Header:
    line = next((each for each in lines_of(data) if re.match(r"\s*[A-Za-z]", each.text)), None)
    if line is None:
        raise MpsError("is a Petrel well trace with no names of columns; it may be truncated")
    text, names = data[: line.start].decode(), line.text.split()
    well = {key: found for key, pattern in _TRACE_ITEMS.items() if (found := _find(pattern, text))}
    across = _find(r"X-COORDINATE:.*\((\w+)\)", text)
    return Header(names, line.end, _units(names, across, _find(r"DEPTH \(.*GIVEN IN (\w+)-UNITS", text)), well)


def _find(pattern: str, text: str) -> str:
    return found[1] if (found := re.search(pattern, text, re.IGNORECASE | re.MULTILINE)) else ""


def _units(names: list[str], across: str, down: str) -> dict[int, str]:
    by_role = {"x": across, "y": across, "z": down, "depth": down, "top": down, "bottom": down}
    return {i: unit for i, name in enumerate(names) if unit_of(unit := by_role.get(heading(name).role or "", ""))}
