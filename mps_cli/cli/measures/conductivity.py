"""`--conductivity`, for the commands that solve flow."""

import re
from collections.abc import Mapping

from ...errors import MpsError, quoted
from ...formats.data.categories import word_key
from ...formats.naming import Names
from ...formats.parameters import kinds
from ...formats.parameters.settings import Setting
from ...grid import number_text

Table = Mapping[float | str, float]  # by a category's label or its name


def _parse(text: str) -> Table:
    """With semicolons between the pairs, their numbers may have decimal commas."""
    table: dict[float | str, float] = {}
    for pair in filter(None, re.split(r"[;\s]+" if ";" in text else r"[,\s]+", re.sub(r"\s*=\s*", "=", text))):
        if pair.count("=") != 1:
            raise MpsError(f"expected LABEL=VALUE pairs, such as 0=1,1=1000, but found {quoted(pair)}")
        label, value = pair.split("=")
        if (key := label if label[:1].isalpha() else kinds.parse_real(label)) in table:
            raise MpsError(f"label {_text(key)} is given twice")
        table[key] = kinds.real(0).parse(value)
    if not table:
        raise MpsError("expected LABEL=VALUE pairs, such as 0=1,1=1000, but found none")
    return table


def _text(key: float | str) -> str:
    return key if isinstance(key, str) else number_text(key)


def _show(table: Table) -> str:
    return ",".join(f"{_text(key)}={number_text(value)}" for key, value in table.items())


def by_label(table: Table | None, names: Names) -> dict[float, float] | None:
    """The table with labels for its names. An underscore stands for a space."""
    if table is None:
        return None
    labels = {word_key(word): label for label, name in names.items() for word in (*name.split("/"), name)}
    found: dict[float, float] = {}
    for key, value in table.items():
        if (label := labels.get(word_key(key)) if isinstance(key, str) else key) is None:
            known = f"these are {', '.join(map(quoted, names.values()))}" if names else "give each by its number"
            raise MpsError(f"--conductivity: {quoted(_text(key))} is no name of the grid's categories; {known}")
        if found.setdefault(label, value) != value:
            raise MpsError(f"--conductivity: label {number_text(label)} is given twice")
    return found


CONDUCTIVITY = Setting(
    kinds.Kind("LABEL=K,...", _parse, _show), None, "The conductivity of each category, by label or name: 0=1,1=1000."
)
