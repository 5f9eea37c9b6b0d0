"""Turns declared settings into click commands."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

from ..errors import MpsError, note, quoted
from ..formats.atomic import check_file, check_folder
from ..formats.keeping import Keeper, keeping
from ..formats.parameters import kinds
from ..formats.parameters.kinds import Kind
from ..formats.parameters.settings import Heading, Setting, Settings
from . import streams
from .parameter_file import read_settings
from .reporting import Reporter, reporting
from .running.job import input_files

Declared = TypeVar("Declared", bound=Settings)

_REPEATS = "mps.repeats"
_FILE_KINDS = (*kinds.INPUT_FILES, kinds.OUTPUT_FILE, kinds.FOLDER)


class _Reporting(Settings):
    heading = Heading.MESSAGES

    quiet = Setting(kinds.SWITCH, False, "Show no progress.", "-q")
    json = Setting(kinds.SWITCH, False, "Print one JSON value on stdout.")
    strict = Setting(kinds.SWITCH, False, "Treat warnings as errors.")


class _Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    def __init__(self, kind: Kind[Any]) -> None:
        self.kind, self.name = kind, kind.metavar

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.kind.parse(value) if isinstance(value, str) else value
        except MpsError as error:
            self.fail(str(error), param, ctx)

    def shell_complete(self, ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
        if self.kind in _FILE_KINDS or self.kind.metavar.startswith("FILE"):
            return [CompletionItem(incomplete, type="dir" if self.kind is kinds.FOLDER else "file")]
        return [CompletionItem(name) for name in self.kind.choices if name.startswith(incomplete)]


def _option(setting: Setting[Any]) -> click.Option:
    names = [setting.short] * bool(setting.short) + [f"--{setting.name}"]
    if setting.kind is kinds.SWITCH:
        if setting not in _Reporting.declared:  # a flag must be able to undo a parameter file's line
            names[-1] += f"/--no-{setting.name}"
        return click.Option(names, is_flag=True, default=None, help=setting.help)
    repeats = setting.repeats or setting.kind.join is not None
    return click.Option(names, type=_Parsed(setting.kind), help=setting.help, multiple=repeats)


class Command(click.Command):
    """Calls `run(reporter, settings, *arguments)`. One that has settings also gets --quiet, --json and --strict.

    With `parameter_text`, which makes its `mps init` file, its one argument is a parameter file that is read for it.
    `layout` names the method whose MPSlib layouts that file may have.

    Its output files are tried before the work, and no output destroys an input: see `formats.keeping`. A file
    argument is an input, unless its name is "target".
    """

    def __init__(
        self,
        run: Callable[..., None],
        arguments: Sequence[click.Argument],
        settings: type[Settings],
        parameter_text: Callable[[], str] | None = None,
        layout: str = "",
    ) -> None:
        self.run, self.arguments, self.settings = run, arguments, settings
        self.parameter_text, self.layout = parameter_text, layout
        self._groups: list[type[Settings]] = [settings, _Reporting] if settings.declared else []
        options = [_option(setting) for group in self._groups for setting in group.declared]
        # Without a short help, the list of commands would cut each one's first sentence short.
        name, summary = run.__name__.replace("_", "-"), " ".join(str(run.__doc__).partition("\n\n")[0].split())
        super().__init__(name, params=[*arguments, *options], help=run.__doc__, short_help=summary)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if not self._groups:
            return super().format_options(ctx, formatter)
        from .help_page import write_options

        write_options(formatter, self._groups, [str(each.name) for each in self.params if getattr(each, "hidden", 0)])
        if self.parameter_text is not None:
            formatter.write_paragraph()
            formatter.write_text("Every switch also has a --no- form, which undoes a line of the parameter file.")

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Click keeps only the last value of a repeated flag, so the line is read once more for `note_repeats`."""
        words, rest = list(args), super().parse_args(ctx, args)
        twins = [copy(each) for each in self.params]
        single = [each for each in twins if isinstance(each, click.Option) and not each.multiple]
        for option in single:
            option.multiple = True
        given = click.Command(self.name, params=twins).make_parser(ctx).parse_args(words)[0]
        lists = {each.opts[-1]: given.get(str(each.name)) for each in single}
        ctx.meta[_REPEATS] = {flag: each for flag, each in lists.items() if isinstance(each, list) and len({*each}) > 1}
        return rest

    def invoke(self, ctx: click.Context) -> None:
        positional, flags = self.split(ctx.params)
        shown = _Reporting({each.name: flags.pop(each.name, False) for each in _Reporting.declared})
        with reporting(shown.strict, shown.quiet, shown.json, self.settings.declared) as reporter:
            if self.parameter_text is None:
                settings = self.settings(flags)
            else:
                settings, positional = read_settings(self.settings, flags, positional[0], reporter, self.layout), []
            note_repeats(ctx)
            inputs, targets = self._files(positional)
            _check_outputs(settings, targets)
            is_drop_in = ctx.obj == "drop-in" and not settings.by_name().get("overwrite")
            keeps_results = not settings.by_name().get("overwrite", True) and not is_drop_in
            with keeping(keeper := Keeper([*inputs, *input_files(settings)], keeps_results, is_drop_in)):
                self.run(reporter, settings, *positional)
            # With its results in files, a command has lost no more than a remark.
            if keeper.has_written and not shown.json and (failure := streams.take_failure()):
                reporter.note(f"Note: {failure}; the files are written")

    def _files(self, positional: Sequence[Any]) -> tuple[list[str], list[str]]:
        """The arguments that name files to read, and to write."""
        inputs, targets = list[str](), list[str]()
        for argument, value in zip(self.arguments, positional, strict=False):
            if isinstance(argument.type, click.Path) and value:
                (targets if argument.name == "target" else inputs).extend([value] if isinstance(value, str) else value)
        return inputs, targets

    def split(self, parsed: Mapping[str, Any]) -> tuple[list[Any], dict[str, Any]]:
        """What click has parsed, as the arguments and the flags that were given."""
        given = dict(parsed)
        positional = [given.pop(str(argument.name)) for argument in self.arguments]
        for setting in self.settings.declared:
            if setting.kind.join and given.get(setting.attribute):
                given[setting.attribute] = setting.kind.join(given[setting.attribute])
        return positional, {key.replace("_", "-"): value for key, value in given.items() if value not in (None, ())}


