"""`mps superdim`."""

import numpy as np

from .._kernels.dictionary import MAX_NEIGHBOURS
from ..errors import blaming, counted
from ..formats import settings as kinds
from ..formats.models import load_model, save_model
from ..formats.settings import Setting
from ..grid import Array, number_text
from ..superdim import Superdim, SuperdimModel
from ..superdim.model import BLOCKS, as_volume, learning_work
from ..superdim.phases import labels_of
from ..superdim.sampler import MAX_BOUNDARY_WEIGHT, Options, as_slice, check_memory
from .command import job_command
from .inputs import load_compact
from .job import MODEL_SETTINGS, SIMULATOR_SETTINGS, labelled_file, make_job
from .options import PHASE, Flags, data_options, keywords, read_options, reading_settings, required
from .reporting import Reporter
from .results import Results

_BLOCK = kinds.choice(*map(str, BLOCKS))

SETTINGS = [
    Setting("ti", kinds.FILE, None, "A binary 3D training volume. Give it once for each volume.", repeats=True),
    Setting("reference", kinds.FILE, None, "The binary 2D slice that becomes the first layer."),
    Setting("depth", kinds.EXTENT, None, "How many layers the volume has, with the reference."),
    Setting("porosity", kinds.SHARE, None, "The share of pores to reach; by default the reference's."),
    PHASE._replace(help="The training volumes' pore label; by default the larger."),
    *(setting for setting in SIMULATOR_SETTINGS if setting.name not in ("ti", "size")),
    *MODEL_SETTINGS,
    Setting(
        "block",
        _BLOCK._replace(parse=lambda text: int(_BLOCK.parse(text))),
        None,
        "The side of the dictionary's blocks; by default 5.",
    ),
    Setting("rotations", kinds.SWITCH, True, "Add the blocks turned about z to the dictionary. On by default."),
    Setting("classes", kinds.SWITCH, True, "Search only the boundary class of each patch. On by default."),
    Setting("embedding", kinds.SWITCH, False, "Blend the neighbours when no block fits exactly, and do not draw one."),
    Setting("neighbours", kinds.whole(1, MAX_NEIGHBOURS), 10, "How many neighbours a search returns: the paper's k."),
    Setting(
        "boundary-weight",
        kinds.real(0, MAX_BOUNDARY_WEIGHT),
        1.0,
        "The embedding's weight of the boundary against the patch: the paper's lambda.",
    ),
    Setting("surround", kinds.SWITCH, True, "Also judge blocks by the finished voxels around them. On by default."),
    Setting("mend", kinds.SWITCH, True, "Repair the voxels on which two blocks disagree. On by default."),
    Setting("correlation", kinds.SWITCH, True, "Steer toward the training volumes' autocorrelation. On by default."),
    *reading_settings("ti-"),
    Setting("reference-variable", kinds.NAME, None, "The variable of the reference to use: its name or number."),
    Setting("reference-size", kinds.SIZE, None, "The size of a reference whose file does not state it."),
    Setting("reference-dtype", kinds.NAME._replace(metavar="TYPE"), None, "Read the reference as raw, of this type."),
]
_EXAMPLE = {"ti": ("TI/spheres.dat",), "reference": "TI/discs.dat", "depth": 32}


def _learn(values: Flags, reporter: Reporter) -> tuple[SuperdimModel, Array]:
    """The dictionary, and the first training volume."""
    values["block"] = block = values["block"] or 5
    volumes = []
    for path in values["ti"]:
        grid = load_compact(path, read_options(values, "ti-"))
        with blaming(path):
            volumes.append(as_volume(grid.values, block))
            labels_of(grid.values, "the training image")
    work = learning_work([volume.shape for volume in volumes], block, values["rotations"])
    with reporter.progress("learning", work) as progress, blaming(", ".join(values["ti"])):
        learned = SuperdimModel(
            volumes, block=block, rotations=values["rotations"], phase=values["phase"], progress=progress
        )
    return learned, volumes[0]


@job_command(SETTINGS, labelled_file(SETTINGS, _EXAMPLE, "spheres", "discs"))
def superdim(reporter: Reporter, flags: Flags, path: str | None) -> None:
    """Grow a 3D volume from one 2D slice, with a dictionary of blocks learned from 3D volumes.

    PARAMS is a parameter file, such as one from `mps init superdim`. Flags win over it, and can replace it.

    \b
    Example:
      mps superdim params/superdim.txt --plot
      mps superdim --ti TI/spheres.dat --reference TI/discs.dat --depth 32 --porosity 0.3 --seed 1
    """
    # Unset, it is whatever a saved dictionary has.
    declared = [setting._replace(default=None) if setting.name == "rotations" else setting for setting in SETTINGS]
    job = make_job("superdim", declared, flags, path, reporter)
    values, results = job.values, Results(job, reporter)
    if values["ti"] and values["rotations"] is None:
        values["rotations"] = True
    if values["ti"] and values["save-model"] and not values["reference"] and not values["depth"]:
        learned = _learn(values, reporter)[0]
        save_model(values["save-model"], learned)
        reporter.say(f"Saved a dictionary of {counted(len(learned.index.blocks), 'block')} to {values['save-model']}.")
        reporter.result({"model": values["save-model"], "blocks": len(learned.index.blocks)})
        return

    required(values, "reference", "a 2D slice to grow from")
    depth = required(values, "depth", "the number of layers")
    options = data_options(read_options(values))._replace(
        variable=values["reference-variable"],
        size=values["reference-size"],
        dtype=values["reference-dtype"],
        prefix="--reference-",
    )
    image = load_compact(values["reference"], options, "--reference-variable")
    with blaming(values["reference"]):
        reference, labels = as_slice(image.values)
    check_memory(reference, depth)
    results.check_format((depth, *reference.shape), labels)

    learned, shown = _learn(values, reporter) if values["ti"] else (load_model(values["model"], "superdim"), None)
    model = Superdim(
        learned,
        reference,
        depth,
        **keywords(values, ("porosity", "phase", "block", "rotations")),
        **keywords(values, Options._fields),
    )
    if values["save-model"]:
        save_model(values["save-model"], learned)
    values.update(block=learned.block, rotations=learned.rotations, phase=learned.phase, porosity=model.porosity)
    reporter.say(f"Pore phase: {number_text(model.labels[1])}; porosity to reach: {model.porosity:.4f}.")
    if shown is not None and values["plot"] and not np.array_equal(model.labels, learned.labels):
        shown = np.where(np.isnan(shown), np.nan, model.labels[(shown == learned.phase).view(np.uint8)])

    with results.recorded(results.describe(model.shape)):
        results.run(model, None if shown is None else image._replace(values=shown))
