"""`mps info`."""

import re
from typing import Any

import numpy as np

from ...errors import errors_about
from ...formats.data.points import ANY_VALUE, FACIES
from ...formats.dataset import Dataset, ReadOptions, axis_of, names_coordinates, plain_name
from ...formats.no_data import warn_of_likely_in
from ...formats.parameters import kinds, mpslib, params
from ...formats.parameters.foreign import foreign_description
from ...formats.reader import IsParameterFile, read_any
from ...formats.wells.headers import heading
from ...formats.wells.layouts import sorted_tables
from ...formats.wells.tables import Table, files_in, listed
from ...formats.wells.values import words_in
from ...grid import Array, is_categorical, number_text, numbers_text, size_of, value_counts
from ..command import command, file_argument
from ..data import WellSettings
from ..options import FileReading
from ..reporting import Reporter, aligned
from ..simulators.genesim import GenesimSettings
from ..simulators.snesim import SnesimSettings

_MOST_WORDS = 100
_OF_THE_VALUE = ("missing", "range", "categories", "proportions", "text")


class InfoSettings(FileReading, WellSettings):
    pass


@command([file_argument("file")], InfoSettings)
def info(reporter: Reporter, settings: InfoSettings, path: str) -> None:
    """Say how a grid, points, wells or a parameter file are read.

    Wells may be a folder, or several files split by ";".

    \b
    Example:
      mps generate channels -o ti.gslib --hard wells.csv
      mps info ti.gslib
      mps info wells.csv --json
    """
    try:
        description = foreign_description(path, settings.encoding) or _description(settings, path)
    except IsParameterFile:
        description = _parameter_description(path, settings.grid_options)
    reporter.result({"file": path, **description})
    reporter.say("\n".join([f"file: {path}", *_lines(description)]))


def _description(settings: InfoSettings, path: str) -> dict[str, Any]:
    options = settings.grid_options
    files = settings.files_of(kinds.DATA_FILES.parse(path) or path)._replace(variable=options.variable)
    paths, tables = files_in(files.hard), None
    description: dict[str, Any] = {"kind": "points"}
    if len(paths) == 1:
        dataset = read_any(paths[0], options)
        description = _data_description(dataset, options, path)
        if names := {**dataset.categories, **settings.category_names}:
            description["names"] = {number_text(label): name for label, name in names.items()}
        if dataset.kind == "grid":
            return description
        tables = [Table(paths[0], dataset, files.by_role, files.options)]
        for column, variable in enumerate(description["details"]):
            if "text" in variable:
                variable["words"] = words_in(tables[0], column)[:_MOST_WORDS]
    found = sorted_tables(files._replace(hard=paths), tables)
    if found.wells:
        from ...formats.wells.description import describe_wells

        of_wells, details = describe_wells(found, files), description.get("details", [])
        value: dict[str, Any] = next((each for each in details if each["name"] == of_wells["variable"]), {})
        description = {key: item for key, item in description.items() if key not in _OF_THE_VALUE}
        description |= {key: item for key, item in value.items() if key in _OF_THE_VALUE} | of_wells
    return description if tables else description | {"point_files": [str(table.path) for table in found.points]}


def _data_description(dataset: Dataset, options: ReadOptions, path: str) -> dict[str, Any]:
    """The description of the whole file, and at the top level those of the chosen variable."""
    is_grid = dataset.kind == "grid"
    description: dict[str, Any] = {"kind": "grid" if is_grid else "points", "format": dataset.format}
    if dataset.encoding:
        description["encoding"] = dataset.encoding
    with errors_about(path):
        if is_grid:
            description |= {"size": size_of(dataset.arrays[0].shape), **dataset.geometry._asdict()}
            description["crs"] = dataset.geometry.crs
            chosen = dataset.choose(options.variable, path)
        else:
            description["points"] = len(dataset.arrays[0])
            chosen = (
                _value_column(dataset)
                if options.variable is None or dataset.is_picked
                else dataset.find(options.variable)
            )
        details = [
            {
                "name": name,
                **(
                    {"text": True}
                    if dataset.is_text(i) or _is_label(dataset, i)
                    else _value_description(dataset.values(i))
                ),
            }
            for i, name in enumerate(dataset.names)
        ]
    warn_of_likely_in(path, dataset, options)
    of_chosen = {key: value for key, value in details[chosen].items() if key != "name"}
    return description | {
        "variables": dataset.names,
        "variable": dataset.names[chosen],
        **of_chosen,
        "details": details,
    }


def _is_label(table: Dataset, column: int) -> bool:
    """Whether a column of names or words has some that are numbers."""
    if column not in table.faults or not table.texts.get(column):
        return False
    return heading(table.names[column]).role in ("well", "label") or np.isnan(table.arrays[column]).mean() > 0.5


