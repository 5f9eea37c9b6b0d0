"""`mps init`."""

from collections.abc import Callable

import click

from ...errors import MpsError
from ...formats.parameters.settings import Settings
from .. import COMMANDS, cli
from ..command import Command, command
from ..reporting import Reporter


def _text_maker(name: str) -> Callable[[], str] | None:
    found = cli.get_command(click.Context(cli), name)
    return found.parameter_text if isinstance(found, Command) else None


def _complete(ctx: click.Context, param: click.Parameter, start: str) -> list[str]:
    return [name for name in COMMANDS if name.startswith(start) and _text_maker(name)]


@command([click.Argument(["name"], metavar="COMMAND", shell_complete=_complete)], Settings)
def init(reporter: Reporter, settings: Settings, name: str) -> None:
    """Print a commented parameter file for COMMAND.

    \b
    Example:
      mps init snesim-tree > params.txt
    """
    if (make_text := _text_maker(name)) is None:
        raise MpsError(f"{name!r} takes no parameter file; these do: {', '.join(filter(_text_maker, COMMANDS))}")
    click.echo(make_text(), nl=False)
