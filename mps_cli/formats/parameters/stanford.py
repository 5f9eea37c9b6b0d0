"""The parameter files of Stanford's SNESIM, versions 4 and 10, as the settings of `mps snesim-tree`.

After a line that starts with STAR, each line is one item, by position. What follows its values is a comment.

    data file, columns        hard, hard-columns; column 0 for a coordinate is the first cell's
    category codes            target-categories, soft-categories: the image's, in any order
    proportions               proportions, or layer-proportions if there are vertical ones
    servo                     proportion-strength; in version 4 it counts as 0.1 to 0.9
    output file               stack
    nx, xmn, xsiz             size, origin (xmn - xsiz / 2), cell-size
    most data N               max-points, and in version 10 template-nodes N + 4
    least replicates C        min-count C - 1
    soft data, tau            soft, soft-mode probability, tau
    rotation, affinity        azimuth-map, affinity-map, affinity
    number of grids M         multiple-grids M - 1
    image, size, column       ti, ti-size, variable
    template (version 4)      template-file
    ellipsoid (version 10)    search-radii, search-angles
"""

import os
import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from ...errors import MpsError, errors_about, quoted
from ...grid import MAX_CATEGORIES, numbers_text
from ...sequential import choices
from ..source import Line, lines_of
from . import kinds
from .kinds import Kind
from .params import Parameters, is_parameter_text, locate

_NUMBER = re.compile(r"[\s,]*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?)(?=[\s,/!#]|-\D|-?$)")
_FLAG, _WHOLE, _COLUMN, _SHARE = kinds.whole(0, 1), kinds.whole(), kinds.whole(0), kinds.real(0, 1)
_GRIDS = kinds.whole(1, choices.MULTIPLE_GRIDS[1] + 1)
_SPARE_NODES = 4  # version 10's template has so many more nodes than a data event
_TARGETS = ("proportions", "layer-proportions", "proportion-map", "target-categories")
# `--quality high` replaces these, as it does MPSlib's lines.
_OF_THE_METHOD = {"multiple-grids", "min-count", "max-points", "search-radii", "template-nodes", "template-file"}


class Stanford(NamedTuple):
    version: int
    found: Parameters
    otherwise: list[str]  # what mps does not do as the file says


def is_stanford(data: bytes) -> bool:
    """A table may have a title or a column named START, so the line must say more, or follow a title like SNESIM's."""
    pattern = rb"(?ms)(?:^|\r)[ \t]*START\s+(?i:of\s+par)|(?i:parameters\s+for\s+snesim).*[\r\n][ \t]*STAR"
    return bool(re.search(pattern, data[:8192])) and not is_parameter_text(data)


def servo_strength(servo: float) -> float:
    """The `proportion_strength` for a servo from 0 to 1. At 1 it only scales the counts to the targets, or nearly."""
    return round(min(1 + 10 * servo / max(1 - servo, 1e-9), choices.STRENGTH[1]), 1)


def _search_settings(most: int, fewest: int, grids: int) -> dict[str, int]:
    """Stanford counts the finest grid too, and asks for at least so many replicates, where mps asks for more."""
    return {"max-points": most, "min-count": max(fewest - 1, 0), "multiple-grids": grids - 1}


