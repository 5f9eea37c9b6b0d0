"""`mps init`."""

from collections.abc import Callable

import click

from ..errors import MpsError
from . import COMMANDS, cli
from .command import Command, command
from .options import Flags
from .reporting import Reporter


@command([click.Argument(["name"], metavar="COMMAND")], [])
def init(reporter: Reporter, flags: Flags, name: str) -> None:
    """Print a commented parameter file for COMMAND.

    \b
    Example:
      mps init snesim-tree > params.txt
    """

    def text_maker(each: str) -> Callable[[], str] | None:
        found = cli.get_command(click.get_current_context(), each)
        return found.parameter_text if isinstance(found, Command) else None

    if (make_text := text_maker(name)) is None:
        raise MpsError(f"{name!r} takes no parameter file; these do: {', '.join(filter(text_maker, COMMANDS))}")
    click.echo(make_text(), nl=False)
