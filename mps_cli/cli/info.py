"""`mps info`."""

from typing import Any

from ..errors import blaming
from ..formats import mpslib, params
from ..formats import settings as kinds
from ..formats.dataset import Dataset, ReadOptions, axis_of, names_coordinates
from ..formats.reader import IsParameterFile, read_any
from ..grid import Array, is_categorical, number_text, numbers_text, size_of, value_counts
from . import genesim, snesim
from .command import command, file_argument
from .options import KIND, Flags, read_options, reading_settings
from .reporting import Reporter


@command([file_argument("file")], [*reading_settings(), KIND])
def info(reporter: Reporter, flags: Flags, path: str) -> None:
    """Say how a grid, point or parameter file is read.

    \b
    Example:
      mps info TI/mps_ti.dat
      mps info TI/hard.dat --json
    """
    options = read_options(flags)
    try:
        facts = _data_facts(read_any(path, options), options, path)
    except IsParameterFile:
        facts = _parameter_facts(path, options)
    reporter.result({"file": path, **facts})
    reporter.say("\n".join([f"file: {path}", *_lines(facts)]))


def _data_facts(dataset: Dataset, options: ReadOptions, path: str) -> dict[str, Any]:
    """The facts of the whole file, and at the top level those of the chosen variable."""
    is_grid = dataset.kind == "grid"
    facts: dict[str, Any] = {"kind": "grid" if is_grid else "points", "format": dataset.format}
    if dataset.encoding:
        facts["encoding"] = dataset.encoding
    with blaming(path):
        if is_grid:
            facts |= {"size": size_of(dataset.arrays[0].shape), **dataset.geometry._asdict()}
            chosen = dataset.choose(options.variable, path)
        else:
            facts["points"] = len(dataset.arrays[0])
            chosen = _value_column(dataset) if options.variable is None else dataset.find(options.variable)
        details = [
            {"name": name, **({"text": True} if dataset.is_text(i) else _value_facts(dataset.values(i)))}
            for i, name in enumerate(dataset.names)
        ]
    of_chosen = {key: value for key, value in details[chosen].items() if key != "name"}
    return facts | {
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


def _value_facts(values: Array) -> dict[str, Any]:
    labels, counts = value_counts(values)
    facts: dict[str, Any] = {"missing": int(values.size - counts.sum())}
    if len(labels):
        facts["range"] = [_plain(labels[0]), _plain(labels[-1])]
        if is_categorical(labels, counts):
            facts["categories"] = list(map(_plain, labels))
            facts["proportions"] = dict(zip(map(number_text, labels), (counts / counts.sum()).tolist(), strict=True))
    return facts


def _plain(value: float) -> float | str:
    """A number for JSON, which has no infinity."""
    value = float(value)
    return str(value) if abs(value) == float("inf") else int(value) if value.is_integer() else value


def _parameter_facts(path: str, options: ReadOptions) -> dict[str, Any]:
    entries = params.read_entries(path, options.encoding)
    with blaming(path):
        if mpslib.is_positional(entries, snesim.SETTINGS) and sum(not entry.is_comment for entry in entries) >= 20:
            method = mpslib.guess_method(entries)
            method, found = mpslib.parse(entries, method, (snesim if method == "snesim" else genesim).SETTINGS)
            return {
                "kind": "parameters",
                "format": method,
                "size": found.values["size"],
                "settings": found.values,
            }
    values = {params.setting_name(entry.label): entry.value for entry in entries if not entry.is_comment}
    with blaming(path):
        size = {"size": kinds.SIZE.parse(values["size"])} if "size" in values else {}
    return {"kind": "parameters", "format": "labelled", **size, "settings": values}


def _lines(facts: dict[str, Any]) -> list[str]:
    lines = [f"{key}: {facts[key]}" for key in ("kind", "format", "encoding", "points") if key in facts]
    for key, separator in (("size", " x "), ("origin", ", "), ("cell_size", ", ")):
        if key in facts:
            lines.append(f"{key.replace('_', ' ')}: {numbers_text(facts[key], separator)}")
    lines += [f"  {name}: {_setting_text(value)}" for name, value in facts.get("settings", {}).items()]
    for number, variable in enumerate(facts.get("details", []), 1):
        summary = "text" if "text" in variable else f"{variable['missing']:,} missing"
        if "range" in variable:
            summary = f"from {variable['range'][0]} to {variable['range'][1]}, {summary}"
        lines.append(f"variable {number}: {variable['name']} ({summary})")
        if facts["kind"] == "grid" or variable["name"] == facts["variable"]:
            lines += [f"  category {label}: {share:.4f}" for label, share in variable.get("proportions", {}).items()]
    return lines


def _setting_text(value: Any) -> str:
    if isinstance(value, tuple):
        return (" to " if value and isinstance(value[0], tuple) else ", ").join(map(_setting_text, value))
    return number_text(value) if isinstance(value, float) else "none" if value is None else str(value)
