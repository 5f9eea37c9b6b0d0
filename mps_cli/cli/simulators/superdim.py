"""`mps superdim`."""

import numpy as np

from ..._kernels.superdim.dictionary import MAX_NEIGHBOURS
from ...errors import counted, errors_about
from ...formats.parameters import kinds
from ...formats.parameters.kinds import Kind
from ...formats.parameters.settings import Heading, Passed, Repeated, Setting, Settings, optional
from ...formats.runs.models import load_model, save_model
from ...grid import Array, number_text
from ...superdim import Superdim, SuperdimModel
from ...superdim.model import BLOCKS, DEFAULT_BLOCK, as_volume, learning_work
from ...superdim.phases import labels_of
from ...superdim.sampler import MAX_BOUNDARY_WEIGHT, as_slice, check_memory
from ..inputs import load_compact
from ..options import LABEL, TYPE, ImageReading, required
from ..parameter_file import labelled_file
from ..reporting import Reporter
from ..running.settings import ModelSettings, RunSettings
from ..running.simulator import Simulation, check_format, simulator

_BLOCK = kinds.choice(*map(str, BLOCKS))


class _Method(Settings):
    ti = Repeated(kinds.FILE, "A binary 3D training volume. Give it once for each volume.")
    reference = Setting(kinds.FILE, None, "The binary 2D slice that becomes the first layer.")
    depth = Setting(kinds.EXTENT, None, "How many layers the volume has, with the reference.")
    porosity = Passed(Superdim, optional(kinds.SHARE), "The share of pores to reach; by default the reference's.")
    phase = Passed(SuperdimModel, optional(LABEL), "The training volumes' pore label; by default the larger.")
    block = Passed(
        SuperdimModel,
        optional(Kind(_BLOCK.metavar, lambda text: int(_BLOCK.parse(text)), choices=_BLOCK.choices)),
        f"The side of the dictionary's blocks; by default {DEFAULT_BLOCK}.",
        default=None,
    )
    rotations = Passed(SuperdimModel, kinds.SWITCH, "Add the blocks turned about z to the dictionary.")
    classes = Passed(Superdim, kinds.SWITCH, "Search only the boundary class of each patch.")
    embedding = Passed(Superdim, kinds.SWITCH, "Blend the neighbours when no block fits exactly, and do not draw one.")
    neighbours = Passed(
        Superdim, kinds.whole(1, MAX_NEIGHBOURS), "How many neighbours a search returns: the paper's k."
    )
    boundary_weight = Passed(
        Superdim,
        kinds.real(0, MAX_BOUNDARY_WEIGHT),
        "The embedding's weight of the boundary against the patch: the paper's lambda.",
    )
    surround = Passed(Superdim, kinds.SWITCH, "Also judge blocks by the finished voxels around them.")
    mend = Passed(Superdim, kinds.SWITCH, "Repair the voxels on which two blocks disagree.")
    correlation = Passed(Superdim, kinds.SWITCH, "Steer toward the training volumes' autocorrelation.")


class SuperdimSettings(_Method, RunSettings, ModelSettings, ImageReading):
    heading = Heading.READING
    basics = ("ti", "reference", "depth", "porosity", "realizations", "seed", "output", "plot")

    reference_variable = Setting(kinds.NAME, None, "The variable of the reference to use: its name or number.")
    reference_size = Setting(kinds.SIZE, None, "The size of a reference whose file does not state it.")
    reference_dtype = Setting(TYPE, None, "Read the reference as raw, of this type.")


_EXAMPLE = {"ti": ("TI/spheres.dat",), "reference": "TI/discs.dat", "depth": 32}


def _learn(settings: SuperdimSettings, reporter: Reporter) -> tuple[SuperdimModel, Array]:
    """The dictionary, and the first training volume."""
    block = settings.block or DEFAULT_BLOCK
    volumes = []
    for path in settings.ti or ():
        grid = load_compact(path, settings.image_options)
        with errors_about(path):
            volumes.append(as_volume(grid.values, block))
            labels_of(grid.values, "the training image")
    work = learning_work([volume.shape for volume in volumes], block, settings.rotations)
    with reporter.progress("learning", work) as progress, errors_about(", ".join(settings.ti or ())):
        learned = SuperdimModel(volumes, progress=progress, **settings.keywords(SuperdimModel))
    return learned, volumes[0]


@simulator(SuperdimSettings, labelled_file(SuperdimSettings, _EXAMPLE, "spheres", "discs"))
def superdim(reporter: Reporter, settings: SuperdimSettings) -> Simulation | None:
    """Grow a 3D volume from one 2D slice, with a dictionary of blocks learned from 3D volumes.

    PARAMS is a parameter file, such as one from `mps init superdim`. Flags win over it, and can replace it.

    \b
    Example:
      mps generate spheres --size 48x48x48 --scale 12 -o volume.gslib
      mps generate discs --size 100x100 --scale 12 -o slice.gslib
      mps superdim --ti volume.gslib --reference slice.gslib --depth 32 --porosity 0.3 --seed 1 --plot
    """
    if settings.ti and settings.save_model and not settings.reference and not settings.depth:
        learned = _learn(settings, reporter)[0]
        save_model(settings.save_model, learned)
        reporter.say(f"Saved a dictionary of {counted(len(learned.index.blocks), 'block')} to {settings.save_model}.")
        reporter.result({"model": settings.save_model, "blocks": len(learned.index.blocks)})
        return None

    path = required(settings.reference, "reference", "a 2D slice to grow from")
    depth = required(settings.depth, "depth", "the number of layers")
    options = settings.data_options("reference")._replace(
        variable=settings.reference_variable,
        size=settings.reference_size,
        dtype=settings.reference_dtype,
    )
    image = load_compact(path, options)
    with errors_about(settings.reference):
        reference, labels = as_slice(image.values)
    check_memory(reference, depth)
    check_format(settings, (depth, *reference.shape), labels)

    learned, shown = _learn(settings, reporter) if settings.ti else (load_model(str(settings.model), "superdim"), None)
    # A saved dictionary must agree with what was asked for, but not with the defaults.
    asked = {name: value for name, value in settings.keywords(SuperdimModel).items() if name in settings.explicit}
    model = Superdim(learned, reference, depth, **asked, **settings.keywords(Superdim))
    if settings.save_model:
        save_model(settings.save_model, learned)
    settings = settings.resolved(
        block=learned.block, rotations=learned.rotations, phase=learned.phase, porosity=model.porosity
    )
    reporter.say(f"Pore phase: {number_text(model.labels[1])}; porosity to reach: {model.porosity:.4f}.")
    if shown is not None and settings.plot and not np.array_equal(model.labels, learned.labels):
        shown = np.where(np.isnan(shown), np.nan, model.labels[(shown == learned.phase).view(np.uint8)])

    return Simulation(settings, model, None if shown is None else image._replace(values=shown))
