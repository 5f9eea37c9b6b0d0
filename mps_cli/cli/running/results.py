"""Runs a model's ensemble for a command, and leaves its files, its picture and its run record."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from typing import TYPE_CHECKING

from ... import ensemble
from ...errors import holding_warnings, note
from ...formats.atomic import write_bytes
from ...formats.naming import NO_NAMES, Names
from ...formats.runs import record
from ...formats.runs.place import Place
from ...formats.runs.recording import recording
from ...formats.runs.resume import finished
from ...formats.runs.variables import file_words
from ...grid import Array, CellData, Geometry, Grid, is_categorical, value_counts
from ...parallel import Progress, run_tasks
from ..reporting import Reporter
from .grid_files import GridFiles, with_sidecars
from .job import Job
from .preview import preview
from .room import check_room
from .settings import EnsembleSettings

if TYPE_CHECKING:
    from ...plotting import Frame, Overview

Grids = Mapping[str, Array]
"""The grids of one realization, by the tag in their files' names. "sg" is the realization itself."""

Maker = Callable[[int, Progress], Grids]
"""It may be sent to a cluster, so it has no side effects."""


class Results(GridFiles):
    """The files of one run. At debug level -2 nothing is written."""

    def __init__(
        self,
        job: Job[EnsembleSettings],
        reporter: Reporter,
        format: str,
        place: Geometry,
        names: Names = NO_NAMES,
        variables: Sequence[str] = (),
        *,
        has_overview: bool = False,
        is_title_bare: bool = False,
        threads: int | None = None,
        made: Mapping[int, Grids] | None = None,
    ) -> None:
        super().__init__(job.stem, format, place, names, variables, is_title_bare)
        self.job, self.reporter, self.files = job, reporter, list[str]()
        self.indices, self.has_overview = job.settings.indices, has_overview
        self.threads = job.settings.threads if threads is None else threads  # fewer, beside other seeds' runs
        self._made = made  # all realizations, if they were made before the run had its turn to write
        self.is_writing = reporter.level > -2
        self._finished: dict[str, dict[str, str | None]] = {}
        self._summary: list[str] = []
        self._pictures: list[str] = []
        self._lock = threading.Lock()

    def slice_path(self, tag: str, extension: str) -> str:
        """A file about the whole run. Slices of an ensemble that share a folder each get their own."""
        return f"{self.stem}_{tag}{f'_{self.indices[0]}' if self.indices[0] else ''}.{extension}"

    def frame(self, image: Grid | None) -> "Frame":
        """For pictures of the run's grids. Without a place, they are turned as the training image is."""
        from ...plotting import Frame

        return Frame(self.place, bool(image and image.is_picture) and not self.place.is_placed, self.names)

    def write_grid(self, tag: str, number: int, values: Array, name: str) -> None:
        """For a grid that `run` does not make."""
        for path in self._write_grid(tag, number, values, name) if self.is_writing else ():
            self.add_file(path)

    def _variable(self, grids: Grids, number: int = 0) -> Array:
        return grids["sg"][number] if self.variables else grids["sg"]

    def write_bytes(self, tag: str, extension: str, content: bytes) -> None:
        if self.is_writing:
            write_bytes(path := self.slice_path(tag, extension), content)
            self.add_file(path)
            self._pictures += [path] * (extension == "png")

    def add_file(self, path: str) -> None:
        """Count a file that was written, and is no realization's, as part of the run."""
        self.files.append(path)
        with self._lock:
            record.note_file(self.slice_path("run", "json"), os.path.basename(path))

    @contextmanager
    def recorded(self, what: str, model: ensemble.Model) -> Iterator[None]:
        """`recording`, and then the report of what was written."""
        with self.recording(model) as entry:
            kept = len(self._finished)
            yield
        resumed = f"; {kept:,} kept from before" if kept else ""
        self.reporter.say(f"Wrote {what} to {os.path.dirname(self.stem)} (seed {entry['seed']}{resumed}).")
        # The calibration is told of as soon as it is drawn, since it is worth a look before the run ends.
        if pictures := [path for path in self._pictures if path != self.slice_path("calibration", "png")]:
            self.reporter.say(f"Drew {', '.join(pictures)}.")
        if self._summary:
            self.reporter.say(f"Wrote their summary: {', '.join(map(os.path.basename, self._summary))}.")
        elif self.job.settings.summary and self.is_writing:
            note("no realizations were drawn, so `summary` writes nothing")
        self.reporter.result(entry)

    @contextmanager
    def recording(self, model: ensemble.Model, besides: Sequence[str] = ()) -> Iterator[record.Record]:
        """Take the run's place among those in its folder, which may change `stem`, and keep its record.

        `besides` are files of the run that its settings name, so that the record does not list them.
        """
        job, path = self.job, self.slice_path("run", "json")
        entry = record.new_record(job.command, job.settings.by_name() | dict(job.arguments), job.inputs)
        if self.is_writing:
            check_room(self.stem, len(self.indices), math.prod(model.shape) * max(len(self.variables), 1), self.format)
        if job.settings.resume:
            entry["realizations"] = finished(self.stem, self.indices, entry, job.settings, partial(self._remade, model))
        place = Place(self.stem, os.path.basename(path), entry, job.settings, job.settings.resume)
        with recording(path, entry, place.make_room) if self.is_writing else nullcontext() as folder:
            self.stem = self.stem if folder is None else os.path.join(folder, os.path.basename(self.stem))
            self._finished = entry["realizations"]
            if job.is_seed_fresh:
                self.reporter.note(f"Drew seed {job.settings.seed}.")
            yield entry
            written = {*map(os.path.basename, self.files)}.union(*self._finished.values())
            left = place.left_beside({*written, *besides})
            entry |= {
                "complete": True,
                "realizations": dict(sorted(self._finished.items(), key=lambda item: int(item[0]))),
                "files": sorted(written | left, key=lambda name: (len(name), name)),
                "warnings": self.reporter.warnings,
            }

    def _remade(self, model: ensemble.Model, index: int) -> tuple[Array, Array]:
        """A finished realization as its file has it, and as it comes out now."""
        settings, made = self.job.settings, dict[int, Grids]()
        with self.reporter.progress(f"checking realization {index}", model.work) as progress:
            make = sampler(model, settings.seed)
            ensemble.run(model, make, made.__setitem__, [index], self.threads, progress, settings.scheduler)
        with holding_warnings():
            return self._read_grid("sg", index, model.shape), made[index]["sg"]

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
        """Make and write the realizations not yet finished, and the overview and the summary if they are wanted.

        A saved model has no `image`. `observe` sees the grids of every realization, from any thread. `make` is for
        a realization of more grids than the model's sample: those of `tags`, which take `extra_bytes`.
        """
        settings, observers, previews = self.job.settings, [observe] if observe else [], list[str]()
        make, overviews = make or sampler(model, settings.seed), self._overviews(image, hard)

        def show(index: int, grids: Grids) -> None:
            for number, overview in enumerate(overviews.values()):
                overview.add(index, self._variable(grids, number))

        observers += [show] * bool(overviews)
        for index in map(int, self._finished) if observers else ():
            kept = {tag: self._read_grid(tag, index, model.shape) for tag in tags}
            for observer in observers:
                observer(index, kept)

        def take(index: int, grids: Grids) -> None:
            if self.is_writing:
                self._write(index, grids, image.name if image else "value")
            for observer in observers:
                observer(index, grids)
            if index == self.indices[0] and self.reporter.level >= 1:
                previews.append(f"Realization {index}:\n{preview(self._variable(grids), self.place.is_placed)}")

        wanted = [i for i in self.indices if str(i) not in self._finished] if self._finished else self.indices
        with self.reporter.progress("simulating", model.work * len(wanted)) as progress:
            if made := self._made:
                run_tasks(lambda index, _: take(index, made[index]), wanted, self.threads)
            else:
                ensemble.run(model, make, take, wanted, self.threads, progress, settings.scheduler, extra_bytes)
        for text in previews:
            self.reporter.say(text, level=1)
        for tag, overview in overviews.items():
            self.write_bytes(tag, "png", overview.render())
        if settings.summary and self.is_writing:
            self._summarize(model.shape, image)

    def _overviews(self, image: Grid | None, hard: CellData | None) -> dict[str, "Overview"]:
        """One for each variable, by the tag in its file's name. The image, the data and the names are the first's."""
        if not (self.has_overview and self.is_writing):
            return {}
        from ...plotting import Overview

        frame = self.frame(image)
        return {"overview": Overview(image, self.indices, hard, frame)} | {
            f"{word}_overview": Overview(None, self.indices, None, frame._replace(names={}))
            for word in file_words(self.variables)[1:]
        }

    def _write(self, index: int, grids: Grids, name: str) -> None:
        checksums = {
            os.path.basename(path): record.checksum(path)
            for tag, grid in grids.items()
            for path in self._write_grid(tag, index, grid, name if tag == "sg" else tag)
        }
        with self._lock:
            record.note_realization(self.slice_path("run", "json"), index, checksums)
            self._finished[str(index)] = checksums

    def _summarize(self, shape: tuple[int, ...], image: Grid | None) -> None:
        """From the files and in their order, so that it is the same whenever and wherever they were made."""
        from ...formats.runs.summary import write_summary
        from ...summaries import Summarizer

        is_continuous = image is not None and not is_categorical(*value_counts(image.values))
        start = f"{self.stem}_" + f"from_{self.indices[0]}_" * bool(self.indices[0])
        starts = [f"{start}{word}_" for word in file_words(self.variables)] if len(self.variables) > 1 else [start]
        with ExitStack() as stack, self.reporter.progress("summarizing", len(self.indices), "grids") as progress:
            parts = [
                stack.enter_context(Summarizer((is_continuous and not k) or None, os.path.dirname(self.stem) or "."))
                for k in range(len(starts))
            ]
            for index in self.indices:
                for part, values in zip(parts, self._read_grid("sg", index, shape).reshape(-1, *shape), strict=True):
                    part.add(values)
                progress(1)
            for number, (part, start) in enumerate(zip(parts, starts, strict=True)):
                summary, names = part.result(self.place.cell_size), NO_NAMES if number else self.names
                for path in write_summary(start, summary, self.indices, self.format, self.place, names):
                    self._summary.append(path)
                    for each in with_sidecars([path], self.place):
                        self.add_file(each)


def sampler(model: ensemble.Model, seed: int) -> Maker:
    return partial(_sample, model, seed)


def _sample(model: ensemble.Model, seed: int, index: int, progress: Progress) -> Grids:
    return {"sg": model.sample(seed, index, progress)}
