"""`--stack`: all realizations in one file, as Stanford's SNESIM writes them."""

import math
import os
from functools import partial
from typing import TypeVar

import numpy as np

from ... import ensemble
from ...errors import MpsError, counted, note
from ...formats.atomic import replacing
from ...formats.parameters import kinds
from ...formats.parameters.settings import Heading, Setting
from ...grid import Array, size_text
from ...parallel import Progress
from ...sequential.snesim.model import Snesim
from ..running.results import Grids, Results
from ..running.simulator import Simulation
from .sequential import SequentialSettings

_DIAGNOSTIC_BYTES = 36  # for each cell


class StackSettings(SequentialSettings):
    heading = Heading.RESULTS

    stack = Setting(
        kinds.OUTPUT_FILE,
        None,
        "Write all realizations into this one file, in the layout of Stanford's SNESIM.",
        shapes_results=False,
    )


Stacking = TypeVar("Stacking", bound=StackSettings)


def check_stack(settings: Stacking) -> Stacking:
    """Grids that one file cannot hold win over a parameter file's line, and are refused beside the flag."""
    others = {"entropy": settings.entropy, "estimation": settings.estimation, "debug 2": settings.debug >= 2}
    if not (settings.stack and (other := next((name for name, is_on in others.items() if is_on), None))):
        return settings
    if "stack" in settings.flagged:
        raise MpsError(f"--{other} writes grids that the one file of --stack cannot hold; give one of the two")
    note(f"with --{other} each grid gets a file of its own, and {settings.stack} is not written")
    return settings.resolved(stack=None)


def stacked(simulation: Simulation, settings: StackSettings, model: Snesim) -> Simulation:
    """Each realization gets a file of its own too, if the other settings ask for or need those."""
    if not settings.stack:
        return simulation
    has_files = settings.plot or settings.summary or settings.resume or bool({"output", "format"} & settings.explicit)
    cells = f"{counted(len(settings.indices), 'realization')} of {size_text(model.shape)} cells"

    def write(run: Simulation, results: Results) -> None:
        from ...formats.runs.stack import Stack

        path, make = str(settings.stack), partial(_with_points, model, run.settings.seed)
        extra_bytes = _DIAGNOSTIC_BYTES * math.prod(model.shape)
        if not results.is_writing:
            return results.run(model, run.image, run.hard)
        if is_in_run := "output" in settings.flagged and "stack" not in settings.flagged:
            path = os.path.join(os.path.dirname(results.stem), os.path.basename(path))
        labels = model.categories if run.data.mask is None else np.append(model.categories, np.nan)
        with replacing(path) as file:
            stack = Stack(file, results.indices, model.shape, labels, model.most_points)

            def add(index: int, grids: Grids) -> None:
                stack.add(index, grids["sg"], grids["points"])

            if has_files:
                results.run(model, run.image, run.hard, add, make, ("sg", "points"), extra_bytes)
            else:
                with results.reporter.progress("simulating", model.work * len(results.indices)) as progress:
                    ensemble.run(
                        model, make, add, results.indices, settings.threads, progress, settings.scheduler, extra_bytes
                    )
        if is_in_run:
            results.add_file(path)
        results.reporter.say(f"Wrote {cells} to {path}.")

    return simulation._replace(write=write, what="a file for each" if has_files else "the run's record")


def _with_points(model: Snesim, seed: int, index: int, progress: Progress) -> dict[str, Array]:
    grids = model.sample_grids(seed, index, progress, diagnostics=True)
    return {"sg": grids["values"], "points": grids["points"]}