def _value_column(table: Dataset) -> int:
    count = len(table.names)
    if not names_coordinates(table.names):
        return min(3, count - 1)
    others = [i for i in range(count) if axis_of(table.names[i]) is None and not table.is_text(i)]
    named = [i for i in others if re.fullmatch(f"{ANY_VALUE}|{FACIES}", plain_name(table.names[i]))]
    return next(iter(named or others), count - 1)


def _value_description(values: Array) -> dict[str, Any]:
    labels, counts = value_counts(values)
    description: dict[str, Any] = {"missing": int(values.size - counts.sum())}
    if len(labels):
        description["range"] = [_plain(labels[0]), _plain(labels[-1])]
        if is_categorical(labels, counts):
            description["categories"] = list(map(_plain, labels))
            description["proportions"] = dict(
                zip(map(number_text, labels), (counts / counts.sum()).tolist(), strict=True)
            )
    return description


def _plain(value: float) -> float | str:
    """A number for JSON, which has no infinity."""
    value = float(value)
    return str(value) if abs(value) == float("inf") else int(value) if value.is_integer() else value


def _parameter_description(path: str, options: ReadOptions) -> dict[str, Any]:
    entries = params.read_entries(path, options.encoding)
    with errors_about(path):
        if (
            mpslib.is_positional(entries, SnesimSettings.declared)
            and sum(not entry.is_comment for entry in entries) >= 20
        ):
            method = mpslib.guess_method(entries)
            method, found = mpslib.parse(
                entries, method, (SnesimSettings if method == "snesim" else GenesimSettings).declared
            )
            return {
                "kind": "parameters",
                "format": method,
                "size": found.values["size"],
                "settings": found.values,
            }
    values = {params.setting_name(entry.label): entry.value for entry in entries if not entry.is_comment}
    with errors_about(path):
        size = {"size": kinds.SIZE.parse(values["size"])} if "size" in values else {}
    return {"kind": "parameters", "format": "labelled", **size, "settings": values}


def _lines(description: dict[str, Any]) -> list[str]:
    lines = [f"{key}: {description[key]}" for key in ("kind", "format", "encoding", "points") if key in description]
    for key, separator in (("size", " x "), ("origin", ", "), ("cell_size", ", ")):
        if key in description:
            lines.append(f"{key.replace('_', ' ')}: {numbers_text(description[key], separator)}")
    if description.get("crs"):
        from ...formats.maps.crs import crs_name

        lines.append(f"coordinate system: {crs_name(description['crs'])}")
    names = {label: f" ({name})" for label, name in description.get("names", {}).items()}
    for name, value in description.get("settings", {}).items():
        lines.append(f"  {name}: {_setting_text(value, ' to ' if name == 'template' else '; ')}")
    lines += [f"mps differs: {text}" for text in description.get("differences", ())]
    lines += [f"{key.replace('_', ' ')}: {description[key]}" for key in ("remark", "run_with") if key in description]
    for number, variable in enumerate(description.get("details", []), 1):
        summary = "text" if "text" in variable else f"{variable['missing']:,} missing"
        if "range" in variable:
            summary = f"from {variable['range'][0]} to {variable['range'][1]}, {summary}"
        lines.append(f"variable {number}: {variable['name']} ({summary})")
        if "wells" in description:
            continue
        if variable.get("words") and heading(variable["name"]).role is None:
            lines.append(f"  words: {listed(variable['words'], 12)}")
        if description["kind"] == "grid" or variable["name"] == description["variable"]:
            shares = variable.get("proportions", {})
            word = "value" if any("." in label for label in shares) else "category"  # such as probabilities
            lines += [f"  {word} {label}{names.get(label, '')}: {share:.4f}" for label, share in shares.items()]
    lines += [f"points: {path}" for path in description.get("point_files", ())]
    return lines + (_well_lines(description) if "wells" in description else [])


def _well_lines(description: dict[str, Any]) -> list[str]:
    from ...formats.wells.description import well_rows

    lines = [
        f"{table['layout']}: {table['file']}, with {' and '.join(table['columns'])} as {table['as']}"
        for table in description["tables"]
    ]
    lines += [f"{key}: {', '.join(description[key])}" for key in ("collars", "surveys") if description[key]]
    lines.append(f"value: {description['variable'] or 'not known; --hard-columns names it'}")
    for facies in description.get("facies", ()):
        label = "no category" if facies["category"] is None else f"category {number_text(facies['category'])}"
        name = f" ({facies['name']})" if facies["name"] else ""
        lines.append(f"  {label}{name}: {facies['share']:.4f} of the length")
    return [*lines, f"wells: {len(description['wells']):,}", aligned(well_rows(description))]


def _setting_text(value: Any, between: str = "; ") -> str:
    if isinstance(value, tuple):
        return (between if value and isinstance(value[0], tuple) else ", ").join(map(_setting_text, value))
    return number_text(value) if isinstance(value, float) else "none" if value is None else str(value)
