"""A run's files take from its record what their format cannot hold: their place, and the names of their categories."""

import hashlib
import os
import re
import time
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from ...errors import MpsError, note
from ...grid import Geometry, size_of
from ..data.categories import names_of
from ..dataset import Dataset
from ..facts import category_names, stored_geometry
from ..source import PathLike
from .record import journal_of, read_record

_RECORD = re.compile(r"(.*)_run(?:_(\d+))?\.json", re.DOTALL)
_TAGGED = re.compile(r"_(?:sg|ent|cg|path|probability_.+|most_likely|entropy|mean|std|p\d0)(?:_([^_]+))?\.\w+$")
_SETTLED = 2  # seconds, after which any change to a folder also changes its time
_Stamp = tuple[int, int, int] | None


class _Run(NamedTuple):
    geometry: Geometry
    categories: Mapping[float, str]
    size: object
    checksums: Mapping[str, object]  # by name; None for a file that is no realization's


def with_recorded_place(dataset: Dataset, data: bytes, path: PathLike) -> Dataset:
    """The dataset as the record beside it describes it, if one lists it and it is still what that run wrote."""
    if dataset.kind == "table" or not _TAGGED.search(os.fspath(path)):
        return dataset
    folder, name = os.path.split(os.path.realpath(path))
    run = next((run for run in _runs(folder, name) if run and name in run.checksums), None)
    if run is None:
        return dataset
    if (run.geometry, run.geometry.crs, run.categories) == (dataset.geometry, dataset.geometry.crs, dataset.categories):
        return dataset
    if run.checksums[name] is None:
        if list(size_of(dataset.arrays[0].shape)) != run.size:
            return dataset
    elif run.checksums[name] != hashlib.sha256(data).hexdigest():
        if run.geometry.is_placed and not dataset.geometry.is_placed:
            note(f"{path} has changed since its run, so it does not take its place from the run's record")
        return dataset
    geometry = run.geometry if run.geometry.is_placed else dataset.geometry
    geometry = geometry._replace(crs=geometry.crs or dataset.geometry.crs)
    kind = "grid" if geometry.is_placed and dataset.cells is None else dataset.kind
    is_labels = re.search(r"_(sg_\d+|most_likely)\.\w+$", name)
    categories = dataset.categories or (run.categories if is_labels else {})
    return dataset._replace(kind=kind, geometry=geometry, categories=categories)


def _runs(folder: str, name: str) -> Iterator[_Run | None]:
    """The likeliest first, so that thousands of files cost one look at the folder and one reading of each record."""
    tagged = _TAGGED.search(name)
    if tagged is None:
        return
    yield _run(os.path.join(folder, f"{name[: tagged.start()]}_run.json"))
    stamp = _stamp(folder)
    is_settled = stamp is not None and time.time() - stamp[0] / 1e9 > _SETTLED
    records = _records(folder, stamp) if is_settled else _records.__wrapped__(folder, stamp)
    number = int(tagged[1]) if re.fullmatch(r"[0-9]{1,30}", tagged[1] or "") else 0
    for is_before in (True, False):
        for first, stem, record in records:
            if (first <= number) == is_before and name.startswith(f"{stem}_"):
                yield _run(os.path.join(folder, record))


def _stamp(path: str) -> _Stamp:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


@lru_cache(maxsize=16)
def _records(folder: str, stamp: _Stamp) -> list[tuple[int, str, str]]:
    """Each record's first realization, stem and name, from the last."""
    try:
        matches = [_RECORD.fullmatch(name) for name in os.listdir(folder) if name.endswith(".json")]
    except OSError:
        return []
    return sorted(((int(match[2] or 0), match[1], match[0]) for match in matches if match), reverse=True)


def _run(path: str) -> _Run | None:
    return _read_run(path, stamp, _stamp(journal_of(path))) if (stamp := _stamp(path)) else None


@lru_cache(maxsize=256)
def _read_run(path: str, *stamps: _Stamp) -> _Run | None:
    try:
        record = read_record(path)
        checksums = dict.fromkeys(record.get("files", ()))
        for files in record["realizations"].values():
            checksums.update(files)
    except (MpsError, TypeError, ValueError):
        return None
    settings = record["settings"]
    if (geometry := stored_geometry(settings.get("origin"), settings.get("cell-size"))) is None:
        return None
    crs = settings["crs"] if isinstance(settings.get("crs"), str) else None
    return _Run(geometry._replace(crs=crs), _names(settings.get("categories")), settings.get("size"), checksums)


def _names(categories: Any) -> dict[float, str]:
    try:
        return category_names(names_of(categories))
    except (TypeError, ValueError, AttributeError, OverflowError):
        return {}
