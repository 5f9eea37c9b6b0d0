"""Wells as they were understood, for `mps info`."""

from typing import Any

import numpy as np

from ...grid import is_categorical, number_text, value_counts
from ..data.categories import names_of, word_key
from .boreholes import Well, read_wells
from .depths import MEANINGS
from .layouts import Sorted
from .tables import HardFiles
from .upscaling import stretches_of
from .values import value_columns, words_in


def describe_wells(found: Sorted, files: HardFiles) -> dict[str, Any]:
    """Words need no categories here, nor wells a collar."""
    columns = value_columns(found.wells, files.by_role.get("value"), files.codes, False, is_needed=False)
    chosen = [(table, column) for table, column in zip(found.wells, columns, strict=True) if column is not None]
    codes, names = dict(files.codes or {}), names_of(files.codes)
    known = set(map(word_key, codes))
    words = {word_key(word): word for table, column in reversed(chosen) for word in words_in(table, column)}
    for label, word in enumerate((word for key, word in sorted(words.items()) if key not in known), 10**9):
        codes[word], names[label] = label, word  # a stand-in, far from any label
    numbers = np.concatenate([np.zeros(0), *(table.dataset.arrays[column] for table, column in chosen)])
    has_facies = bool(words) or (bool(chosen) and _are_facies(numbers))
    wells = read_wells(found, columns, files._replace(codes=codes), None, not has_facies)
    description: dict[str, Any] = {
        "kind": "wells",
        "tables": [
            {
                "file": str(table.path),
                "layout": depths.layout,
                "columns": depths.columns,
                "as": MEANINGS[depths.measure],
            }
            for table, depths in wells.tables
        ],
        "collars": [str(table.path) for table in found.collars],
        "surveys": [str(table.path) for table in found.surveys],
        "variable": chosen[0][0].dataset.names[chosen[0][1]] if chosen else None,
        "wells": [_described(well) for well in wells.wells],
    }
    logs = [well.log.take(~well.log.is_fringe) for well in wells.wells]
    values, lengths = (np.concatenate(each) for each in zip(*((g.values, g.bottom - g.top) for g in logs), strict=True))
    if has_facies:
        description["facies"] = [
            {
                "category": label if label < 10**9 else None,
                "name": names.get(label),
                "length": round(float(lengths[values == label].sum()), 6),
                "share": float(lengths[values == label].sum() / lengths.sum()),
            }
            for label in np.unique(values).tolist()
        ]
    return description


def _are_facies(values: Any) -> bool:
    labels, counts = value_counts(values)
    return bool((labels % 1 == 0).all()) and is_categorical(labels, counts)


def _described(well: Well) -> dict[str, Any]:
    log = well.log.take(~well.log.is_fringe)
    found: dict[str, Any] = {"name": well.name, "length": round(float((log.bottom - log.top).sum()), 6)}
    found |= dict.fromkeys(("path", "depths", "top", "bottom", "elevations"))
    if well.path is not None:
        found["path"] = "vertical" if well.path.is_vertical else "deviated"
    if not len(log.top):
        return found
    ends = np.array([log.top[0], log.bottom[-1]])
    found["depths"] = ends.round(6).tolist() if well.has_depths else None
    if well.path is not None:
        found["top"], found["bottom"] = (well.path.at(ends).round(6) + 0).tolist()
        z = stretches_of([well.path], [log]).ends()[:, 2].round(6) + 0
        found["elevations"] = [float(z.max()), float(z.min())]
    return found


def well_rows(description: dict[str, Any]) -> list[list[str]]:
    """A table for people."""

    def text(values: list[float] | None, separator: str) -> str:
        return separator.join(number_text(round(value, 2) + 0) for value in values) if values else "-"

    rows = [["well", "path", "depths", "logged", "top (x, y, z)", "bottom (x, y, z)"]]
    for well in description["wells"]:
        ends = [text(well[end], ", ") for end in ("top", "bottom")]
        lengths = [text(well["depths"], " to "), text([well["length"]], "")]
        rows.append([well["name"], well["path"] or "no collar", *lengths, *ends])
    return rows
