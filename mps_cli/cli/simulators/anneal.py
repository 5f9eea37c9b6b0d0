"""`mps anneal`."""

from ...annealing import Anneal, AnnealModel
from ...annealing.model import HIERARCHIES
from ...annealing.pyramid import pyramid_cells, scales_of
from ...annealing.schedule import MOST_EFFORT, SCHEDULES
from ...annealing.segmentation import segment
from ...conditioning import GivenData
from ...errors import MpsError, warn
from ...formats.parameters import kinds
from ...formats.parameters.settings import Heading, Passed, Setting, optional
from ...formats.runs.models import load_model, save_model
from ...grid import Grid, numbers_text, shape_of, size_of
from ..data import HardSettings, read_hard_data, read_map
from ..options import LABEL, PHASE_HELP, ImageReading
from ..parameter_file import labelled_file
from ..reporting import Reporter
from ..running.results import Results
from ..running.settings import PLOT, SIZE, ModelSettings, RunSettings
from ..running.simulator import Simulation, check_format, simulator, write_realizations
from .anneal_images import ImageSettings, learn, read_images, segmentation_picture, segmented

_SHARES: kinds.Kind[str | tuple[float, ...]] = kinds.Kind(
    "image|A,B,...",
    lambda text: "image" if text.lower() == "image" else kinds.LABELS.parse(text),
    lambda value: value if isinstance(value, str) else numbers_text(value, ","),
)


class _Method(ImageSettings):
    size = SIZE
    effort = Passed(
        Anneal,
        kinds.POSITIVE,
        f"More quality for more time: multiplies the sweeps of the fast schedule; at most {MOST_EFFORT}.",
    )
    schedule = Passed(Anneal, kinds.choice(*SCHEDULES), "The paper's schedule cools slowly until nothing changes.")
    periodic = Passed(Anneal, kinds.SWITCH, "Make opposite edges join.")
    porosity = Passed(Anneal, optional(kinds.SHARE), "The exact share of the pore phase.")
    phase = Passed(Anneal, optional(LABEL), PHASE_HELP)
    proportions = Passed(
        Anneal, optional(_SHARES), "The exact share of each phase, by ascending label; or the image's."
    )
    weights = Passed(
        AnnealModel,
        optional(kinds.LABELS._replace(metavar="A,B,...")),
        "Each training image's weight in the averaged model; by default equal, or on sampled levels by area.",
    )
    regions = Setting(
        kinds.FILE, None, "A grid whose ascending labels say which training image holds where.", heading=Heading.ZONES
    )
    hierarchy = Passed(
        AnnealModel,
        optional(kinds.choice(*HIERARCHIES)),
        "Frozen by default, and sampled for more phases or other dimensions. The others are the paper's baselines.",
        default=None,
    )


class AnnealSettings(_Method, RunSettings, ModelSettings, HardSettings, ImageReading):
    basics = ("ti", "size", "porosity", "threshold", "realizations", "seed", "output", "plot")

    plot = PLOT.but(help="Also draw an overview, the segmentation and every scale of the first realization.")


_EXAMPLE = {"ti": ("TI/discs.dat",), "size": (256, 256, 1), "realizations": 1}


@simulator(AnnealSettings, labelled_file(AnnealSettings, _EXAMPLE, "discs"))
def anneal(reporter: Reporter, settings: AnnealSettings) -> Simulation:
    """Make porous media, also in 3D from 2D sections, by frozen-state hierarchical annealing.

    PARAMS is a parameter file from `mps init anneal`. Flags win over it, and can replace it.

    \b
    Example:
      mps generate discs --size 200x200 -o section.gslib
      mps anneal --ti section.gslib --size 256x256 --periodic --porosity 0.3 --seed 1 --plot
      mps anneal --ti section.gslib --size 48x48x48 --effort 0.3 --seed 1 -o output/volume
    """
    if settings.weights and settings.regions:
        raise MpsError("with --regions each training image has a region to itself; leave out --weights")
    if settings.model and (settings.ti_xz or settings.ti_yz):
        raise MpsError("a saved model replaces all sections; leave out --ti-xz and --ti-yz, or give --ti for --model")
    images = read_images(settings, settings)
    learned = learn(images, settings, reporter) if images else _load(settings)

    shape = shape_of(settings.size) if settings.size else None
    regions = read_map(settings, settings.regions, shape, settings.geometry) if settings.regions else None
    shape = shape or (learned.shape if regions is None else regions.shape)
    check_format(settings, shape, learned.labels)
    hard = read_hard_data(settings, shape, settings.geometry, learned.labels)
    model = Anneal(learned, shape, hard=hard, regions=regions, **settings.keywords(Anneal))
    if settings.save_model:
        save_model(settings.save_model, learned)
    shown = images[0].grid if images else None
    if images and settings.plot:
        shown = segmented(images[0], learned.thresholds[0])

    def write(simulation: Simulation, results: Results) -> None:
        write_realizations(simulation, results)
        if settings.plot:
            results.write_bytes("scales", "png", _scale_picture(model, results, shown))
        if settings.plot and any(learned.thresholds):
            results.write_bytes("segmentation", "png", segmentation_picture(images, learned))

    resolved = settings.resolved(size=size_of(shape), hierarchy=learned.hierarchy)
    return Simulation(resolved, model, shown, GivenData(hard), write)


def _load(settings: AnnealSettings) -> AnnealModel:
    learned: AnnealModel = load_model(str(settings.model), "anneal")
    given = [name for name in ("weights", "threshold", "phases") if getattr(settings, name) is not None]
    if given := given + ["hierarchy"] * (settings.hierarchy not in (None, learned.hierarchy)):
        warn(f"a saved model keeps what it was learned with, so this has no effect: --{', --'.join(given)}")
    return learned


def _scale_picture(model: Anneal, results: Results, image: Grid | None) -> bytes:
    """The first realization is made once more, since the ensemble keeps only the finest scale."""
    from ...plotting.scales import Annealed, level_picture, scale_panel, scale_picture

    learned, index = model.learned, results.indices[0]
    with results.reporter.progress("drawing scales", model.work) as progress:
        scales = model.scales(results.job.settings.seed, index, progress)
        annealed = [Annealed(scale_panel(scale.cells), scale.unfrozen, scale.energies) for scale in scales]
    if model.hierarchy == "sampled":
        return level_picture([scale.panel for scale in annealed], learned.labels, results.frame(image))
    cells = None if image is None else pyramid_cells(segment(image.values).codes)
    pyramid = [] if cells is None else scales_of(cells, learned.steps, learned.hierarchy)
    panels = [scale_panel(cells - 1) for cells in pyramid]
    return scale_picture(index, annealed[::-1], panels, learned.labels, results.frame(image))
