"""Categories under their names, in what people read."""

import re
from collections.abc import Mapping, Sequence
from types import MappingProxyType

from ..errors import plain_text
from ..grid import number_text

Names = Mapping[float, str]  # by label
NO_NAMES: Names = MappingProxyType({})

_LONGEST = 24
_MENTION = re.compile(r"\b(?:category|phase|(?:share|volume|pro\w+) of) (-?\d+(?:\.\d+)?)(?![\w%]|[.,]\d)")


def label_text(label: float, names: Names) -> str:
    """Such as "1 (sand)", or "1" if it has no name."""
    return number_text(label) + _bracketed(label, names)


def with_names(text: str, names: Names) -> str:
    """The text with "category 1 (sand)" for "category 1", and likewise for a phase, a share of one, and so on."""
    return _MENTION.sub(lambda found: found[0] + _bracketed(float(found[1]), names), text) if names else text


def named_table(rows: Sequence[Sequence[str]], names: Names) -> list[list[str]]:
    return [[with_names(cell, names) for cell in row] for row in rows]


def _bracketed(label: float, names: Names) -> str:
    name = plain_text(names.get(float(label), ""))
    return name and f" ({name if len(name) <= _LONGEST else name[: _LONGEST - 3] + '...'})"
