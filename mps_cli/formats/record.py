"""The run record: what was run, on which inputs, and what it wrote."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

from .. import __version__
from .atomic import replacing

FORMAT_VERSION = 1


def new_record(command: str, settings: Mapping[str, Any], inputs: Iterable[str]) -> dict[str, Any]:
    """`settings` has the real seed."""
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "command": command,
        "seed": settings["seed"],
        "settings": dict(settings),
        "inputs": {path: {"sha256": _checksum(path)} for path in inputs},
        "complete": False,
    }


def write_record(path: str, record: Mapping[str, Any]) -> None:
    with replacing(path) as file:
        file.write(json.dumps(record, indent=2, allow_nan=False).encode() + b"\n")


def _checksum(path: str) -> str | None:
    if not os.path.isfile(path):  # a pipe can be read only once
        return None
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
