"""Runs a model's ensemble for a command, and leaves its files, its picture and its run record."""

import os
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from .. import ensemble
from ..errors import blaming, counted
from ..formats import record
from ..formats.atomic import write_bytes
from ..formats.reader import read_grid
from ..formats.writer import write_grid
from ..grid import UNIT_GEOMETRY, Array, CellData, Grid, size_text
from ..parallel import Progress
from .job import Job
from .preview import preview
from .reporting import Reporter

Grids = Mapping[str, Array]
"""The grids of one realization, by the tag in their files' names. "sg" is the realization itself."""

Maker = Callable[[int, Progress], Grids]
"""It may be sent to a cluster, so it has no side effects."""


class Results:
    """The files of one run. At debug level -2 nothing is written."""

    def __init__(self, job: Job, reporter: Reporter) -> None:
        self.job, self.reporter, self.files = job, reporter, list[str]()
        self.indices, self.stem = job.indices, job.stem
        self.is_writing = reporter.level > -2
        self._finished: dict[str, dict[str, str | None]] = {}
        self._lock = threading.Lock()

    def slice_path(self, tag: str, extension: str) -> str:
        """A file about the whole run. Slices of an ensemble that share a folder each get their own."""
        return f"{self.stem}_{tag}{f'_{self.indices[0]}' if self.indices[0] else ''}.{extension}"

    def check_format(self, shape: tuple[int, ...], labels: Array) -> None:
        """Refuse, before any work, a format that cannot hold the realizations."""
        if self.job.values["format"] == "png":
            from ..formats.images import check_png

            with blaming("--format png"):
                check_png(shape, labels, has_gaps=False)

    def write_grid(self, tag: str, number: int, values: Array, name: str) -> str:
        format = self.job.values["format"]
        format = "tif" if format == "png" and tag != "sg" else format  # a PNG holds no fractions
        # The readers of MPSlib's output need a GSLIB title of exactly three numbers.
        geometry = UNIT_GEOMETRY if format == "gslib" else self.job.geometry
        path = f"{self.stem}_{tag}_{number}.{format}"
        if self.is_writing:
            write_grid(path, values, geometry=geometry, name=name)
            self.files.append(path)
        return path

    def write_bytes(self, tag: str, extension: str, content: bytes) -> None:
        if self.is_writing:
            write_bytes(path := self.slice_path(tag, extension), content)
            self.files.append(path)

    @contextmanager
    def recorded(self, what: str) -> Iterator[None]:
        """`recording`, and then the report of what was written."""
        with self.recording() as entry:
            kept = len(self._finished)
            yield
        resumed = f"; {kept:,} kept from before" if kept else ""
        self.reporter.say(f"Wrote {what} to {self.job.values['output']} (seed {entry['seed']}{resumed}).")
        self.reporter.result(entry)

    @contextmanager
    def recording(self) -> Iterator[record.Record]:
        """Write the record first, so that an interrupted run keeps its seed, and mark it complete at the end."""
        job, path = self.job, self.slice_path("run", "json")
        entry = record.new_record(job.command, job.values, job.inputs)
        if job.values.get("resume"):
            from ..formats.resume import finished

            entry["realizations"] = finished(self.stem, self.indices, entry)
        self._finished, kept = entry["realizations"], len(entry["realizations"])
        self.files += [name for files in self._finished.values() for name in files]
        if self.is_writing:
            record.write_record(path, entry, is_new_run=not kept)
        if job.is_seed_fresh:
            self.reporter.note(f"Drew seed {job.values['seed']}.")
        yield entry
        entry |= {
            "complete": True,
            "realizations": dict(sorted(self._finished.items(), key=lambda item: int(item[0]))),
            "files": sorted(map(os.path.basename, self.files), key=lambda name: (len(name), name)),
            "warnings": self.reporter.warnings,
        }
        if self.is_writing:
            record.write_record(path, entry)

    def describe(self, shape: tuple[int, ...]) -> str:
        return f"{counted(len(self.indices), 'realization')} of {size_text(shape)} cells"

    def run(
        self,
        model: ensemble.Model,
        image: Grid | None,
        hard: CellData | None = None,
        observe: Callable[[int, Grids], object] | None = None,
        make: Maker | None = None,
    ) -> None:
        """Make and write the realizations not yet finished, and the overview if one is wanted.

        A saved model has no `image`. `observe` sees the grids of every realization, from any thread. `make` is for
        a realization of more grids than the model's sample.
        """
        values, observers, previews = self.job.values, [observe] if observe else [], list[str]()
        make, overview = make or partial(_sample, model, values["seed"]), None
        if values["plot"] and self.is_writing:
            from ..plotting import Overview

            overview = Overview(image and image.values, self.indices, hard)
            observers.append(lambda index, grids: overview.add(index, grids["sg"]))
        for number, files in self._finished.items():
            for observer in observers:
                observer(int(number), self._read(files))

        def take(index: int, grids: Grids) -> None:
            self._write(index, grids, image.name if image else "value")
            for observer in observers:
                observer(index, grids)
            if index == self.indices[0] and self.reporter.level >= 1:
                previews.append(f"Realization {index}:\n{preview(grids['sg'])}")

        wanted = [i for i in self.indices if str(i) not in self._finished] if self._finished else self.indices
        with self.reporter.progress("simulating", model.work * len(wanted)) as progress:
            ensemble.run(model, make, take, wanted, values["threads"], progress, values.get("scheduler"))
        for text in previews:
            self.reporter.say(text, level=1)
        if overview is not None:
            self.write_bytes("overview", "png", overview.render())

    def _write(self, index: int, grids: Grids, name: str) -> None:
        paths = [self.write_grid(tag, index, grid, name if tag == "sg" else tag) for tag, grid in grids.items()]
        if self.is_writing:
            checksums = {os.path.basename(path): record.checksum(path) for path in paths}
            with self._lock:
                record.note_realization(self.slice_path("run", "json"), index, checksums)
                self._finished[str(index)] = checksums

    def _read(self, files: Mapping[str, object]) -> Grids:
        folder = os.path.dirname(self.stem)
        return {name.split("_")[-2]: read_grid(os.path.join(folder, name)).values for name in files}


def _sample(model: ensemble.Model, seed: int, index: int, progress: Progress) -> Grids:
    return {"sg": model.sample(seed, index, progress)}
