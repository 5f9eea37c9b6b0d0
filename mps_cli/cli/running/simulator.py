"""A simulator's command: its module prepares a `Simulation`, and this one runs it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial, wraps
from typing import Any, NamedTuple, TypeVar

import click

from ...conditioning import GivenData
from ...ensemble import Model
from ...errors import MpsError, counted, errors_about
from ...formats.atomic import check_folder
from ...formats.naming import Names
from ...formats.parameters.kinds import Kind
from ...formats.parameters.settings import Heading, Setting, Settings
from ...formats.runs.record import as_recorded, checksums
from ...formats.runs.resume import earlier_records
from ...formats.writer import format_of
from ...grid import Array, CellData, Geometry, Grid, size_text
from ..command import Command, file_argument
from ..data import with_image_names
from ..reporting import Reporter
from .extent import check_filled, with_grid
from .inherited import inherited
from .job import Job, make_job
from .results import Grids, Maker, Results, sampler
from .settings import RunSettings

Run = TypeVar("Run", bound=RunSettings)

_SEEDS = "mps.seeds"


class _ManySeeds(Settings):
    """A flag only: each of its runs has the settings that --seed would have given it."""

    heading = Heading.RUNNING

    seeds = Setting(
        Kind("A-B[,C...]", str),
        None,
        "Learn once, and make the run of --seed for each of these seeds, such as 1-100 or 3,7,20-29.",
    )


class Simulation(NamedTuple):
    settings: RunSettings  # resolved, as the run record keeps them
    model: Model
    image: Grid | None  # shown in the overview; a saved model has none
    data: GivenData = GivenData()
    write: Callable[["Simulation", Results], None] | None = None  # for other files than `write_realizations` leaves
    what: str = ""  # what was written, if not realizations
    variables: Sequence[str] = ()  # a sample then has an axis for them before `model.shape`; `image` is the first
    extra_bytes: int = 0  # what `write` needs for a realization, beside the model's sample
    maker: Callable[[int], Maker] | None = None  # for a seed, what `write` hands to `Results.run`, if it does

    @property
    def hard(self) -> CellData | None:
        return self.data.hard if isinstance(self.data.hard, CellData) else None

    @property
    def names(self) -> Names:
        """Of the categories: those of --categories, or else the training image's."""
        return getattr(self.settings, "category_names", None) or (self.image.categories if self.image else {})


def write_realizations(simulation: Simulation, results: Results) -> None:
    results.run(simulation.model, simulation.image, simulation.hard)


class SimulatorCommand(Command):
    """`prepare(reporter, settings)` reads the inputs and learns. It returns None if there is nothing to sample.

    The settings that it gets have the size and the place of --grid. Under --seeds they have no seed, and the
    simulation's `write` runs for each seed, perhaps side by side: it must take the seed from its arguments.
    """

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
            if seeds := click.get_current_context().meta.get(_SEEDS):
                self._run_seeds(job, asked, seeds, reporter)
            elif simulation := self.prepare(reporter, job.settings):
                _write(simulation, job, reporter, partial(_inherited, simulation), job.settings.threads)

        def prepare_on_grid(reporter: Reporter, settings: Any) -> Simulation | None:
            if simulation := prepare(reporter, with_grid(with_image_names(settings))):
                check_filled(simulation.settings, simulation.model.shape)
            return simulation

        self.prepare = prepare_on_grid
        super().__init__(run, [file_argument("params", required=False)], settings, parameter_text, layout)
        self._groups.insert(1, _ManySeeds)
        self.params.append(click.Option(["--seeds"], multiple=True, help=_ManySeeds.seeds.help))

    def invoke(self, ctx: click.Context) -> None:
        if texts := ctx.params.pop("seeds"):
            from .many_seeds import parse_seeds

            if ctx.params["seed"] is not None:
                raise click.UsageError("give --seed for one run or --seeds for several, not both", ctx)
            try:
                ctx.meta[_SEEDS] = seeds = parse_seeds(",".join(texts))
            except MpsError as error:
                raise click.BadParameter(str(error), ctx, param_hint="'--seeds'") from None
            ctx.params["seed"] = seeds[0]
        super().invoke(ctx)

    def _run_seeds(self, first: Job[Run], asked: Run, seeds: Sequence[int], reporter: Reporter) -> None:
        from .many_seeds import check_seeds, run_seeds

        check_seeds(asked, seeds)
        if (learned := self.prepare(reporter, first.settings.for_seeds(len(seeds)))) is None:
            return
        place, inputs = cache(partial(_inherited, learned)), checksums(first.inputs)

        def write(seed: int, own: Reporter, threads: int, made: Mapping[int, Grids]) -> None:
            job = make_job(first.command, asked.resolved(seed=seed))._replace(inputs=inputs)
            settings = learned.settings.resolved(seed=seed, output=job.settings.output)
            _write(learned._replace(settings=settings), job, own, place, threads, made)

        maker = None if learned.what else learned.maker or partial(sampler, learned.model)
        run_seeds(write, maker, seeds, learned.settings, learned.model, learned.extra_bytes, reporter)


def _write(
    simulation: Simulation,
    job: Job[RunSettings],
    reporter: Reporter,
    place: Callable[[], Geometry],
    threads: int,
    made: Mapping[int, Grids] | None = None,
) -> None:
    """The run of one seed."""
    done = _with_names(_with_inherited_place(simulation.settings, job.stem, place), simulation.names)
    simulation = simulation._replace(settings=done)
    unlisted = {} if "categories" in done.by_name() else {"categories": _codes(simulation.names)}
    results = Results(
        job._replace(settings=done, arguments=unlisted if simulation.names else {}),
        reporter,
        done.format,
        done.geometry,
        simulation.names,
        simulation.variables,
        has_overview=done.plot,
        is_title_bare=True,  # the readers of MPSlib's output need a title of exactly three numbers
        threads=threads,
        made=made,
    )
    cells = f"{counted(len(done.indices), 'realization')} of {size_text(simulation.model.shape)} cells"
    with results.recorded(simulation.what or cells, simulation.model):
        (simulation.write or write_realizations)(simulation, results)


def _inherited(simulation: Simulation) -> Geometry:
    return inherited(simulation.settings, simulation.model.shape, simulation.image, simulation.hard)


def _with_inherited_place(settings: RunSettings, stem: str, find_place: Callable[[], Geometry]) -> RunSettings:
    """A run that began without it goes on without it."""
    if settings.resume:
        own = as_recorded([*settings.geometry, settings.crs])
        for record in earlier_records(stem, settings.indices).values():
            if [record["settings"].get(name) for name in ("origin", "cell-size", "crs")] == own:
                return settings
    place = find_place()
    return settings.resolved(origin=place.origin, cell_size=place.cell_size, crs=place.crs)


def _with_names(settings: RunSettings, names: Names) -> RunSettings:
    """The record keeps the training image's names as if --categories had given them."""
    is_open = names and settings.by_name().get("categories", ()) is None
    return settings.resolved(categories=_codes(names)) if is_open else settings


def _codes(names: Names) -> dict[str, float]:
    return {name: label for label, name in names.items()}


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
