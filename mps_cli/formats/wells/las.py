"""LAS logs, through lasio.

Wrapped or not; of version 3, only the log. A file that lacks the others' curve is left out. In Petrel's files, an
unevenly sampled facies log holds from each depth down to the next.
"""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ... import memory
from ...errors import MpsError, counted, warn
from .. import numbers
from ..dataset import Dataset
from ..source import PathLike, lines_of

# The header's items that `Dataset.well` keeps, the most telling first.
_ITEMS = {
    "name": ("WELL", "WN"),
    "uwi": ("UWI", "API"),
    "x": ("X", "XCOORD", "XWELL", "X_COORD", "XLOC", "EAST", "EASTING"),
    "y": ("Y", "YCOORD", "YWELL", "Y_COORD", "YLOC", "NORTH", "NORTHING"),
    "z": ("EREF", "EKB", "KB", "EDF", "DF", "ELEV", "ELEVATION", "EGL", "GL"),
}
_REFERENCES = {"KB": "EKB", "DF": "EDF", "GL": "EGL"}  # by what the log is measured from
_DATA = re.compile(rb"(?im)^[ \t]*~(?:A|Log_Data).*\n?")


def recognizes(data: bytes) -> bool:
    return bool(re.match(rb"(?i)(?:\s*+#[^\n]*+)*+\s*+~[VW]", data))


@contextmanager
def _silenced() -> Iterator[None]:
    """lasio logs what it works around. What matters of that is checked here, against the text itself."""
    logger = logging.getLogger("lasio")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


def read(data: bytes, path: PathLike) -> Dataset:
    import lasio

    memory.require(30 * len(data), "reading it")
    if not (section := _DATA.search(data)):
        raise MpsError("is a LAS file with no data section (~A); it may be truncated")
    with _silenced():
        try:
            # Version 3 has more sections of data, which lasio would take for the log's.
            header = lasio.read(io.StringIO(_log_only(data[: section.start()]) + "~A\n"), ignore_data=True)
            rows = _rows(data, section.end(), header)
            text = re.sub(r"(?im)^\s*(DLM|WRAP)\s*\..*$", "", _log_only(data[: section.start()]))
            text = re.sub(r"(?im)^(\s*VERS\s*\.\s*)3\S*", r"\g<1>2.0", text)
            log = lasio.read(io.StringIO(text + "~A\n" + "\n".join(rows)), engine="normal", read_policy=())
        except MpsError:
            raise
        except Exception as error:  # lasio raises whatever a damaged file leads to
            raise MpsError(f"is a damaged LAS file ({str(error).strip().splitlines()[-1:]})") from None
    curves = list(log.curves)
    if len(curves) != len(header.curves) or any(len(curve.data) != len(rows) for curve in curves):
        raise MpsError(f"is a damaged LAS file: its rows do not fit its {counted(len(header.curves), 'curve')}")
    arrays, faults, texts = [], {}, {}
    for i, curve in enumerate(curves):
        if curve.data.dtype.kind == "f":
            arrays.append(curve.data)
            continue
        texts[i] = [str(word).strip('"') for word in curve.data.tolist()]
        arrays.append(np.array([numbers.number(word, "," in word) for word in texts[i]], float))
        if word := next((word for word in texts[i] if word and not numbers.is_number(word)), None):
            faults[i] = f"the curve {curve.mnemonic} holds {word[:60]!r}, which is not a number"
    null, stop = (_number(header.well, name) for name in ("NULL", "STOP"))
    if stop is not None and stop != null and len(rows) > 2:
        first, last, step = arrays[0][0], arrays[0][-1], np.abs(np.diff(arrays[0])).max()
        if (stop - last) * np.sign(last - first) > 2 * step:
            warn(f"{path}: the log ends at {last:g}, but its header says {stop:g}; it may be truncated")
    return Dataset(
        "las",
        "table",
        [curve.mnemonic for curve in curves],
        arrays,
        faults=faults,
        no_data=() if null is None else (null,),
        texts=texts,
        units={i: curve.unit for i, curve in enumerate(curves)} | {0: curves[0].unit or _unit(header.well, "STRT")},
        well=_facts(header, data[: section.start()], null),
    )


def _log_only(header: bytes) -> str:
    """The sections that describe the well and its log, under the titles of version 2."""
    titles = {
        "V": "V",
        "W": "W",
        "C(?:urves?)?(?![a-z]*_)|Curve|Log_Definition": "C",
        "P(?![a-z]*_)|Log_Parameter": "P",
    }
    kept = []
    for title, body in re.findall(r"(?ms)^[ \t]*~([^\n]*)\n(.*?)(?=^[ \t]*~|\Z)", header.decode(errors="replace")):
        kept += [f"~{short}\n{body}" for pattern, short in titles.items() if re.match(pattern, title, re.IGNORECASE)]
    return "".join(kept)


def _rows(data: bytes, start: int, header: Any) -> list[str]:
    """A line for each depth. lasio would shift all later values into other curves after a short row."""
    width, items = len(header.curves), {item.mnemonic: str(item.value).upper() for item in header.version}
    delimiter = {"COMMA": ",", "TAB": "\t"}.get(items.get("DLM", ""))
    rows, row = list[str](), list[str]()
    for line in lines_of(data, start):
        if (text := line.text.strip()).startswith("~"):
            break
        if not text or text.startswith("#"):
            continue
        if delimiter:
            fields = [field.strip(' "') for field in re.split(rf'{delimiter}(?=(?:[^"]*"[^"]*")*[^"]*$)', line.text)]
            row += [f'"{field}"' if " " in field else field or "nan" for field in fields]
        else:  # fixed columns may touch where a number is negative
            row += re.findall(r'"[^"]*"|\S+', re.sub(r"(?<=\d)-(?=\d+\.)", " -", text))
        if len(row) > width or (len(row) < width and items.get("WRAP") != "YES"):
            raise MpsError(f"line {line.number}: {counted(len(row), 'value')}, but the log has {width} curves")
        if len(row) == width:
            rows.append(" ".join(row))
            row = []
    if row or not rows:
        raise MpsError("is a LAS file whose data are missing or end within a row; it may be truncated")
    return rows


def _number(section: Any, name: str) -> float | None:
    return numbers.number(str(section[name].value)) if name in section else None


def _unit(section: Any, name: str) -> str:
    return str(section[name].unit) if name in section else ""


def _facts(header: Any, text: bytes, null: float | None) -> dict[str, str]:
    listed = [*reversed(header.params), *reversed(header.well)]  # of an item for each run, the first holds
    items = {item.original_mnemonic.upper(): item for item in listed if str(item.value).strip()}
    source = next((str(items[name].value).upper() for name in ("LMF", "DREF") if name in items), "")
    wanted = _ITEMS | {"z": (_REFERENCES.get(source, "EREF"), *_ITEMS["z"])}
    facts = {"writer": "petrel"} if b"PETREL" in text[:200].upper() else {}
    for key, mnemonics in wanted.items():
        for item in (items[name] for name in mnemonics if name in items):
            if key in ("name", "uwi"):
                # lasio turns a name such as 12.10 into a number.
                line = re.search(rf"(?im)^\s*{item.original_mnemonic}\s*\.\S*\s+([-+\d.eE]+)\s*:".encode(), text)
                facts.setdefault(key, line[1].decode() if line else str(item.value).strip())
            elif numbers.number(str(item.value)) not in (None, null):
                facts.setdefault(key, f"{item.value} {item.unit}")
    return facts
