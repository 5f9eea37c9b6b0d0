"""`mps info`."""

from typing import Any

from ...errors import errors_about
from ...formats.dataset import Dataset, ReadOptions, axis_of, names_coordinates
from ...formats.no_data import warn_of_likely_in
from ...formats.parameters import kinds, mpslib, params
from ...formats.reader import IsParameterFile, read_any
from ...grid import Array, is_categorical, number_text, numbers_text, size_of, value_counts
from ..command import command, file_argument
from ..options import (
    FileReading,
)
from ..reporting import Reporter
from ..simulators.genesim import GenesimSettings
from ..simulators.snesim import SnesimSettings


@command([file_argument("file")], FileReading)
def info(reporter: Reporter, settings: FileReading, path: str) -> None:
    """Say how a grid, point or parameter file is read.

    \b
    Example:
      mps info TI/mps_ti.dat
      mps info TI/hard.dat --json
    """
    options = settings.grid_options
    try:
        description = _data_description(read_any(path, options), options, path)
    except IsParameterFile:
        description = _parameter_description(path, options)
    reporter.result({"file": path, **description})
    reporter.say("\n".join([f"file: {path}", *_lines(description)]))


def _data_description(dataset: Dataset, options: ReadOptions, path: str) -> dict[str, Any]:
    """The description of the whole file, and at the top level those of the chosen variable."""
    is_grid = dataset.kind == "grid"
    description: dict[str, Any] = {"kind": "grid" if is_grid else "points", "format": dataset.format}
    if dataset.encoding:
        description["encoding"] = dataset.encoding
    with errors_about(path):
        if is_grid:
            description |= {"size": size_of(dataset.arrays[0].shape), **dataset.geometry._asdict()}
            chosen = dataset.choose(options.variable, path)
        else:
            description["points"] = len(dataset.arrays[0])
            chosen = (
                _value_column(dataset)
                if options.variable is None or dataset.is_picked
                else dataset.find(options.variable)
            )
        details = [
            {"name": name, **({"text": True} if dataset.is_text(i) else _value_description(dataset.values(i)))}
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


def _value_column(table: Dataset) -> int:
    count = len(table.names)
    if not names_coordinates(table.names):
        return min(3, count - 1)
    return next((i for i in range(count) if axis_of(table.names[i]) is None and not table.is_text(i)), count - 1)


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
    lines += [f"  {name}: {_setting_text(value)}" for name, value in description.get("settings", {}).items()]
    for number, variable in enumerate(description.get("details", []), 1):
        summary = "text" if "text" in variable else f"{variable['missing']:,} missing"
        if "range" in variable:
            summary = f"from {variable['range'][0]} to {variable['range'][1]}, {summary}"
        lines.append(f"variable {number}: {variable['name']} ({summary})")
        if description["kind"] == "grid" or variable["name"] == description["variable"]:
            lines += [f"  category {label}: {share:.4f}" for label, share in variable.get("proportions", {}).items()]
    return lines


def _setting_text(value: Any) -> str:
    if isinstance(value, tuple):
        return (" to " if value and isinstance(value[0], tuple) else ", ").join(map(_setting_text, value))
    return number_text(value) if isinstance(value, float) else "none" if value is None else str(value)
