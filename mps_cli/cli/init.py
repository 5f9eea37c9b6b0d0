"""`mps init`."""

import click

from ..errors import MpsError
from . import COMMANDS, cli
from .options import Command, Flags, command
from .reporting import Reporter


@command([click.Argument(["name"], metavar="COMMAND")], [])
def init(reporter: Reporter, flags: Flags, name: str) -> None:
    """Print a commented parameter file for COMMAND.

    \b
    Example:
      mps init snesim-tree > params.txt
    """
    commands = {each: cli.get_command(click.get_current_context(), each) for each in COMMANDS}
    texts = {each: c.parameter_text for each, c in commands.items() if isinstance(c, Command) and c.parameter_text}
    if name not in texts:
        raise MpsError(f"{name!r} takes no parameter file; these do: {', '.join(texts)}")
    click.echo(texts[name](), nl=False)
