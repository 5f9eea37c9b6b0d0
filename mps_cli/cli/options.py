"""Turns declared settings into click commands, and declares those that several commands share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import click
import numpy as np
from click.shell_completion import CompletionItem

from ..errors import MpsError, warn
from ..formats import settings as kinds
from ..formats.dataset import ReadOptions
from ..formats.settings import Kind, Setting
from ..grid import Array, Geometry
from .reporting import reporting

Flags = dict[str, Any]

STRICT = Setting("strict", kinds.SWITCH, False, "Treat warnings as errors.")
QUIET = Setting("quiet", kinds.SWITCH, False, "Show no progress.", "-q")
JSON = Setting("json", kinds.SWITCH, False, "Print one JSON value on stdout.")

HARD_COLUMNS = Setting(
    "hard-columns", kinds.NAMES, None, "The hard data's x, y, z (if any) and value, by name or number."
)
HARD_DATA = [
    Setting("hard", kinds.OPTIONAL_FILE, None, "Hard data: points x, y, z, value, or a grid with missing cells."),
    HARD_COLUMNS,
]
PHASE = Setting(
    "phase", kinds.REAL._replace(metavar="LABEL"), None, "The label of the pore phase; by default the largest."
)
THRESHOLD = Setting("threshold", kinds.REAL, None, "Make values binary: those above this are 1, the others 0.")

_FILE_KINDS = (kinds.FILE, kinds.OPTIONAL_FILE, kinds.OPTIONAL_FILES, kinds.OUTPUT_FILE, kinds.FOLDER)


def reading_settings(prefix: str = "") -> list[Setting]:
    """How to read input files. Simulators, whose --size is the output's, use the prefix "ti-"."""
    subject = "the training image" if prefix else "a grid"
    return [
        Setting("variable", kinds.NAME, None, f"The variable of {subject} to use: its name, or its number from 1."),
        Setting(f"{prefix}size", kinds.SIZE, None, f"The size of {subject} whose file does not state it."),
        Setting(
            f"{prefix}dtype",
            kinds.NAME._replace(metavar="TYPE"),
            None,
            f"Read {subject} as a raw volume of this type, such as uint8 or >int16.",
        ),
        Setting("missing", kinds.REAL, None, "One more value that means missing."),
        Setting("decimal", kinds.choice("point", "comma"), None, "The decimal mark, where text is ambiguous."),
        Setting("encoding", kinds.NAME, None, "The code page of text that is neither Unicode nor Windows-1252."),
    ]


def read_options(values: Mapping[str, Any], prefix: str = "") -> ReadOptions:
    return ReadOptions(
        size=values.get(f"{prefix}size"),
        variable=values.get("variable"),
        dtype=values.get(f"{prefix}dtype"),
        decimal=values.get("decimal"),
        encoding=values.get("encoding"),
        missing=values.get("missing"),
        kind=values.get("kind"),
        prefix=f"--{prefix}",
    )


def data_options(options: ReadOptions) -> ReadOptions:
    """The part of a grid's options that also holds for its hard data, soft data and mask."""
    return ReadOptions(decimal=options.decimal, encoding=options.encoding, missing=options.missing)


def warn_of_sentinel(path: str, values: Array) -> None:
    """A no-data code that is taken as a value would spoil what a method learns."""
    if (lowest := np.fmin.reduce(values, axis=None).item()) in (-99, -999, -9999, -99999):
        warn(f"{path}: {lowest:g} is taken as a value; if it means no data, give --missing {lowest:g}")


def given_geometry(flags: Mapping[str, Any], stored: Geometry) -> Geometry:
    """A file's geometry, but for what --origin and --cell-size say."""
    return Geometry(flags.get("origin", stored.origin), flags.get("cell-size", stored.cell_size))


def defaults(declared: Sequence[Setting]) -> Flags:
    return {setting.name: setting.default for setting in declared}


def keywords(values: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """These settings as the library's arguments, whose names have underscores for the dashes."""
    return {name.replace("-", "_"): values[name.replace("_", "-")] for name in names}


class _Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    def __init__(self, kind: Kind) -> None:
        self.kind, self.name = kind, kind.metavar

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.kind.parse(value) if isinstance(value, str) else value
        except MpsError as error:
            self.fail(str(error), param, ctx)

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        if self.kind in _FILE_KINDS:
            return [CompletionItem(incomplete, type="dir" if self.kind is kinds.FOLDER else "file")]
        return [CompletionItem(name) for name in self.kind.choices if name.startswith(incomplete)]


def _option(setting: Setting) -> click.Option:
    names = [setting.short] * bool(setting.short) + [f"--{setting.name}"]
    if setting.kind is kinds.SWITCH:
        if setting not in (STRICT, QUIET, JSON):  # a flag must be able to undo a parameter file's line
            names[-1] += f"/--no-{setting.name}"
        return click.Option(names, is_flag=True, default=None, help=setting.help)
    shown = setting.default if isinstance(setting.default, str) else None
    shown = shown or (None if setting.default is None else setting.kind.show(setting.default))
    help = setting.help if shown is None else f"{setting.help}  [default: {shown}]"
    return click.Option(
        names, type=_Parsed(setting.kind), metavar=setting.kind.metavar, help=help, multiple=setting.repeats
    )


class Command(click.Command):
    """Calls `run(reporter, flags, *arguments)` with only the flags that were given.

    `parameter_text` makes the command's `mps init` file, if it takes one.
    """

    def __init__(
        self,
        name: str,
        run: Callable[..., None],
        arguments: Sequence[click.Argument],
        declared: Sequence[Setting],
        help: str | None = None,
        parameter_text: Callable[[], str] | None = None,
    ) -> None:
        def callback(**given: Any) -> None:
            positional = [given.pop(str(argument.name)) for argument in arguments]
            flags = {key.replace("_", "-"): value for key, value in given.items() if value not in (None, ())}
            with reporting(*(flags.pop(switch.name, False) for switch in (STRICT, QUIET, JSON))) as reporter:
                run(reporter, flags, *positional)

        parameters = [*arguments, *map(_option, declared)]
        super().__init__(name, callback=callback, params=parameters, help=help or run.__doc__)
        self.parameter_text = parameter_text


def command(
    arguments: Sequence[click.Argument], declared: Sequence[Setting]
) -> Callable[[Callable[..., None]], Command]:
    """Makes a function into the command of its name, with its docstring as the help."""
    return lambda run: Command(run.__name__.replace("_", "-"), run, arguments, declared)


def file_argument(name: str, **options: Any) -> click.Argument:
    return click.Argument([name], type=click.Path(readable=False), **options)


def required(values: Mapping[str, Any], name: str, what: str) -> Any:
    if values.get(name) is None:
        raise MpsError(f"{what} is needed; give --{name}")
    return values[name]
