"""The kinds of value that a setting can have, and how each is written on a command line or in a parameter file."""

import math
import os
import re
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, Generic, NamedTuple, TypeVar

from ...errors import MpsError, quoted
from ...grid import Triple, number_text, numbers_text
from ..numbers import number

Value = TypeVar("Value", covariant=True)


class Kind(NamedTuple, Generic[Value]):
    """How a value is written."""

    metavar: str
    parse: Callable[[str], Value]
    show: Callable[[Any], str] = str
    choices: Sequence[str] = ()
    join: Callable[[Sequence[Any]], Any] | None = None  # makes one value of those of a repeated flag or line


def parse_real(text: str) -> float:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text.strip()):
        raise MpsError(f"the comma in {quoted(text)} could mark decimals or thousands; write a point or nothing")
    value = number(text, decimal_comma="," in text)
    if value is None or not math.isfinite(value) or text.strip().isalpha():
        raise MpsError(f"expected a number, not {quoted(text)}")
    return value


def parse_positive(text: str) -> float:
    if (value := parse_real(text)) <= 0:
        raise MpsError(f"expected a number above 0, not {quoted(text)}")
    return value


def _parse_share(text: str) -> float:
    share = parse_real(text.strip().removesuffix("%")) / (100 if text.strip().endswith("%") else 1)
    if not 0 <= share <= 1:
        raise MpsError(f"expected a share from 0 to 1, such as 0.2 or 20%, not {quoted(text)}")
    return share


def whole(lowest: int = -(2**63), highest: int = 2**63 - 1, metavar: str = "N") -> Kind[int]:
    span = (
        ""
        if lowest == -(2**63)
        else f" of at least {lowest}"
        if highest == 2**63 - 1
        else f" from {lowest} to {highest}"
    )

    def parse(text: str) -> int:
        try:
            value = int(text) if re.fullmatch(r"[-+]?[0-9]{1,30}", text.strip()) else parse_real(text)
        except MpsError:
            value = None
        if value is None or value != int(value) or not lowest <= value <= highest:
            raise MpsError(f"expected a whole number{span}, not {quoted(text)}")
        return int(value)

    return Kind(metavar, parse)


def real(lowest: float = -math.inf, highest: float = math.inf, metavar: str = "X") -> Kind[float]:
    def parse(text: str) -> float:
        if not lowest <= (value := parse_real(text)) <= highest:
            span = f"of at least {lowest:g}" if highest == math.inf else f"from {lowest:g} to {highest:g}"
            raise MpsError(f"expected a number {span}, not {quoted(text)}")
        return value

    return Kind(metavar, parse, number_text)


def choice(*names: str, numbered_from: int | None = None) -> Kind[str]:
    """One of the names. With `numbered_from`, their numbers are accepted too, and shown."""

    def parse(text: str) -> str:
        if text.lower() in names:
            return text.lower()
        position = (
            None
            if numbered_from is None or (value := number(text.replace(",", "."))) is None
            else value - numbered_from
        )
        if position in range(len(names)):
            return names[int(position or 0)]
        listed = names if numbered_from is None else [f"{i} ({n})" for i, n in enumerate(names, numbered_from)]
        raise MpsError(f"expected one of {', '.join(listed)}, not {quoted(text)}")

    show = str if numbered_from is None else lambda name: str(names.index(name) + numbered_from)
    return Kind("|".join(names), parse, show, names)


def _parse_switch(text: str) -> bool:
    value = {"yes": 1, "on": 1, "no": 0, "off": 0}.get(text.lower(), number(text.replace(",", ".")))
    if value not in (0, 1):
        raise MpsError(f"expected 0 or 1, not {quoted(text)}")
    return bool(value)


def triple(
    metavar: str, separator: str, part: Callable[[str], Any], rest: float, fewest: int = 2
) -> Kind[tuple[Any, Any, Any]]:
    def parse(text: str) -> tuple[Any, Any, Any]:
        words = re.split(r"\s*[xX×,;]\s*|\s+", text.strip())
        if not fewest <= len(words) <= 3:
            raise MpsError(f"expected {metavar}, not {quoted(text)}")
        x, y, z = (*map(part, words), rest, rest)[:3]
        return x, y, z

    return Kind(metavar, parse, lambda values: numbers_text(values, separator))


class Side(tuple[float, float, float]):
    """A cell size given as one number. It is that of a square until `cells_of` knows the grid to be 3D."""


