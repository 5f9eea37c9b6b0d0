"""What the sequential simulators share on the command line: data files, entropy, estimation and debug levels."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import memory
from ..errors import MpsError, warn
from ..formats import mpslib, params
from ..formats import settings as kinds
from ..formats.dataset import ReadOptions
from ..formats.settings import Setting
from ..grid import Array, CellData, Grid, number_text, numbers_text, size_text
from ..parallel import Progress
from ..sequential.driver import SequentialModel
from ..sequential.path import entropy_of
from .inputs import read_hard_data
from .job import Job
from .options import HARD_DATA, Flags, data_options, defaults
from .results import Grids, Results

SEQUENTIAL_SETTINGS = [
    Setting("path", mpslib.PATH, "random", "The order of cells. Preferential visits certain soft data first."),
    Setting("entropy-factor", kinds.REAL, 4.0, "How strictly the preferential path sorts."),
    *HARD_DATA,
    Setting("soft", kinds.OPTIONAL_FILES, None, "Soft data: one file, or a grid for each category but the last."),
    Setting(
        "soft-categories",
        kinds.LABELS,
        None,
        "The order of the soft data's categories; by default ascending.",
    ),
    Setting(
        "soft-columns",
        kinds.NAMES,
        None,
        "The soft data's x, y, z (if any) and probabilities, by name or number.",
    ),
    Setting("mask", kinds.OPTIONAL_FILE, None, "A grid or points; cells marked 1 are simulated."),
    Setting("entropy", kinds.SWITCH, False, "Also write each cell's conditional entropy, and the sums."),
    Setting(
        "estimation",
        kinds.SWITCH,
        False,
        "Write each category's probability given the data, and draw nothing.",
    ),
    Setting(
        "debug",
        kinds.whole(-2, 2),
        0,
        "-2: print and write nothing; -1: only files and warnings; 0: progress; 1: a preview; 2: diagnostic grids.",
    ),
]
_TAGS = {"values": "sg", "entropy": "ent", "path": "path", "points": "points"}


class Data(NamedTuple):
    hard: CellData | None = None
    soft: CellData | None = None
    mask: NDArray[np.bool_] | None = None


def parameter_text(method: str, declared: Sequence[Setting], example: Flags) -> str:
    """MPSlib's lines, and then the other settings under their labels."""
    values = defaults(declared) | {"ti": "TI/mps_ti.dat", "size": (100, 100, 1), "soft-categories": (0, 1)} | example
    positional = mpslib.positional_names(method)
    return (
        mpslib.positional_text(method, values)
        + "\n## The lines above are read by position, as in MPSlib: keep their order.\n"
        "## To make a training image: mps generate channels -o TI/mps_ti.dat\n"
        "## Further settings are read by their labels. Remove the ## in front of one to use it.\n\n"
        + params.labelled_text([setting for setting in declared if setting.name not in positional], {})
    )


def check_memory(job: Job, shape: tuple[int, ...], categories: int) -> int:
    """Refuse a grid that cannot fit with all that is asked of it. Returns the bytes of a realization's extras."""
    values, cells = job.values, math.prod(shape)
    extras = 16 * values["entropy"] + 36 * (values["debug"] >= 2)
    estimation = (32 * categories + 24) * values["estimation"]
    memory.require(cells * (9 + extras + estimation), f"simulating {size_text(shape)} cells", "use a smaller grid")
    return int(cells * extras)


def read_data(job: Job, shape: tuple[int, ...], labels: Array | None, options: ReadOptions) -> Data:
    """`labels` is None for a continuous image."""
    values, geometry = job.values, job.geometry
    for name in ("soft", "entropy", "estimation"):
        if labels is None and values[name]:
            raise MpsError(f"{job.source} is continuous, and only categories can have --{name}")
    hard, soft, mask = read_hard_data(values, shape, geometry, labels, options), None, None
    if not (values["soft"] or values["mask"]):
        return Data(hard)
    from ..formats.conditioning import read_mask, read_soft

    options = data_options(options)
    if values["soft"] and labels is not None:
        order = _soft_order(values["soft-categories"], labels)
        soft = read_soft(
            values["soft"], shape, geometry, categories=order, columns=values["soft-columns"], options=options
        )
    if values["mask"]:
        mask = read_mask(values["mask"], shape, geometry, options=options)
    return Data(hard, soft, mask)


def _soft_order(listed: tuple[float, ...] | None, labels: Array) -> Array:
    if not listed:
        return labels
    if len(listed) != len(labels) or not np.allclose(sorted(listed), labels, rtol=1e-7, atol=0):
        if listed != (0, 1):  # what wrappers write whatever the image
            warn(
                f"the soft data categories ({numbers_text(listed)}) are not the training image's; "
                f"using {numbers_text(labels)}, in that order"
            )
        return labels
    if list(listed) != sorted(listed):
        warn(f"reading the soft data in the listed order ({numbers_text(listed)}); MPSlib would sort the categories")
    return np.array(listed)


def run(model: SequentialModel, results: Results, image: Grid, hard: CellData | None) -> None:
    values = results.job.values
    sums: dict[int, float] = {}

    def make(index: int, progress: Progress) -> dict[str, Array]:
        grids = model.sample_grids(
            values["seed"], index, progress, entropy=values["entropy"], diagnostics=values["debug"] >= 2
        )
        return {_TAGS[name]: grid for name, grid in grids.items()}

    def add_up(index: int, grids: Grids) -> None:
        sums[index] = float(np.nansum(grids["ent"], dtype=float))

    what = (
        f"the probabilities of {len(model.categories)} categories"
        if values["estimation"]
        else results.describe(model.shape)
    )
    with results.recorded(what):
        if values["estimation"]:
            sums = _estimate(model, results, image, hard)
        else:
            results.run(model, image, hard, add_up if values["entropy"] else None, make)
        if values["entropy"]:
            results.write_bytes("selfInf", "dat", "".join(f"{sums[i]:.9g}\n" for i in results.indices).encode())


def _estimate(model: SequentialModel, results: Results, image: Grid, hard: CellData | None) -> dict[int, float]:
    """Write the probabilities. Readers of MPSlib's output also expect realizations: these hold the hard data."""
    with results.reporter.progress("estimating", math.prod(model.shape)) as progress:
        probabilities = model.estimate(progress, seed=results.job.values["seed"])
    titles = [f"probability of {number_text(label)}" for label in model.categories]
    for k, title in enumerate(titles):
        results.write_grid("cg", k, probabilities[..., k], title)
    known, entropy = np.full(model.shape, np.nan), entropy_of(probabilities)
    if hard is not None:
        known.reshape(-1)[hard.cells] = hard.values
    for index in results.indices:
        results.write_grid("sg", index, known, image.name)
        if results.job.values["entropy"]:
            results.write_grid("ent", index, entropy, "ent")
    if results.job.values["plot"]:
        from ..plotting import probability_picture

        results.write_bytes("overview", "png", probability_picture(image.values, probabilities, titles, hard))
    return dict.fromkeys(results.indices, float(np.nansum(entropy)))