def note_repeats(ctx: click.Context) -> None:
    for flag, values in ctx.meta[_REPEATS].items():
        if isinstance(values[-1], bool):
            note(f"{flag} is both given and undone; the last counts")
        else:
            dropped = ", ".join(quoted(each) for each in dict.fromkeys(values) if each != values[-1])
            note(f"{flag} is given {len(values)} times, but takes one value; using {quoted(values[-1])}, not {dropped}")


def _check_outputs(settings: Settings, targets: Sequence[str]) -> None:
    """A folder that has a default may go unused, so it is left to the command."""
    values = settings.by_name()
    for setting in settings.declared:
        if setting.kind is kinds.OUTPUT_FILE and values[setting.name]:
            check_file(values[setting.name])
        elif setting.kind is kinds.FOLDER and values[setting.name] and setting.default is None:
            check_folder(values[setting.name])
    for target in targets:
        check_file(target)


def command(arguments: Sequence[click.Argument], settings: type[Settings]) -> Callable[[Callable[..., None]], Command]:
    """Makes a function into the command of its name, with its docstring as the help."""
    return lambda run: Command(run, arguments, settings)


def job_command(
    settings: type[Declared], parameter_text: Callable[[], str]
) -> Callable[[Callable[[Reporter, Declared], None]], Command]:
    """The same for a command that runs from a parameter file, from flags, or from both."""
    return lambda run: Command(run, [file_argument("params", required=False)], settings, parameter_text)


def file_argument(name: str, **options: Any) -> click.Argument:
    callback = _without_sidecars if options.get("nargs") == -1 else None
    return click.Argument([name], type=click.Path(readable=False), callback=callback, **options)


def _without_sidecars(ctx: click.Context, param: click.Parameter, paths: tuple[str, ...]) -> tuple[str, ...]:
    """A pattern such as *_sg_* also finds the .prj file that belongs to each ESRI grid."""
    sidecars = {path.removesuffix("asc") + "prj" for path in paths if path.endswith(".asc")}
    return tuple(path for path in paths if path not in sidecars)
