"""Runs a model's ensemble for a command, and leaves its files, its picture and its run record."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from .. import ensemble
from ..errors import blaming, counted
from ..formats import record
from ..formats.atomic import replacing
from ..formats.writer import write_grid
from ..grid import UNIT_GEOMETRY, Array, CellData, Geometry, Grid, size_text
from ..parallel import Progress
from .job import Job
from .preview import preview
from .reporting import Reporter

Maker = Callable[[int, Progress], Mapping[str, Array]]
"""Makes the grids of one realization, by the tag in their files' names. "sg" is the realization itself."""


class Results:
    """The files of one run. At debug level -2 nothing is written."""

    def __init__(self, job: Job, reporter: Reporter) -> None:
        self.job, self.reporter, self.files = job, reporter, list[str]()
        self.indices = range(job.values["first"], job.values["first"] + job.values["realizations"])
        self.stem = os.path.join(job.values["output"], os.path.basename(job.source))
        self.is_writing = reporter.level > -2

    def slice_path(self, tag: str, extension: str) -> str:
        """A file about the whole run. Slices of an ensemble that share a folder each get their own."""
        return f"{self.stem}_{tag}{f'_{self.indices[0]}' if self.indices[0] else ''}.{extension}"

    def check_format(self, shape: tuple[int, ...], labels: Array) -> None:
        """Refuse, before any work, a format that cannot hold the realizations."""
        if self.job.values["format"] == "png":
            from ..formats.images import check_png

            with blaming("--format png"):
                check_png(shape, labels, has_gaps=False)

    def write_grid(self, tag: str, number: int, values: Array, name: str) -> None:
        format = self.job.values["format"]
        format = "tif" if format == "png" and tag != "sg" else format  # a PNG holds no fractions
        # The readers of MPSlib's output need a GSLIB title of exactly three numbers.
        geometry = UNIT_GEOMETRY if format == "gslib" else geometry_of(self.job)
        if self.is_writing:
            write_grid(path := f"{self.stem}_{tag}_{number}.{format}", values, geometry=geometry, name=name)
            self.files.append(path)

    def write_bytes(self, tag: str, extension: str, content: bytes) -> None:
        if self.is_writing:
            with replacing(path := self.slice_path(tag, extension)) as file:
                file.write(content)
            self.files.append(path)

    @contextmanager
    def recorded(self, what: str) -> Iterator[None]:
        """Write the record first, so that an interrupted run keeps its seed, and mark it complete at the end."""
        job, path = self.job, self.slice_path("run", "json")
        entry = record.new_record(job.command, job.values, job.inputs)
        if self.is_writing:
            record.write_record(path, entry)
        if job.is_seed_fresh:
            self.reporter.note(f"Drew seed {job.values['seed']}.")
        yield
        names = sorted(map(os.path.basename, self.files), key=lambda name: (len(name), name))
        entry |= {"complete": True, "files": names, "warnings": self.reporter.warnings}
        if self.is_writing:
            record.write_record(path, entry)
        self.reporter.say(f"Wrote {what} to {job.values['output']} (seed {job.values['seed']}).")
        self.reporter.result(entry)

    def describe(self, shape: tuple[int, ...]) -> str:
        return f"{counted(len(self.indices), 'realization')} of {size_text(shape)} cells"

    def run(self, model: ensemble.Model, make: Maker, image: Grid | None, hard: CellData | None = None) -> None:
        """Make and write every realization, and the overview if one is wanted. A saved model has no `image`."""
        overview = None
        if self.job.values["plot"] and self.is_writing:
            from ..plotting import Overview

            overview = Overview(image and image.values, self.indices, hard)
        previews = []

        def make_and_write(index: int, progress: Progress) -> None:
            grids = make(index, progress)
            for tag, values in grids.items():
                self.write_grid(tag, index, values, tag if tag != "sg" else image.name if image else "value")
            if overview is not None:
                overview.add(index, grids["sg"])
            if index == self.indices[0] and self.reporter.level >= 1:
                previews.append(f"Realization {index}:\n{preview(grids['sg'])}")

        with self.reporter.progress("simulating", model.work * len(self.indices)) as progress:
            ensemble.run(model, make_and_write, self.indices, self.job.values["threads"], progress)
        for text in previews:
            self.reporter.say(text, level=1)
        if overview is not None:
            self.write_bytes("overview", "png", overview.render())


def geometry_of(job: Job) -> Geometry:
    return Geometry(job.values["origin"], job.values["cell-size"])
