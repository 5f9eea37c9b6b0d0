"""`mps anneal`."""

from collections.abc import Sequence

import numpy as np

from ..annealing import Anneal, AnnealModel
from ..annealing.model import HIERARCHIES, two_phases
from ..annealing.pyramid import scales_of
from ..annealing.schedule import MOST_EFFORT, SCHEDULES
from ..errors import MpsError, blaming, warn
from ..formats import settings as kinds
from ..formats.dataset import ReadOptions
from ..formats.models import load_model, save_model
from ..formats.reader import load_grid
from ..formats.settings import Setting
from ..grid import Grid, binarized, shape_of, size_of
from .command import job_command
from .inputs import load_compact, read_hard_data, read_image
from .job import MODEL_SETTINGS, SIMULATOR_SETTINGS, labelled_file, make_job
from .options import HARD_DATA, PHASE, THRESHOLD, Flags, keywords, read_options, reading_settings
from .reporting import Reporter
from .results import Results

_CHANGED = {
    "ti": {"help": "A training image with two values. Repeat it for an averaged model or regions.", "repeats": True},
    "plot": {"help": "Also draw an overview, and every scale of the first realization, as PNG files."},
}
SETTINGS = [
    *(setting._replace(**_CHANGED.get(setting.name, {})) for setting in SIMULATOR_SETTINGS),  # type: ignore[arg-type]
    Setting("effort", kinds.POSITIVE, 1.0, f"Multiplies the sweeps of the fast schedule; at most {MOST_EFFORT}."),
    Setting("schedule", kinds.choice(*SCHEDULES), "fast", "The paper's schedule cools slowly until nothing changes."),
    Setting("periodic", kinds.SWITCH, False, "Make opposite edges join."),
    Setting("porosity", kinds.SHARE, None, "The exact share of the pore phase."),
    PHASE,
    THRESHOLD,
    Setting(
        "weights",
        kinds.LABELS._replace(metavar="A,B,..."),
        None,
        "Each training image's weight in the averaged model; by default they are equal.",
    ),
    Setting("regions", kinds.FILE, None, "A grid whose ascending labels say which training image holds where."),
    Setting(
        "hierarchy",
        kinds.choice(*HIERARCHIES),
        None,
        "Frozen by default. The others are the paper's baselines: scales that freeze nothing, and one scale.",
    ),
    *HARD_DATA,
    *MODEL_SETTINGS,
    *reading_settings("ti-"),
]
_EXAMPLE = {"ti": ("TI/discs.dat",), "size": (256, 256, 1), "realizations": 1}


@job_command(SETTINGS, labelled_file(SETTINGS, _EXAMPLE, "discs"))
def anneal(reporter: Reporter, flags: Flags, path: str | None) -> None:
    """Make two-phase images and volumes by frozen-state hierarchical annealing.

    PARAMS is a parameter file from `mps init anneal`. Flags win over it, and can replace it.

    \b
    Example:
      mps anneal params/anneal.txt --plot
      mps anneal --ti TI/spheres.dat --size 64x64x64 --periodic --porosity 0.3 --seed 1
    """
    job = make_job("anneal", SETTINGS, flags, path, reporter)
    values, results = job.values, Results(job, reporter)
    options = read_options(values, "ti-")
    if values["weights"] and values["regions"]:
        raise MpsError("with --regions each training image has a region to itself; leave out --weights")
    # With two labels a no-data code is a third, and refused. A threshold would take it for a value.
    read = load_compact if values["threshold"] is None else read_image
    images = [read(name, options) for name in values["ti"] or ()]
    learned = _learn(images, values, reporter) if images else _load(values)

    regions = None
    if values["regions"]:
        regions = load_grid(values["regions"], ReadOptions(decimal=options.decimal, encoding=options.encoding)).values
    shape = shape_of(values["size"]) if values["size"] else learned.shape if regions is None else regions.shape
    results.check_format(shape, learned.labels)
    hard = read_hard_data(values, shape, job.geometry, learned.labels, options)
    chosen = keywords(values, ("effort", "schedule", "periodic", "porosity", "phase"))
    model = Anneal(learned, shape, hard=hard, regions=regions, **chosen)
    values["size"], values["hierarchy"] = size_of(shape), learned.hierarchy
    if values["save-model"]:
        save_model(values["save-model"], learned)
    shown = images[0] if images else None
    if shown and values["plot"] and values["threshold"] is not None:
        shown = shown._replace(values=binarized(shown.values, values["threshold"]))
    with results.recorded(results.describe(model.shape)):
        results.run(model, shown, hard)
        if values["plot"]:
            results.write_bytes("scales", "png", _scale_picture(model, results, shown))


def _learn(images: Sequence[Grid], values: Flags, reporter: Reporter) -> AnnealModel:
    with (
        blaming("; ".join(values["ti"])),
        reporter.progress("learning", sum(image.values.size for image in images)) as progress,
    ):
        return AnnealModel(
            [np.atleast_2d(image.values) for image in images],
            weights=values["weights"],
            hierarchy=values["hierarchy"] or "frozen",
            threshold=values["threshold"],
            progress=progress,
        )


def _load(values: Flags) -> AnnealModel:
    learned: AnnealModel = load_model(values["model"], "anneal")
    given = [name for name in ("weights", "threshold") if values[name] is not None]
    if given := given + ["hierarchy"] * (values["hierarchy"] not in (None, learned.hierarchy)):
        warn(f"a saved model keeps what it was learned with, so this has no effect: --{', --'.join(given)}")
    return learned


def _scale_picture(model: Anneal, results: Results, image: Grid | None) -> bytes:
    """The first realization is made once more, since the ensemble keeps only the finest scale."""
    from ..plotting.scales import Annealed, scale_panel, scale_picture

    learned, index = model.learned, results.indices[0]
    with results.reporter.progress("drawing scales", model.work) as progress:
        scales = model.scales(results.job.values["seed"], index, progress)
        annealed = [Annealed(scale_panel(scale.cells), scale.unfrozen, scale.energies) for scale in scales]
    pyramid = [] if image is None else scales_of(two_phases(image.values, None)[1], learned.steps, learned.hierarchy)
    return scale_picture(index, annealed[::-1], [scale_panel(cells - 1) for cells in pyramid], learned.labels)
