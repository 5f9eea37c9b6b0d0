"""The XML parameters of SGeMS. They name objects of an open project, so they cannot be run, only put as flags."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...errors import MpsError, plain_text, quoted
from ...grid import numbers_text
from . import kinds
from .params import is_parameter_text
from .stanford import servo_strength

_ELEMENT = re.compile(r"<(\w+)\s([^<>]*)>")
_ATTRIBUTE = re.compile(r"""\b(\w{1,40})\s*=\s*(?:"([^"]*)"|'([^']*)')""")
# With how much less the flag is: SGeMS asks for at least so many replicates, and counts the finest grid too.
_COUNTS = (
    ("Nb_Realizations", "realizations", 0),
    ("Seed", "seed", 0),
    ("Max_Cond", "template-nodes", 0),
    ("Cmin", "min-count", 1),
    ("Nb_Multigrids_ADVANCED", "multiple-grids", 1),
)
# What a switch needs besides, since the file only names the project's properties.
_NEEDED = {
    "Use_ProbField": "--soft FILE",
    "use_vertical_proportion": "--layer-proportions FILE",
    "Use_Rotation": "--azimuth-map FILE",
    "Use_Affinity": "--affinity-map FILE",
    "Use_Region": "--mask FILE",
}


class Sgems(NamedTuple):
    algorithm: str
    values: dict[str, Any]  # by the flags' names
    needed: list[str]

    @property
    def is_snesim(self) -> bool:
        return self.algorithm.startswith("snesim")

    def command(self) -> str:
        shown = {
            name: each if isinstance(each, str) else numbers_text(np.ravel(each), ",")
            for name, each in self.values.items()
        }
        return " ".join(["mps snesim-tree", *self.needed, *(f"--{name} {text}" for name, text in shown.items())])

    def refusal(self) -> str:
        what = f"is an SGeMS XML parameter file ({quoted(self.algorithm)}), which names no files and no grid"
        if not self.is_snesim:
            return f"{what}; mps has no such algorithm, and `mps --help` lists its own"
        return f"{what}, so it cannot be run. Its settings correspond to:\n  {self.command()}"


def is_sgems(data: bytes) -> bool:
    return b"<parameters" in data and bool(re.search(rb"<algorithm\s+name\s*=", data)) and not is_parameter_text(data)


def parse(data: bytes) -> Sgems:
    """Real files are often no valid XML, or stand inside a script, so the elements are only searched for."""
    elements = {
        name: {key: one or other for key, one, other in _ATTRIBUTE.findall(rest)}
        for name, rest in _ELEMENT.findall(data.decode(errors="replace"))
    }

    def is_on(name: str) -> bool:
        return _numbers(elements, name) == (1,)

    values: dict[str, Any] = {
        flag: max(int(number) - less, 0) for name, flag, less in _COUNTS for number in _numbers(elements, name)[:1]
    }
    if len(ellipsoid := _numbers(elements, "Search_Ellipsoid")) == 6:
        values |= {"search-radii": ellipsoid[:3], "search-angles": ellipsoid[3:]}
    if (shares := _numbers(elements, "Marginal_Cdf")) and not is_on("use_vertical_proportion"):
        values["proportions"] = shares
    if shares or is_on("use_vertical_proportion"):
        values["proportion-strength"] = servo_strength((*_numbers(elements, "Constraint_Marginal_ADVANCED"), 0)[0])
    if is_on("Use_ProbField"):
        values |= {"soft-mode": "probability", "tau": _numbers(elements, "TauModelObject") or (1, 1)}
    needed = ["--ti FILE", "--size NXxNYxNZ", *["--hard FILE"] * bool(elements.get("Hard_Data", {}).get("grid"))]
    needed += [flag for name, flag in _NEEDED.items() if is_on(name)]
    return Sgems(plain_text(elements.get("algorithm", {}).get("name", "")), values, needed)


def _numbers(elements: Mapping[str, Mapping[str, str]], name: str) -> tuple[float, ...]:
    with suppress(MpsError):
        return kinds.LABELS.parse(elements.get(name, {}).get("value", ""))
    return ()