class _Items:
    """Reads the lines in turn, and notes on which one each setting stood."""

    def __init__(self, data: bytes, path: str, flags: Collection[str]) -> None:
        lines = list(lines_of(data.rstrip(b" \t\r\n\x1a")))
        start = next((i for i, line in enumerate(lines) if line.text.lstrip().startswith("STAR")), len(lines))
        title = " ".join(line.text for line in lines[:start])
        if (program := re.search(r"(?i)parameters for (\w+)", title)) and "snesim" not in title.lower():
            raise MpsError(f"is a parameter file of {quoted(program[1])}; of GSLIB's family, mps runs only SNESIM's")
        self._rest, self._path, self._line = lines[:start:-1], path, start + 1
        self.found, self.otherwise, self.flags = Parameters({}, {}), list[str](), flags

    def _next(self, what: str) -> Line:
        while self._rest and not self._rest[-1].text.strip():
            self._rest.pop()
        if not self._rest:
            raise MpsError(f"ends after line {self._line}, where SNESIM's layout goes on with {what}")
        line = self._rest.pop()
        self._line = line.number
        return line

    def is_ahead(self, items: int, is_name: bool) -> bool:
        """Whether the item after so many is a name, or numbers."""
        ahead = [line.text for line in reversed(self._rest) if line.text.strip()][items : items + 1]
        return bool(ahead) and is_name != bool(_NUMBER.match(ahead[0]))

    def numbers(self, what: str, *expected: Kind[Any]) -> tuple[Any, ...]:
        """As in Fortran, they may go on on the next line, if this one has no comment."""
        words, text = list[str](), ""
        while len(words) < len(expected):
            if not text.strip(" \t,"):
                text = (line := self._next(what)).text
            if not (found := _NUMBER.match(text)):
                count = "a number" if len(expected) == 1 else f"{len(expected)} numbers"
                raise MpsError(f"line {line.number} ({what}): expected {count}, not {quoted(line.text.strip())}")
            words, text = [*words, re.sub("[dD]", "e", found[1])], text[found.end() :]
        with errors_about(f"line {self._line} ({what})"):
            return tuple(kind.parse(word) for kind, word in zip(expected, words, strict=True))

    def name(self, what: str) -> str:
        """The first word, unless a file has a name with blanks, or one that a comment touches."""
        text = self._next(what).text.strip()
        first = text.split()[0]
        spellings = [re.split(r"\s\s|\t|\s-", text)[0], first, first.partition("-fi")[0]]
        return next((each for each in spellings if each and locate(each, self._path)), first)

    def exists(self, name: str) -> bool:
        return locate(name, self._path) is not None

    def set(self, values: dict[str, Any]) -> None:
        self.found.values.update(values)
        self.found.lines.update(dict.fromkeys(values, self._line))


def parse(data: bytes, path: str, flags: Collection[str] = ()) -> Stanford:
    """What belongs to a line that one of the `flags` replaces is left out."""
    items = _Items(data, path, flags)
    codes = _read_data_and_targets(items)
    version = 4 if items.is_ahead(9, is_name=True) else 10
    _read_servo(items, version)
    _read_run(items)
    if version == 4:
        _read_search_4(items)
    else:
        _read_search_10(items, codes)
    if set(_TARGETS).intersection(flags):
        for name in _TARGETS:
            items.found.values.pop(name, None)
    return Stanford(
        version, items.found._replace(labelled=frozenset(items.found.values) - _OF_THE_METHOD), items.otherwise
    )


def _read_data_and_targets(items: _Items) -> tuple[int, ...]:
    """Returns the categories' codes."""
    if has_hard := items.exists(hard := items.name("the file of hard data")):
        items.set({"hard": hard})
    elif "hard" not in items.flags:
        items.otherwise.append(f"the data file {quoted(hard)} does not exist, so the run is unconditional")
    x, y, z, value = items.numbers("the columns of x, y, z and the category", *[_COLUMN] * 4)
    if has_hard and "hard" not in items.flags:
        items.set({"hard-columns": tuple(map(str, (x, y, z, value)))})
    (count,) = items.numbers("the number of categories", kinds.whole(1, MAX_CATEGORIES))
    codes = items.numbers("the categories' codes", *[_WHOLE] * count)
    items.set({"target-categories": codes})
    shares = items.numbers("the target proportions", *[_SHARE] * count)
    if not items.numbers("whether to use vertical proportions", _FLAG)[0]:
        items.name("the file of vertical proportions")
        if abs((total := sum(shares)) - 1) > 0.02 and total:
            items.otherwise.append(f"the target proportions sum to {total:g}, and are scaled to 1")
            shares = tuple(share / total for share in shares)
        items.set({"proportions": shares})
    else:
        items.set({"layer-proportions": items.name("the file of vertical proportions")})
    return codes


def _read_servo(items: _Items, version: int) -> None:
    if version == 4:
        is_on, servo = items.numbers("the servo's switch and strength", _FLAG, kinds.REAL)
        servo = min(max(servo, 0.1), 0.9) if is_on else 0
    else:
        is_on, (servo,) = True, items.numbers("the servo", _SHARE)
    if not is_on and "proportions" in items.found.values:  # version 4 uses its targets only in the servo
        del items.found.values["proportions"]
        return
    items.set({"proportion-strength": (strength := servo_strength(servo))})
    items.otherwise.append(f"the servo becomes --proportion-strength {strength:g}, which multiplies the counts")


