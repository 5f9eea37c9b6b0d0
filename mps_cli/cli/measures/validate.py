"""`mps validate`: a subcommand for each simulator that takes hard data, with that simulator's settings."""

import os
from collections.abc import Mapping
from functools import cache
from typing import Any

import click

from ... import validation
from ...errors import MpsError, counted, errors_about, holding_warnings, quoted, warn
from ...formats.atomic import check_file, write_bytes
from ...formats.data.placing import NO_DATA
from ...formats.naming import Names, label_text
from ...formats.parameters import kinds
from ...formats.parameters.settings import Heading, Passed, Repeated, Setting, Settings
from ...grid import Array, CellData, is_categorical, value_counts
from ...simulators import SIMULATORS
from ...stats.summary import figure
from ...validation.study import FEWEST_FOLDS, titles
from .. import cli
from ..command import Command
from ..data import HardSettings, placed_hard
from ..reporting import Reporter, aligned
from ..running.job import output_folder, source_of, with_real_seed
from ..running.settings import OUTPUT, PLOT, EnsembleSettings, RunSettings
from ..running.simulator import Simulation, SimulatorCommand
from .rivals import check_same_wells, rival_settings

_HELP = """Leave out whole wells in turn, and score how well {subject} predicts them.

The scores stand beside those of the wells' proportions, the nearest well and inverse distance.
{more}
\b
Example:
  mps generate channels -o ti.gslib --size 120x120 --hard wells.csv
  mps validate {name} --ti ti.gslib --hard wells.csv --folds 2 -n 10 --seed 1
"""
# These are about the files of realizations, and none is written.
_UNUSED = ("first", "resume", "overwrite", "format", "summary", "entropy", "estimation", "debug", "stack")


class ValidateSettings(Settings):
    basics = ("ti", "size", "hard", "folds", "realizations", "seed", "versus", "plot")

    folds = Passed(validation.validate, kinds.whole(FEWEST_FOLDS), "How many groups of wells to leave out in turn.")
    versus = Repeated(
        kinds.NAME._replace(metavar='"OPTIONS"'),
        "Rank the job with these options changed, on the same folds. Another simulator's name may come first.",
    )
    well_column = Setting(
        kinds.NAME,
        None,
        "The hard data's column of well names. Without one, a well is a column of the grid.",
        arguments=["wells"],
        heading=Heading.HARD,
    )
    realizations = Passed(
        validation.validate, EnsembleSettings.realizations.kind, "How many realizations to make for each fold."
    ).but(short="-n")
    plot = PLOT.but(help="Draw the scores and the calibration, as a PNG in the output folder.")
    output = OUTPUT.but(help="The picture's folder; giving it implies --plot.")


class _Study(ValidateSettings, RunSettings, HardSettings):
    """What the settings of every subcommand have."""


class _Validating(Command):
    def __init__(self, simulator: SimulatorCommand) -> None:
        def run(reporter: Reporter, settings: _Study) -> None:
            _validate(self, reporter, settings)

        run.__name__ = name = str(simulator.name)
        run.__doc__ = _HELP.format(name=name, subject=f"`mps {name}`", more="")
        settings = type("Study", (ValidateSettings, simulator.settings), {})
        super().__init__(run, simulator.arguments, settings, simulator.parameter_text, simulator.layout)
        self.prepare, self.short_help = simulator.prepare, f"Validate `mps {simulator.name}`."
        for option in self.params:
            if isinstance(option, click.Option) and option.name in _UNUSED:
                option.hidden = True


@cache
def _subcommand(name: str) -> _Validating | None:
    simulator = cli.get_command(click.Context(cli), name) if name in SIMULATORS else None
    if isinstance(simulator, SimulatorCommand) and issubclass(simulator.settings, HardSettings):
        return _Validating(simulator)
    return None


class _Simulators(click.Group):
    settings, parameter_text = ValidateSettings, None

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for name in SIMULATORS if _subcommand(name)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if (command := _subcommand(cmd_name)) is None and not ctx.resilient_parsing:
            able = ", ".join(self.list_commands(ctx))
            ctx.fail(f"{quoted(cmd_name)} is no simulator that takes hard data; these are: {able}")
        return command


validate = _Simulators(
    "validate",
    help=_HELP.format(
        name="snesim-tree",
        subject="a simulator",
        more="It takes the simulator's own PARAMS and options, and --folds, --versus, --well-column, --plot and "
        "--json: see `mps validate SIMULATOR --help`.\n",
    ),
    short_help="Leave out whole wells in turn, and score how well a simulator predicts them.",
    subcommand_metavar="SIMULATOR [PARAMS] [OPTIONS]",
    options_metavar="",
)


