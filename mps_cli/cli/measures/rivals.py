"""The jobs that `mps validate --versus` ranks against the one given."""

import os
import shlex
from collections.abc import Callable
from typing import Any, TypeVar

import click
import numpy as np

from ...errors import MpsError, note
from ...formats.parameters.settings import Settings
from ...grid import size_of, size_text
from ..command import Command, note_repeats
from ..options import ImageReading
from ..parameter_file import read_settings
from ..reporting import Reporter
from ..running.settings import EnsembleSettings, RunSettings
from ..running.simulator import Simulation
from ..soft import SoftSettings

Simulator = TypeVar("Simulator", bound=Command)

# What one simulator's job hands to another's: the image, the grid and the data, but nothing of the method.
_SITE = {"ti", "threads", "grid"} | {
    each.name for group in (RunSettings, SoftSettings, ImageReading) for each in group.declared if each.shapes_results
}


def rival_settings(
    text: str,
    command: Simulator,
    find: Callable[[str], Simulator | None],
    given: Settings,
    first: Simulation,
    shared: type[Settings],
    reporter: Reporter,
) -> tuple[Simulator, Settings]:
    """The `given` job with the options of `text` changed, on the grid of `first`. No `shared` setting may be."""
    try:
        words = shlex.split(text.replace("\\", "\\\\") if os.name == "nt" else text)
    except ValueError as error:
        raise MpsError(f"{error}; check the quotes") from None
    other = find(words[0]) if words else None
    rival = other or command
    path, changes = _parsed(rival, words[1:] if other else words)
    fixed = {each.name for each in (*shared.declared, *EnsembleSettings.declared)} | {"quiet", "json", "strict"}
    if refused := sorted(fixed.intersection(changes)):
        raise MpsError(f"--{refused[0]} holds for all that are ranked; give it outside --versus")

    values = given.by_name()
    if rival is command:
        flags, path = {name: values[name] for name in given.flagged}, path or given.parameter_file
    else:
        flags = _handed_over(given, rival, only_flags=path is not None)
    if {"ti", "model"} & set(changes):
        flags = {name: value for name, value in flags.items() if name not in ("ti", "model")}
    flags["size"] = size_of(first.model.shape)  # by default it would be each training image's
    return rival, read_settings(rival.settings, flags | changes, path, reporter, rival.layout)


def _parsed(command: Command, words: list[str]) -> tuple[str | None, dict[str, Any]]:
    """The parameter file and the flags. A flag that names no file, as `--soft ''`, takes the given job's away."""
    try:
        context = command.make_context(command.name, words, help_option_names=[])
    except click.ClickException as error:
        raise MpsError(error.format_message()) from None
    note_repeats(context)
    (path,), flags = command.split(context.params)
    for name in context.params:
        if name != "params" and context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            flags.setdefault(name.replace("_", "-"), None)
    return path, flags


def _handed_over(given: Settings, rival: Command, only_flags: bool) -> dict[str, Any]:
    taken, values, flags = {each.name: each for each in rival.settings.declared}, given.by_name(), {}
    for setting in given.declared:
        name, value = setting.name, values[setting.name]
        if name not in _SITE or given.is_default(setting) or (only_flags and name not in given.flagged):
            continue
        if name not in taken:
            note(f"{rival.name} has no --{name}, and is ranked without it")
        elif setting.repeats == taken[name].repeats:
            flags[name] = value
        elif not setting.repeats or len(value) == 1:
            flags[name] = value[0] if setting.repeats else (value,)
    return flags


def check_same_wells(rival: Simulation, first: Simulation) -> None:
    size, theirs, ours = size_text(first.model.shape), rival.hard, first.hard
    if size_text(rival.model.shape) != size:
        raise MpsError(f"all that are ranked must have one grid, of {size} cells")
    if theirs is None or ours is None or not all(map(np.array_equal, theirs, ours)):
        raise MpsError("all that are ranked must have the same hard data, in the same cells")