def _read_run(items: _Items) -> None:
    (debug,), debug_file = items.numbers("the debug level", _WHOLE), items.name("the debug file")
    if debug > 0:
        items.otherwise.append(f"the debug file {quoted(debug_file)} is not written")
    items.set({"stack": items.name("the output file")})
    items.set({"realizations": items.numbers("the number of realizations", kinds.whole(1))[0]})
    axes = [items.numbers(f"n{a}, {a}mn and {a}siz", kinds.EXTENT, kinds.REAL, kinds.POSITIVE) for a in "xyz"]
    size, centre, steps = zip(*axes, strict=True)
    origin = tuple(float(f"{first - step / 2:.15g}") for first, step in zip(centre, steps, strict=True))
    items.set({"size": size, "origin": origin, "cell-size": steps})
    items.set({"seed": items.numbers("the seed", _WHOLE)[0]})
    if items.found.values["seed"] == 0:
        items.otherwise.append("seed 0 draws a fresh seed")


def _read_search_4(items: _Items) -> None:
    items.set({"template-file": items.name("the template file")})
    (most,) = items.numbers("the most conditioning data", kinds.whole(1))
    if items.numbers("the most data in an octant", _WHOLE)[0] > 0:
        items.otherwise.append("there is no limit for each octant")
    (fewest,) = items.numbers("the least replicates", _WHOLE)
    grids, trees = items.numbers("the number of grids, and of those with a tree", _GRIDS, _WHOLE)
    items.set(_search_settings(most, fewest, grids))
    if trees < grids:
        items.otherwise.append("the grids without a search tree use the template too, and not the search radii")
    _read_images(items, grids, 4)


def _read_search_10(items: _Items, codes: Sequence[int]) -> None:
    (most,) = items.numbers("the most conditioning data", kinds.whole(1))
    (fewest,) = items.numbers("the least replicates", _WHOLE)
    has_soft, is_automatic = items.numbers("whether to use soft data, and to set their weights", _FLAG, _WHOLE)
    taus, soft = items.numbers("the two tau weights", kinds.REAL, kinds.REAL), items.name("the file of soft data")
    if has_soft:
        if not items.exists(soft) and "soft" not in items.flags:
            raise MpsError(f"soft data are switched on, but their file {quoted(soft)} does not exist")
        items.set({"soft": (soft,), "soft-mode": "probability", "tau": taus, "soft-categories": tuple(codes)})
        items.otherwise.append("a data event with few replicates is shortened where soft data speak against it")
        if is_automatic:
            items.otherwise.append(f"the tau weights are {numbers_text(taus, ' and ')} as listed, not automatic")
    (has_maps,), maps = items.numbers("whether to rotate and stretch", _FLAG), items.name("the file of rotation")
    if has_maps:
        items.set({"azimuth-map": maps, "affinity-map": maps})
        items.otherwise.append("angles are kept, or rounded to at most 15 degrees, and not to 5 classes")
    (classes,) = items.numbers("the number of affinity classes", kinds.whole(0))
    factor = kinds.POSITIVE if has_maps else kinds.REAL
    factors = tuple(items.numbers(f"the factors of affinity class {i + 1}", *[factor] * 3) for i in range(classes))
    if has_maps:
        items.set({"affinity": factors})
    (grids,) = items.numbers("the number of grids", _GRIDS)
    items.set(_search_settings(most, fewest, grids) | {"template-nodes": most + _SPARE_NODES})
    _read_images(items, grids, 10)


def _read_images(items: _Items, grids: int, version: int) -> None:
    """A block for each grid, coarsest first. The finest grid's serves all."""
    blocks: list[dict[str, Any]] = []
    while not blocks or (len(blocks) < grids and items.is_ahead(1, is_name=False)):  # else a remark may follow
        block: dict[str, Any] = {"ti": (items.name("the training image"),)}
        items.set(block)
        block["ti-size"] = items.numbers("the training image's size", *[kinds.EXTENT] * 3)
        block["variable"] = str(items.numbers("the training image's column", kinds.EXTENT)[0])
        radii = items.numbers("the search radii", *[kinds.POSITIVE if version == 10 else kinds.REAL] * 3)
        angles = items.numbers("the search angles", *[kinds.REAL] * 3)
        blocks.append(block | ({"search-radii": radii, "search-angles": angles} if version == 10 else {}))
    finest = blocks[0] if version == 4 and len(blocks) < grids else blocks[-1]
    items.found.values.update(finest)
    items.found.lines.update(dict.fromkeys(finest, items.found.lines["ti"]))
    if any(block != finest for block in blocks):
        name = quoted(os.path.basename(finest["ti"][0]))
        items.otherwise.append(f"all grids use the finest grid's training image ({name}) and search")