def _validate(command: _Validating, reporter: Reporter, asked: _Study) -> None:
    if not (source := source_of(asked)):
        raise MpsError(
            f"give a parameter file, or a training image with --ti; see `mps validate {command.name} --help`"
        )
    if not asked.hard:
        raise MpsError("the wells to leave out are needed; give --hard")
    if unused := [f"--{name}" for name in _UNUSED if name in asked.flagged]:
        warn(f"no realization is written, so this has no effect: {', '.join(unused)}")
    settings = with_real_seed(asked)
    if "realizations" not in asked.flagged:  # a parameter file's number is meant for a run, and is often 1
        settings = settings.resolved(realizations=max(asked.realizations, ValidateSettings.realizations.default))
    picture = None
    if settings.plot or "output" in settings.flagged:
        folder = output_folder(settings, settings.output)
        check_file(picture := os.path.join(folder, f"{os.path.basename(source)}_validation.png"))

    first = _learn(command, reporter, settings, settings)
    assert first.hard is not None
    rivals, models = {}, {str(command.name) if not settings.versus else "as given": first.model}
    for text in settings.versus or ():
        with errors_about(f"--versus {quoted(text)}"):
            rivals[text] = rival_settings(text, command, _subcommand, asked, first, ValidateSettings, reporter)
    for text, (other, changed) in rivals.items():
        with errors_about(f"--versus {quoted(text)}"):
            check_same_wells(rival := _learn(other, reporter, changed, settings), first)
        models[text] = rival.model

    if asked.seed == 0:
        reporter.note(f"Drew seed {settings.seed}.")
    wells = _well_names(settings, first, first.hard)
    total = len(models) * min(settings.folds, len(first.hard.cells)) * settings.realizations
    with reporter.progress("simulating", total, "realizations") as progress:
        result = validation.validate(
            models,  # type: ignore[arg-type]  # it checks for `with_hard`
            first.hard,
            seed=settings.seed,
            wells=wells,
            cell_size=first.settings.geometry.cell_size,
            threads=settings.threads,
            progress=progress,
            scheduler=settings.scheduler,
            **settings.keywords(validation.validate),
        )
    names = titles("brier" if "brier" in result else "crps")
    if picture:
        from ...plotting.validation import validation_picture

        write_bytes(picture, validation_picture(result, names, first.names))
    reporter.say(_report(result, names, first.names) + (f"\nWrote {picture}." if picture else ""))
    reporter.result(result | {"plot": picture})


def _learn(command: _Validating, reporter: Reporter, settings: Settings, study: _Study) -> Simulation:
    """Once for all folds. The simulator is told how many realizations will repay its learning."""
    defaults = {each.attribute: each.default for each in settings.declared if each.name in _UNUSED}
    settings = settings.resolved(**defaults, seed=study.seed, realizations=study.folds * study.realizations, plot=False)
    reporter.level = 0  # a parameter file's debug level may be one that prints nothing
    simulation = command.prepare(reporter, settings)
    if simulation is None or simulation.hard is None:
        raise MpsError("there are no hard data to leave out; give --hard")
    return simulation


def _well_names(settings: _Study, simulation: Simulation, hard: CellData) -> Array | None:
    continuous = simulation.image is not None and not is_categorical(*value_counts(simulation.image.values))
    run, site = simulation.settings, (simulation.model.shape[-3:], simulation.settings.geometry)
    assert isinstance(run, HardSettings)
    labels = hard.values if NO_DATA in hard.values else None  # then it is a category
    with holding_warnings():  # the simulator has given them
        data, names = placed_hard(run, *site, labels, continuous, well_column=settings.well_column)
    return None if names is None else names[data.cells.searchsorted(hard.cells)]


def _report(result: Mapping[str, Any], baseline_titles: Mapping[str, str], names: Names) -> str:
    heads = {"brier": "Brier score", "accuracy": "accuracy"} if "brier" in result else {"crps": "CRPS", "rmse": "RMSE"}
    shown = "{:.3f}".format if "brier" in result else figure
    entries = [(each["name"], each) for each in result["ranking"]]
    entries += [(baseline_titles[name], each) for name, each in result["baselines"].items()]
    rows = [
        [name, *(f"{shown(each[key])} +- {shown(each['standard_errors'][key])}" for key in heads)]
        for name, each in entries
    ]
    parts = [
        f"{counted(result['wells'], 'well')} ({counted(result['cells'], 'cell')}) left out in {result['folds']} folds "
        f"of {counted(result['realizations'], 'realization')} (seed {result['seed']}).",
        aligned([["", *heads.values()], *rows]),
    ]
    if "confusion" in result:
        labels = [label_text(label, names) for label in result["categories"]]
        counts = [
            [f"{label} in the well", *map(str, row)] for label, row in zip(labels, result["confusion"], strict=True)
        ]
        corner = "cells, as given" if len(result["ranking"]) > 1 else "cells"
        parts.append(aligned([[corner, *(f"predicted {label}" for label in labels)], *counts]))
    return "\n\n".join([*parts, "\n".join(result["verdict"])])
