"""`mps anneal`."""

from collections.abc import Sequence

import numpy as np

from ...annealing import Anneal, AnnealModel
from ...annealing.model import HIERARCHIES, two_phases
from ...annealing.pyramid import scales_of
from ...annealing.schedule import MOST_EFFORT, SCHEDULES
from ...conditioning import GivenData
from ...errors import MpsError, errors_about, warn
from ...formats.parameters import kinds
from ...formats.parameters.settings import Passed, Repeated, Setting, Settings, optional
from ...formats.runs.models import load_model, save_model
from ...grid import Grid, binarized, shape_of, size_of
from ..data import HardSettings, read_hard_data, read_map
from ..inputs import read_image
from ..options import LABEL, PHASE_HELP, THRESHOLD_HELP, ImageReading
from ..parameter_file import labelled_file
from ..reporting import Reporter
from ..running.results import Results
from ..running.settings import PLOT, SIZE, ModelSettings, RunSettings
from ..running.simulator import Simulation, check_format, simulator, write_realizations


class _Method(Settings):
    ti = Repeated(kinds.FILE, "A training image with two values. Repeat it for an averaged model or regions.")
    size = SIZE
    effort = Passed(Anneal, kinds.POSITIVE, f"Multiplies the sweeps of the fast schedule; at most {MOST_EFFORT}.")
    schedule = Passed(Anneal, kinds.choice(*SCHEDULES), "The paper's schedule cools slowly until nothing changes.")
    periodic = Passed(Anneal, kinds.SWITCH, "Make opposite edges join.")
    porosity = Passed(Anneal, optional(kinds.SHARE), "The exact share of the pore phase.")
    phase = Passed(Anneal, optional(LABEL), PHASE_HELP)
    threshold = Passed(AnnealModel, optional(kinds.REAL), THRESHOLD_HELP)
    weights = Passed(
        AnnealModel,
        optional(kinds.LABELS._replace(metavar="A,B,...")),
        "Each training image's weight in the averaged model; by default they are equal.",
    )
    regions = Setting(kinds.FILE, None, "A grid whose ascending labels say which training image holds where.")
    hierarchy = Passed(
        AnnealModel,
        optional(kinds.choice(*HIERARCHIES)),
        "Frozen by default. The others are the paper's baselines: scales that freeze nothing, and one scale.",
        default=None,
    )


class AnnealSettings(_Method, RunSettings, ModelSettings, HardSettings, ImageReading):
    plot = PLOT.but(help="Also draw an overview, and every scale of the first realization, as PNG files.")


_EXAMPLE = {"ti": ("TI/discs.dat",), "size": (256, 256, 1), "realizations": 1}


@simulator(AnnealSettings, labelled_file(AnnealSettings, _EXAMPLE, "discs"))
def anneal(reporter: Reporter, settings: AnnealSettings) -> Simulation:
    """Make two-phase images and volumes by frozen-state hierarchical annealing.

    PARAMS is a parameter file from `mps init anneal`. Flags win over it, and can replace it.

    \b
    Example:
      mps anneal params/anneal.txt --plot
      mps anneal --ti TI/spheres.dat --size 64x64x64 --periodic --porosity 0.3 --seed 1
    """
    if settings.weights and settings.regions:
        raise MpsError("with --regions each training image has a region to itself; leave out --weights")
    images = [read_image(name, settings.image_options) for name in settings.ti or ()]
    learned = _learn(images, settings, reporter) if images else _load(settings)

    shape = shape_of(settings.size) if settings.size else None
    regions = read_map(settings, settings.regions, shape, settings.geometry) if settings.regions else None
    shape = shape or (learned.shape if regions is None else regions.shape)
    check_format(settings, shape, learned.labels)
    hard = read_hard_data(settings, shape, settings.geometry, learned.labels)
    model = Anneal(learned, shape, hard=hard, regions=regions, **settings.keywords(Anneal))
    if settings.save_model:
        save_model(settings.save_model, learned)
    shown = images[0] if images else None
    if shown and settings.plot and settings.threshold is not None:
        shown = shown._replace(values=binarized(shown.values, settings.threshold))

    def write(simulation: Simulation, results: Results) -> None:
        write_realizations(simulation, results)
        if settings.plot:
            results.write_bytes("scales", "png", _scale_picture(model, results, shown))

    resolved = settings.resolved(size=size_of(shape), hierarchy=learned.hierarchy)
    return Simulation(resolved, model, shown, GivenData(hard), write)


def _learn(images: Sequence[Grid], settings: AnnealSettings, reporter: Reporter) -> AnnealModel:
    with (
        errors_about("; ".join(settings.ti or ())),
        reporter.progress("learning", sum(image.values.size for image in images)) as progress,
    ):
        return AnnealModel(
            [np.atleast_2d(image.values) for image in images],
            **settings.keywords(AnnealModel),
            progress=progress,
        )


def _load(settings: AnnealSettings) -> AnnealModel:
    learned: AnnealModel = load_model(str(settings.model), "anneal")
    given = [name for name in ("weights", "threshold") if getattr(settings, name) is not None]
    if given := given + ["hierarchy"] * (settings.hierarchy not in (None, learned.hierarchy)):
        warn(f"a saved model keeps what it was learned with, so this has no effect: --{', --'.join(given)}")
    return learned


def _scale_picture(model: Anneal, results: Results, image: Grid | None) -> bytes:
    """The first realization is made once more, since the ensemble keeps only the finest scale."""
    from ...plotting.scales import Annealed, scale_panel, scale_picture

    learned, index = model.learned, results.indices[0]
    with results.reporter.progress("drawing scales", model.work) as progress:
        scales = model.scales(results.job.settings.seed, index, progress)
        annealed = [Annealed(scale_panel(scale.cells), scale.unfrozen, scale.energies) for scale in scales]
    pyramid = [] if image is None else scales_of(two_phases(image.values, None)[1], learned.steps, learned.hierarchy)
    panels = [scale_panel(cells - 1) for cells in pyramid]
    return scale_picture(index, annealed[::-1], panels, learned.labels, results.frame(image))
