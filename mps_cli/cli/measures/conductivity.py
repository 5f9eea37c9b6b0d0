"""`--conductivity`, for the commands that solve flow."""

import re
from collections.abc import Mapping

from ...errors import MpsError, quoted
from ...formats.parameters import kinds
from ...formats.parameters.settings import Setting
from ...grid import number_text


def _parse(text: str) -> dict[float, float]:
    """With semicolons between the pairs, their numbers may have decimal commas."""
    table: dict[float, float] = {}
    for pair in filter(None, re.split(r"[;\s]+" if ";" in text else r"[,\s]+", re.sub(r"\s*=\s*", "=", text))):
        if pair.count("=") != 1:
            raise MpsError(f"expected LABEL=VALUE pairs, such as 0=1,1=1000, but found {quoted(pair)}")
        label, value = pair.split("=")
        if (key := kinds.parse_real(label)) in table:
            raise MpsError(f"label {number_text(key)} is given twice")
        table[key] = kinds.real(0).parse(value)
    if not table:
        raise MpsError("expected LABEL=VALUE pairs, such as 0=1,1=1000, but found none")
    return table


def _show(table: Mapping[float, float]) -> str:
    return ",".join(f"{number_text(label)}={number_text(value)}" for label, value in table.items())


CONDUCTIVITY = Setting(
    kinds.Kind("LABEL=K,...", _parse, _show), None, "The conductivity of each category, such as 0=1,1=1000."
)
