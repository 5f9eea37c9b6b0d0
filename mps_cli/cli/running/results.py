"""Runs a model's ensemble for a command, and leaves its files, its picture and its run record."""

import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial

from ... import ensemble
from ...formats.atomic import write_bytes
from ...formats.reader import read_grid
from ...formats.runs import record
from ...formats.runs.variables import file_words, read_variables, write_variables
from ...formats.table import Holds
from ...formats.writer import format_of, write_grid
from ...grid import Array, CellData, Geometry, Grid
from ...parallel import Progress
from ..reporting import Reporter
from .job import Job
from .preview import preview
from .settings import EnsembleSettings

Grids = Mapping[str, Array]
"""The grids of one realization, by the tag in their files' names. "sg" is the realization itself."""

Maker = Callable[[int, Progress], Grids]
"""It may be sent to a cluster, so it has no side effects."""


class Results:
    """The files of one run. At debug level -2 nothing is written."""

    def __init__(
        self,
        job: Job[EnsembleSettings],
        reporter: Reporter,
        extension: str,
        geometry: Geometry,
        has_overview: bool,
        variables: Sequence[str] = (),
    ) -> None:
        self.variables = variables
        self.job, self.reporter, self.files = job, reporter, list[str]()
        self.extension, self.geometry, self.has_overview = extension, geometry, has_overview
        self.indices, self.stem = job.settings.indices, job.stem
        self.is_writing = reporter.level > -2
        self._finished: dict[str, dict[str, str | None]] = {}
        self._lock = threading.Lock()

    def slice_path(self, tag: str, extension: str) -> str:
        """A file about the whole run. Slices of an ensemble that share a folder each get their own."""
        return f"{self.stem}_{tag}{f'_{self.indices[0]}' if self.indices[0] else ''}.{extension}"

    def grid_path(self, tag: str, number: int) -> str:
        is_able = tag == "sg" or Holds.FRACTIONS in format_of("", self.extension).holds
        return f"{self.stem}_{tag}_{number}.{self.extension if is_able else 'tif'}"

    def _grid_paths(self, tag: str, number: int) -> list[str]:
        """A format that holds one variable takes a file for each."""
        if tag != "sg" or len(self.variables) < 2 or Holds.VARIABLES in format_of("", self.extension).holds:
            return [self.grid_path(tag, number)]
        return [f"{self.stem}_{word}_sg_{number}.{self.extension}" for word in file_words(self.variables)]

    def write_grid(self, tag: str, number: int, values: Array, name: str) -> list[str]:
        paths = self._grid_paths(tag, number)
        if self.is_writing:
            if tag == "sg" and self.variables:
                write_variables(paths, values, self.variables, self.geometry)
            else:
                write_grid(paths[0], values, geometry=self.geometry, name=name)
            self.files += paths
        return paths

    def _read_grid(self, tag: str, number: int, shape: tuple[int, ...]) -> Array:
        paths = self._grid_paths(tag, number)
        return read_variables(paths, shape) if tag == "sg" and self.variables else read_grid(paths[0]).values

    def _first_variable(self, grids: Grids) -> Array:
        return grids["sg"][0] if self.variables else grids["sg"]

    def write_bytes(self, tag: str, extension: str, content: bytes) -> None:
        if self.is_writing:
            write_bytes(path := self.slice_path(tag, extension), content)
            self.files.append(path)

    @contextmanager
    def recorded(self, what: str, folder: str) -> Iterator[None]:
        """`recording`, and then the report of what was written."""
        with self.recording() as entry:
            kept = len(self._finished)
            yield
        resumed = f"; {kept:,} kept from before" if kept else ""
        self.reporter.say(f"Wrote {what} to {folder} (seed {entry['seed']}{resumed}).")
        self.reporter.result(entry)

    @contextmanager
    def recording(self) -> Iterator[record.Record]:
        """Write the record first, so that an interrupted run keeps its seed, and mark it complete at the end."""
        job, path = self.job, self.slice_path("run", "json")
        entry = record.new_record(job.command, job.settings.by_name() | dict(job.arguments), job.inputs)
        if job.settings.resume:
            from ...formats.runs.resume import finished

            entry["realizations"] = finished(self.stem, self.indices, entry, job.settings)
        self._finished, kept = entry["realizations"], len(entry["realizations"])
        self.files += [name for files in self._finished.values() for name in files]
        if self.is_writing:
            record.write_record(path, entry, is_new_run=not kept)
        if job.is_seed_fresh:
            self.reporter.note(f"Drew seed {job.settings.seed}.")
        yield entry
        entry |= {
            "complete": True,
            "realizations": dict(sorted(self._finished.items(), key=lambda item: int(item[0]))),
            "files": sorted(map(os.path.basename, self.files), key=lambda name: (len(name), name)),
            "warnings": self.reporter.warnings,
        }
        if self.is_writing:
            record.write_record(path, entry)

    def run(
        self,
        model: ensemble.Model,
        image: Grid | None,
        hard: CellData | None = None,
        observe: Callable[[int, Grids], object] | None = None,
        make: Maker | None = None,
        tags: Sequence[str] = ("sg",),
        extra_bytes: int = 0,
    ) -> None:
        """Make and write the realizations not yet finished, and the overview if one is wanted.

        A saved model has no `image`. `observe` sees the grids of every realization, from any thread. `make` is for
        a realization of more grids than the model's sample: those of `tags`, which take `extra_bytes`.
        """
        settings, observers, previews = self.job.settings, [observe] if observe else [], list[str]()
        make, overview = make or partial(_sample, model, settings.seed), None
        if self.has_overview and self.is_writing:
            from ...plotting import Overview

            overview = Overview(image and image.values, self.indices, hard)
            observers.append(lambda index, grids: overview.add(index, self._first_variable(grids)))
        for index in map(int, self._finished) if observers else ():
            kept = {tag: self._read_grid(tag, index, model.shape) for tag in tags}
            for observer in observers:
                observer(index, kept)

        def take(index: int, grids: Grids) -> None:
            self._write(index, grids, image.name if image else "value")
            for observer in observers:
                observer(index, grids)
            if index == self.indices[0] and self.reporter.level >= 1:
                previews.append(f"Realization {index}:\n{preview(self._first_variable(grids))}")

        wanted = [i for i in self.indices if str(i) not in self._finished] if self._finished else self.indices
        with self.reporter.progress("simulating", model.work * len(wanted)) as progress:
            ensemble.run(model, make, take, wanted, settings.threads, progress, settings.scheduler, extra_bytes)
        for text in previews:
            self.reporter.say(text, level=1)
        if overview is not None:
            self.write_bytes("overview", "png", overview.render())

    def _write(self, index: int, grids: Grids, name: str) -> None:
        paths = [
            path
            for tag, grid in grids.items()
            for path in self.write_grid(tag, index, grid, name if tag == "sg" else tag)
        ]
        if self.is_writing:
            checksums = {os.path.basename(path): record.checksum(path) for path in paths}
            with self._lock:
                record.note_realization(self.slice_path("run", "json"), index, checksums)
                self._finished[str(index)] = checksums


def _sample(model: ensemble.Model, seed: int, index: int, progress: Progress) -> Grids:
    return {"sg": model.sample(seed, index, progress)}