def cells_of(cell_size: Triple, is_3d: bool) -> Triple:
    """One number means squares in 2D, and cubes in 3D."""
    x, y, z = cell_size
    return x, y, x if is_3d and isinstance(cell_size, Side) else z


def _parse_cell_size(text: str) -> Triple:
    if not re.fullmatch(r"[^\sxX×,;]+", text.strip()):
        return _SIDES.parse(text)
    return Side((side := parse_positive(text), side, 1.0))


def _parse_template(text: str) -> tuple[Any, Any]:
    coarsest, _, finest = text.partition(":")
    return SIZE.parse(coarsest), SIZE.parse(finest or coarsest)


def _show_template(sizes: tuple[Any, Any]) -> str:
    return ":".join(dict.fromkeys(map(SIZE.show, sizes)))


def _parse_name(text: str) -> str:
    if not text.strip() or "\0" in text:
        raise MpsError("expected a name, but found none")
    return text


def _split(text: str, separators: str) -> tuple[str, ...]:
    return tuple(part.strip().strip('"') for part in re.split(separators, text) if part.strip())


def gathered(given: Sequence[str | Sequence[str] | None]) -> str | tuple[str, ...] | None:
    """The value of `DATA_FILES`: one name stays a name, as run records have it."""
    names = dict.fromkeys(name for each in given if each for name in ([each] if isinstance(each, str) else each))
    return tuple(names) if len(names) > 1 else next(iter(names), None)


def _join_sources(given: Sequence[tuple[str, ...] | None]) -> tuple[str, ...] | None:
    """An empty name takes away those before it."""
    names: tuple[str, ...] = ()
    for source in given:
        names = () if source is None else names if source in sources_in(names) else (*names, "+", *source)
    return names[1:] or None


def sources_in(names: Sequence[str]) -> list[tuple[str, ...]]:
    """The files of each source, in a value of `SOURCES`."""
    return [tuple(files) for is_mark, files in groupby(names, "+".__eq__) if not is_mark]


def _parse_labels(text: str) -> tuple[float, ...]:
    return tuple(map(parse_real, _split(text, ";" if ";" in text else r"[\s,]+")))


EXTENT = whole(1, 2**31 - 1)
REAL = real()
POSITIVE = Kind("X", parse_positive, number_text)
SHARE = Kind("SHARE", _parse_share, number_text)
SWITCH = Kind("", _parse_switch, lambda value: str(int(value)))
SIZE = triple("NXxNY[xNZ]", "x", EXTENT.parse, 1, fewest=1)
ORIGIN = triple("X,Y[,Z]", ",", parse_real, 0.0)
_SIDES = triple("D|DX,DY[,DZ]", ",", parse_positive, 1.0)
CELL_SIZE = _SIDES._replace(parse=_parse_cell_size)
CELL = triple("X,Y[,Z]", ",", whole(0).parse, 0)
TEMPLATE = Kind("SIZE[:SIZE]", _parse_template, _show_template)
NAME = Kind("NAME", _parse_name)
NAMES = Kind("A,B,...", lambda text: _split(text, "[,;]"), ",".join)
LABELS = Kind("A;B;...", _parse_labels, lambda labels: numbers_text(labels, ";"))
FOLDER = Kind("DIR", lambda text: text or ".")
FILE = Kind("FILE", _parse_name)
OUTPUT_FILE = Kind("OUT", _parse_name)
# In a parameter file, these two may name files that do not exist.
OPTIONAL_FILE = Kind("FILE", lambda text: text or None)
OPTIONAL_FILES = Kind("FILE[;FILE...]", lambda text: _split(text, ";") or None, ";".join)
# Files or folders. The flag may be repeated.
DATA_FILES = Kind(
    "FILE[;FILE...]",
    lambda text: gathered(_split(text, ";") if ";" in text and not os.path.exists(text) else [text]),
    lambda names: names if isinstance(names, str) else ";".join(names),
    join=gathered,
)
# Sources that may each be several files. They stay one flat list, in which a "+" starts the next source.
SOURCES = OPTIONAL_FILES._replace(choices=("+",), join=_join_sources)
FILE_OR_AXIS = Kind("FILE|x|y|z", _parse_name, choices=("x", "y", "z"))
# A value among a kind's choices is no file.
INPUT_FILES = (FILE, FILE_OR_AXIS, OPTIONAL_FILE, OPTIONAL_FILES, DATA_FILES, SOURCES)
