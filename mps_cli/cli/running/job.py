"""A run's identity: its command, its real seed, its input files and the place of its results."""

import os
from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import Generic, NamedTuple, TypeVar

from ...errors import MpsError
from ...formats.parameters import kinds
from ...formats.parameters.params import locate
from ...formats.parameters.settings import Settings
from ...seeds import fresh_seed
from .settings import EnsembleSettings, RunSettings, Seeded

Declared = TypeVar("Declared", bound=EnsembleSettings, covariant=True)
Run = TypeVar("Run", bound=RunSettings)
WithSeed = TypeVar("WithSeed", bound=Seeded)


class Job(NamedTuple, Generic[Declared]):
    command: str
    settings: Declared  # with the real seed, and paths that can be opened
    inputs: Collection[str]  # their paths, which may already map to their `checksums`
    is_seed_fresh: bool
    stem: str  # what the paths of all results start with
    arguments: Mapping[str, object] = MappingProxyType({})  # recorded, and held to on resuming, like settings


def make_job(command: str, asked: Run) -> Job[Run]:
    if not (source := source_of(asked)):
        raise MpsError(f"give a parameter file, or a training image with --ti; see `mps {command} --help`")
    settings = with_real_seed(asked)
    if asked.seed == 0 and asked.resume and "seed" in asked.flagged and "output" not in asked.flagged:
        raise MpsError("cannot resume a fresh seed in a folder of its own; give the seed that the run printed")
    settings = settings.resolved(output=output_folder(settings, settings.output))
    stem = os.path.join(settings.output, os.path.basename(os.path.abspath(source)))
    return with_recorded_seed(Job(command, settings, input_files(settings), asked.seed == 0, stem))


def source_of(settings: Settings) -> str | None:
    """The file that results are named after: the first training image, or else the saved model."""
    values = settings.by_name()
    if values["ti"] and values.get("model"):
        raise MpsError("a saved model replaces the training image; give --ti or --model, not both")
    source: str | tuple[str, ...] | None = values["ti"] or values.get("model")
    return source[0] if isinstance(source, tuple) else source


def input_files(settings: Settings) -> list[str]:
    values, paths = settings.by_name(), [settings.parameter_file] if settings.parameter_file else []
    for setting in settings.declared:
        if setting.kind in kinds.INPUT_FILES and (value := values[setting.name]):
            named = value if isinstance(value, tuple) else [value]
            paths += [each for each in named if each not in setting.kind.choices]
    return paths + ([path] if (path := grid_file(settings)) else [])


def grid_file(settings: Settings) -> str | None:
    """The file of --grid, if it names one."""
    if not isinstance(settings, RunSettings) or settings.grid in (None, "data"):
        return None
    is_line = settings.parameter_file and "grid" not in settings.flagged
    return (is_line and locate(str(settings.grid), str(settings.parameter_file), True)) or settings.grid


def with_real_seed(settings: WithSeed) -> WithSeed:
    return settings if settings.seed else settings.resolved(seed=fresh_seed())


def output_folder(settings: Seeded, folder: str) -> str:
    """A seed given by a flag gets a subfolder, so that a shell loop over seeds keeps every result."""
    if "seed" in settings.flagged and "output" not in settings.flagged:
        folder = os.path.join(folder, f"seed_{settings.seed}")
    return folder if ".." in folder else os.path.normpath(folder)


def with_recorded_seed(job: Job[Declared]) -> Job[Declared]:
    """A run that resumes goes on with the earlier run's seed, in place of a fresh one."""
    if job.is_seed_fresh and job.settings.resume:
        from ...formats.runs.resume import earlier_records

        for record in earlier_records(job.stem, job.settings.indices).values():
            job = job._replace(settings=job.settings.resolved(seed=record["seed"]), is_seed_fresh=False)
    return job
