"""A simulator's settings, gathered from its defaults, its parameter file and its flags. Flags win."""

import os
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..errors import MpsError, blaming, warn
from ..formats import mpslib, params
from ..formats import settings as kinds
from ..formats.params import Parameters
from ..formats.settings import Setting
from ..formats.writer import GRID_FORMATS
from ..grid import Geometry
from ..seeds import fresh_seed
from .options import Flags, defaults
from .reporting import Reporter

SIMULATOR_SETTINGS = [
    Setting("ti", kinds.FILE, None, "The training image."),
    Setting("size", kinds.SIZE, None, "The realizations' size in cells; by default the training image's."),
    Setting("realizations", mpslib.COUNT, 1, "How many realizations to make.", "-n"),
    Setting("seed", mpslib.ANY_WHOLE, 0, "The ensemble's seed; 0 draws a fresh one."),
    Setting(
        "first",
        kinds.whole(0, 2**62),
        0,
        "The number of the first realization, to make a slice of an ensemble.",
    ),
    Setting("threads", mpslib.ANY_WHOLE, 0, "How many threads; 0 or less means every usable core."),
    Setting(
        "output",
        kinds.FOLDER,
        "output",
        "The folder for results. With --seed alone, its subfolder seed_<S>.",
        "-o",
    ),
    Setting("format", kinds.choice(*GRID_FORMATS), "gslib", "The realizations' file format."),
    Setting("plot", kinds.SWITCH, False, "Also draw an overview, as a PNG."),
    Setting("resume", kinds.SWITCH, False, "Keep what an earlier run of this job has finished, and make the rest."),
    Setting(
        "scheduler", kinds.NAME._replace(metavar="ADDRESS|local"), None, "Run on a Dask cluster (extra `cluster`)."
    ),
    Setting("origin", kinds.ORIGIN, (0.0, 0.0, 0.0), "The outer corner of the first cell, in world units."),
    Setting("cell-size", kinds.CELL_SIZE, (1.0, 1.0, 1.0), "The size of a cell, in world units."),
]


MODEL_SETTINGS = [
    Setting("model", kinds.FILE, None, "A saved model, in place of a training image."),
    Setting("save-model", kinds.OUTPUT_FILE, None, "Save what was learned to this file."),
]


_RUNS = {"snesim": "snesim-tree", "genesim": "genesim"}


class Job(NamedTuple):
    command: str
    values: Flags  # every setting, with the real seed and paths that can be opened
    inputs: list[str]
    is_seed_fresh: bool
    explicit: frozenset[str]  # the settings given by a flag or a label
    stem: str = ""  # what the paths of all results start with

    @property
    def source(self) -> str:
        """The file that results are named after: the first training image, or else the saved model."""
        source = self.values["ti"] or self.values["model"]
        return str(source[0] if isinstance(source, tuple) else source)

    @property
    def geometry(self) -> Geometry:
        return Geometry(self.values["origin"], self.values["cell-size"])

    @property
    def indices(self) -> range:
        return range(self.values["first"], self.values["first"] + self.values["realizations"])


def gather_settings(
    declared: Sequence[Setting], flags: Flags, path: str | None, reporter: Reporter, method: str = ""
) -> Flags:
    """Every setting's value. `method` names the MPSlib layouts that the parameter file may have."""
    return defaults(declared) | _from_file(declared, flags, path, reporter, method).values | flags


def _from_file(
    declared: Sequence[Setting], flags: Flags, path: str | None, reporter: Reporter, method: str
) -> Parameters:
    found = Parameters({}, {}) if path is None else read_parameters(path, declared, flags, method)
    reporter.level = flags.get("debug", found.values.get("debug", 0))
    for given, replaced in (("ti", "model"), ("model", "ti")):
        if given in flags:
            found.values.pop(replaced, None)
    absent = [] if path is None else params.resolve_paths(found, declared, path, flags)
    if absent:
        warn(f"{path} names files that do not exist, so the run goes on without them: {', '.join(absent)}")
    return found


def make_job(
    command: str, declared: Sequence[Setting], flags: Flags, path: str | None, reporter: Reporter, method: str = ""
) -> Job:
    found = _from_file(declared, flags, path, reporter, method)
    values = defaults(declared) | found.values | flags
    if not values["ti"] and not values.get("model"):
        raise MpsError(f"give a parameter file, or a training image with --ti; see `mps {command} --help`")
    check_one_source(values)
    is_seed_fresh = draw_seed(values)
    if is_seed_fresh and values.get("resume") and "seed" in flags and "output" not in flags:
        raise MpsError("cannot resume a fresh seed in a folder of its own; give the seed that the run printed")
    values["output"] = output_folder(values, flags)

    inputs = [] if path is None else [path]
    for setting in declared:
        if setting.kind in (kinds.FILE, kinds.OPTIONAL_FILE, kinds.OPTIONAL_FILES) and (value := values[setting.name]):
            inputs += value if isinstance(value, tuple) else [value]
    job = Job(command, values, inputs, is_seed_fresh, found.labelled.union(flags))
    return with_recorded_seed(job._replace(stem=os.path.join(values["output"], os.path.basename(job.source))))


def check_one_source(values: Flags) -> None:
    if values["ti"] and values.get("model"):
        raise MpsError("a saved model replaces the training image; give --ti or --model, not both")


def draw_seed(values: Flags) -> bool:
    """Replace seed 0 by a fresh one, and tell whether that was needed."""
    if is_fresh := values["seed"] == 0:
        values["seed"] = fresh_seed()
    return bool(is_fresh)


def output_folder(values: Flags, flags: Flags) -> str:
    """A seed given by a flag gets a subfolder, so that a shell loop over seeds keeps every result."""
    folder: str = values["output"]
    if "seed" in flags and "output" not in flags:
        folder = os.path.join(folder, f"seed_{values['seed']}")
    return folder if ".." in folder else os.path.normpath(folder)


def with_recorded_seed(job: Job) -> Job:
    """A run that resumes goes on with the earlier run's seed, in place of a fresh one."""
    if job.is_seed_fresh and job.values.get("resume"):
        from ..formats.resume import earlier_records

        for record in earlier_records(job.stem, job.indices).values():
            job.values["seed"], job = record["seed"], job._replace(is_seed_fresh=False)
    return job


def labelled_file(declared: Sequence[Setting], example: Flags, *kinds_of_image: str) -> Callable[[], str]:
    """Makes the `mps init` text of a command that MPSlib lacks. The example uses TI/<kind>.dat of each kind."""
    lines = ["Settings are read by their labels. Remove the ## in front of one to use it."]
    lines += [f"To make the example's image: mps generate {kind} -o TI/{kind}.dat" for kind in kinds_of_image]
    return lambda: "".join(f"## {line}\n" for line in lines) + "\n" + params.labelled_text(declared, example)


def read_parameters(path: str, declared: Sequence[Setting], flags: Flags, method: str = "") -> Parameters:
    entries = params.read_entries(path, flags.get("encoding"))
    with blaming(path):
        if not method or not mpslib.is_positional(entries, declared):
            return params.parse_labelled(entries, declared)
        fitting, found = mpslib.parse(entries, method, declared)
        if fitting != method:
            raise MpsError(
                f"is a {fitting.upper()} parameter file, not a {method.upper()} one; run it with `mps {_RUNS[fitting]}`"
            )
    if (labelled := mpslib.guess_method(entries)) != method:
        warn(f"{path} is labelled like a {labelled.upper()} file, but is read by position as {method.upper()}")
    return found
