"""A simulator's command: its module prepares a `Simulation`, and this one runs it."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import NamedTuple, TypeVar

from ...conditioning import GivenData
from ...ensemble import Model
from ...errors import counted, errors_about
from ...formats.atomic import check_folder
from ...formats.writer import format_of
from ...grid import UNIT_GEOMETRY, Array, CellData, Grid, size_text
from ..command import Command, file_argument
from ..reporting import Reporter
from .job import Job, make_job
from .results import Results
from .settings import RunSettings

Run = TypeVar("Run", bound=RunSettings)


class Simulation(NamedTuple):
    settings: RunSettings  # resolved, as the run record keeps them
    model: Model
    image: Grid | None  # shown in the overview; a saved model has none
    data: GivenData = GivenData()
    write: Callable[["Simulation", Results], None] | None = None  # for other files than `write_realizations` leaves
    what: str = ""  # what was written, if not realizations
    variables: Sequence[
        str
    ] = ()  # with these, a sample has an axis for them before `model.shape`; `image` is the first

    @property
    def hard(self) -> CellData | None:
        return self.data.hard if isinstance(self.data.hard, CellData) else None


def write_realizations(simulation: Simulation, results: Results) -> None:
    results.run(simulation.model, simulation.image, simulation.hard)


class SimulatorCommand(Command):
    """`prepare(reporter, settings)` reads the inputs and learns. It returns None if there is nothing to sample."""

    def __init__(
        self,
        prepare: Callable[[Reporter, Run], Simulation | None],
        settings: type[Run],
        parameter_text: Callable[[], str],
        layout: str,
    ) -> None:
        @wraps(prepare)
        def run(reporter: Reporter, asked: Run) -> None:
            job = make_job(str(self.name), asked)
            # A command that only saves its model may never need the default folder.
            is_saving = job.settings.by_name().get("save-model") and "output" not in job.settings.explicit
            if reporter.level > -2 and not is_saving:
                check_folder(job.settings.output)
            if (simulation := prepare(reporter, job.settings)) is None:
                return
            done = simulation.settings
            # The readers of MPSlib's output need a GSLIB title of exactly three numbers.
            geometry = UNIT_GEOMETRY if done.format == "gslib" else done.geometry
            results = Results(
                Job(job.command, done, job.inputs, job.is_seed_fresh, job.stem),
                reporter,
                done.format,
                geometry,
                done.plot,
                simulation.variables,
                done.geometry.cell_size,
            )
            cells = f"{counted(len(done.indices), 'realization')} of {size_text(simulation.model.shape)} cells"
            with results.recorded(simulation.what or cells, simulation.model.shape):
                (simulation.write or write_realizations)(simulation, results)

        self.prepare = prepare
        super().__init__(run, [file_argument("params", required=False)], settings, parameter_text, layout)


def simulator(
    settings: type[Run], parameter_text: Callable[[], str], layout: str = ""
) -> Callable[[Callable[[Reporter, Run], Simulation | None]], SimulatorCommand]:
    """Makes a function into the simulator of its name, with its docstring as the help."""
    return lambda prepare: SimulatorCommand(prepare, settings, parameter_text, layout)


def check_format(settings: RunSettings, shape: tuple[int, ...], labels: Array) -> None:
    """Refuse, before any work, a format that cannot hold the realizations."""
    if check := format_of("", settings.format).check:
        with errors_about(f"--format {settings.format}"):
            check(shape, labels)
