"""Turns declared settings into click commands."""

from collections.abc import Callable, Sequence
from typing import Any

import click
from click.shell_completion import CompletionItem

from ..errors import MpsError
from ..formats import settings as kinds
from ..formats.settings import Kind, Setting
from .reporting import reporting

_STRICT = Setting("strict", kinds.SWITCH, False, "Treat warnings as errors.")
_QUIET = Setting("quiet", kinds.SWITCH, False, "Show no progress.", "-q")
_JSON = Setting("json", kinds.SWITCH, False, "Print one JSON value on stdout.")
_REPORTING = (_QUIET, _JSON, _STRICT)
_FILE_KINDS = (kinds.FILE, kinds.OPTIONAL_FILE, kinds.OPTIONAL_FILES, kinds.OUTPUT_FILE, kinds.FOLDER)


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
        if setting not in _REPORTING:  # a flag must be able to undo a parameter file's line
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

    One that has settings also gets --quiet, --json and --strict. `parameter_text` makes its `mps init` file.
    """

    def __init__(
        self,
        run: Callable[..., None],
        arguments: Sequence[click.Argument],
        declared: Sequence[Setting],
        parameter_text: Callable[[], str] | None = None,
    ) -> None:
        def callback(**given: Any) -> None:
            positional = [given.pop(str(argument.name)) for argument in arguments]
            flags = {key.replace("_", "-"): value for key, value in given.items() if value not in (None, ())}
            with reporting(*(flags.pop(switch.name, False) for switch in (_STRICT, _QUIET, _JSON))) as reporter:
                run(reporter, flags, *positional)

        parameters = [*arguments, *map(_option, [*declared, *_REPORTING] if declared else [])]
        # Without a short help, the list of commands would cut each one's first sentence short.
        name, summary = run.__name__.replace("_", "-"), " ".join(str(run.__doc__).partition("\n\n")[0].split())
        super().__init__(name, callback=callback, params=parameters, help=run.__doc__, short_help=summary)
        self.parameter_text = parameter_text


def command(
    arguments: Sequence[click.Argument], declared: Sequence[Setting], parameter_text: Callable[[], str] | None = None
) -> Callable[[Callable[..., None]], Command]:
    """Makes a function into the command of its name, with its docstring as the help."""
    return lambda run: Command(run, arguments, declared, parameter_text)


def job_command(
    declared: Sequence[Setting], parameter_text: Callable[[], str]
) -> Callable[[Callable[..., None]], Command]:
    """The same for a command that runs from a parameter file, from flags, or from both."""
    return command([file_argument("params", required=False)], declared, parameter_text)


def file_argument(name: str, **options: Any) -> click.Argument:
    return click.Argument([name], type=click.Path(readable=False), **options)
