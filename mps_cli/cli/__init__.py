"""The command line: parse, call the library, report."""

from importlib import import_module

import click

from .. import __version__
from ..simulators import SIMULATORS

# Each command's module, which loads only when it runs.
COMMANDS = {
    **{name: simulator.module for name, simulator in SIMULATORS.items()},
    "coherency": "filters.coherency",
    "match": "matching.match",
    "match-study": "matching.match_study",
    "validate": "measures.validate",
    "stats": "measures.stats",
    "flow": "measures.flow",
    "compare": "measures.compare",
    "summarize": "measures.summarize",
    "generate": "files.generate",
    "init": "files.init",
    "info": "files.info",
    "convert": "files.convert",
    "plot": "files.plot",
}
# The headings of `mps --help`. A command that is under none is listed under the first.
_JOBS = {
    "Simulate facies and properties": (),
    "Reconstruct porous media": ("anneal", "superdim"),
    "Work on textures and seismic images": ("texture", "infill", "coherency"),
    "Check and summarize": ("compare", "validate", "summarize", "stats", "flow"),
    "Make, read and draw files": ("generate", "init", "info", "convert", "plot"),
    "Match templates": ("match", "match-study"),
}


class _LazyGroup(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        others = [name for name in COMMANDS if not any(name in names for names in _JOBS.values())]
        width = max(map(len, COMMANDS))
        for job, names in _JOBS.items():
            commands = {name: self.get_command(ctx, name) for name in names or others}
            with formatter.section(job):
                formatter.write_dl(
                    [(name.ljust(width), str(each and each.short_help)) for name, each in commands.items()]
                )
        formatter.write_paragraph()
        formatter.write_text("`mps COMMAND --help` gives a command's options, and an example.")

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = import_module(f".{COMMANDS[cmd_name]}", __name__)
        command: click.Command = getattr(module, cmd_name.replace("-", "_"))
        return command


def _print_version(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from .. import simd
        from .reporting import reporting

        with reporting():
            click.echo(f"mps {__version__} (vector path: {simd.NAMES[simd.active()]}), MIT licence")
        ctx.exit()


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_version,
    help="Show the version, the vector path in use and the licence.",
)
def cli() -> None:
    """Make new grids that look like a training image.

    \b
    Example:
      mps generate channels -o ti.gslib
      mps snesim-tree --ti ti.gslib -n 4 --plot
    """
