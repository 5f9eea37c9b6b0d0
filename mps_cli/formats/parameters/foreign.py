"""What `mps info` says of the parameter files of Stanford's SNESIM and of SGeMS."""

import os
import shlex
from typing import Any

from ...errors import MpsError, errors_about
from . import params, sgems, stanford

_LARGEST = 1 << 16


def foreign_description(path: str, encoding: str | None) -> dict[str, Any] | None:
    """None for any other file."""
    if not os.path.isfile(path) or os.path.getsize(path) > _LARGEST:
        return None
    try:
        data = params.read_text(path, encoding)[0]
    except MpsError:
        return None
    if sgems.is_sgems(data):
        xml = sgems.parse(data)
        about: dict[str, Any] = {"remark": f"for {xml.algorithm}; it names no files and no grid, so it cannot be run"}
        about |= {"settings": xml.values, "run_with": xml.command()} if xml.is_snesim else {}
        return {"kind": "parameters", "format": "SGeMS XML", **about}
    if not stanford.is_stanford(data):
        return None
    with errors_about(path):
        version, found, otherwise = stanford.parse(data, path)
    return {
        "kind": "parameters",
        "format": f"Stanford snesim {version}",
        **{name.replace("-", "_"): found.values[name] for name in ("size", "origin", "cell-size")},
        "settings": found.values,
        "differences": otherwise,
        "run_with": f"mps snesim-tree {shlex.quote(path)}",
    }
