"""A command's settings from its parameter file and its flags, and the text that `mps init` prints."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from ..errors import MpsError, errors_about, warn
from ..formats.parameters import mpslib, params, sgems, stanford
from ..formats.parameters.params import Parameters
from ..formats.parameters.settings import Setting, Settings
from ..simulators import SIMULATORS
from .reporting import Reporter

Declared = TypeVar("Declared", bound=Settings)


def read_settings(
    settings: type[Declared], flags: Mapping[str, Any], path: str | None, reporter: Reporter, layout: str = ""
) -> Declared:
    """`layout` names the method whose MPSlib layouts the file may have."""
    found = Parameters({}, {}) if path is None else read_parameters(path, settings.declared, flags, layout)
    reporter.level = flags.get("debug", found.values.get("debug", 0))
    for given, replaced in (("ti", "model"), ("model", "ti")):
        if given in flags:
            found.values.pop(replaced, None)
    absent = [] if path is None else params.resolve_paths(found, settings.declared, path, flags)
    if absent:
        warn(f"{path} names files that do not exist, so the run goes on without them: {', '.join(absent)}")
    return settings(flags, found.values, found.labelled, path)


def read_parameters(
    path: str, declared: Sequence[Setting[Any]], flags: Mapping[str, Any], layout: str = ""
) -> Parameters:
    text = params.read_text(path, flags.get("encoding"))
    with errors_about(path):
        if sgems.is_sgems(text[0]):
            raise MpsError(sgems.parse(text[0]).refusal())
    if stanford.is_stanford(text[0]):
        return _read_stanford(text[0], path, flags, layout)
    entries = params.read_entries(path, flags.get("encoding"), text)
    with errors_about(path):
        if not layout or not mpslib.is_positional(entries, declared):
            return params.parse_labelled(entries, declared)
        fitting, found = mpslib.parse(entries, layout, declared)
        if fitting != layout:
            command = next(name for name, simulator in SIMULATORS.items() if simulator.method == fitting)
            raise MpsError(
                f"is a {fitting.upper()} parameter file, not a {layout.upper()} one; run it with `mps {command}`"
            )
    if (labelled := mpslib.guess_method(entries)) != layout:
        warn(f"{path} is labelled like a {labelled.upper()} file, but is read by position as {layout.upper()}")
    return found


def _read_stanford(data: bytes, path: str, flags: Mapping[str, Any], layout: str) -> Parameters:
    with errors_about(path):
        version, found, otherwise = stanford.parse(data, path, flags)
        if layout != "snesim":
            raise MpsError("is a parameter file of Stanford's SNESIM; run it with `mps snesim-tree`")
    if otherwise:
        warn(f"{path} is for Stanford's SNESIM {version}, and mps differs: {'; '.join(otherwise)}")
    return found


def labelled_file(settings: type[Settings], example: Mapping[str, Any], *kinds_of_image: str) -> Callable[[], str]:
    """Makes the `mps init` text of a command that MPSlib lacks. The example uses TI/<kind>.dat of each kind."""
    lines = ["Settings are read by their labels. Remove the ## in front of one to use it."]
    lines += [f"To make the example's image: mps generate {kind} -o TI/{kind}.dat" for kind in kinds_of_image]
    return lambda: "".join(f"## {line}\n" for line in lines) + "\n" + params.labelled_text(settings.declared, example)


def positional_file(settings: type[Settings], layout: str, example: Mapping[str, Any]) -> Callable[[], str]:
    """The same with MPSlib's lines first, and then the other settings under their labels."""

    def text() -> str:
        values = settings({"ti": "TI/mps_ti.dat", "size": (100, 100, 1), "soft-categories": (0, 1), **example})
        positional = mpslib.positional_names(layout)
        return (
            mpslib.positional_text(layout, values.by_name())
            + "\n## The lines above are read by position, as in MPSlib: keep their order.\n"
            "## To make a training image: mps generate channels -o TI/mps_ti.dat\n"
            "## Further settings are read by their labels. Remove the ## in front of one to use it.\n\n"
            + params.labelled_text([each for each in settings.declared if each.name not in positional], {})
        )

    return text
