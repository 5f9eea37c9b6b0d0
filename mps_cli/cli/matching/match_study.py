"""`mps match-study`."""

import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from statistics import fmean
from typing import TypeVar

from ...errors import MpsError, counted
from ...formats.atomic import check_folder, write_bytes
from ...formats.parameters import kinds
from ...formats.parameters.kinds import Kind
from ...formats.parameters.settings import Setting
from ...grid import size_text
from ...matching.matcher import METHODS
from ...matching.study import Row, default_sizes, plan, run_study
from ..command import job_command
from ..parameter_file import labelled_file
from ..reporting import Reporter, aligned
from ..running.job import input_files, output_folder
from ..running.lone import lone_run
from ..running.settings import OVERWRITE, PLOT, Seeded
from . import inputs

Value = TypeVar("Value")


def _list_of(kind: Kind[Value], metavar: str) -> Kind[tuple[Value, ...]]:
    """Distinct values. Semicolons between them leave the comma free to mark decimals."""

    def parse(text: str) -> tuple[Value, ...]:
        words = re.split(";" if ";" in text else r"\s*,\s*|\s+(?![\s%])", text.strip(" ;"))
        return tuple(dict.fromkeys(kind.parse(word.strip()) for word in words))

    return Kind(f"{metavar},...", parse, lambda values: ",".join(map(kind.show, values)), kind.choices)


class StudySettings(inputs.SearchSettings):
    basics = ("ti", "methods", "templates", "seed", "output")

    methods = Setting(_list_of(kinds.choice(*METHODS), "NAME"), tuple(METHODS), "The methods to compare.")
    templates = Setting(kinds.EXTENT, 50, "How many templates to draw for each case.", "-n")
    sizes = Setting(
        _list_of(kinds.EXTENT, "N"),
        None,
        "The templates' sides; by default 5, 10, 15 and 20% of the image's mean side, or 2.5, 5, 10 and 15% if "
        "that is 400 or more.",
    )
    known = Setting(_list_of(inputs.KNOWN_SHARE, "SHARE"), (0.1, 0.2, 0.3, 0.4, 0.5), "The shares of known cells.")
    noise = Setting(_list_of(kinds.SHARE, "SHARE"), (0.0, 0.05, 0.1, 0.15, 0.2), "The shares of noisy cells.")
    base_size = Setting(kinds.EXTENT, None, "The side while the shares vary; by default the second of the sizes.")
    base_known = Setting(
        inputs.KNOWN_SHARE,
        None,
        "The known share while size or noise varies; by default 0.3 for size and 0.2 for noise.",
    )
    threads = Seeded.threads.but(default=1)
    plot = PLOT.but(default=True, help="Draw error, time and memory, as a PNG.")
    overwrite = OVERWRITE


_EXAMPLE = {"ti": "TI/texture.dat", "templates": 50}


@job_command(StudySettings, labelled_file(StudySettings, _EXAMPLE, "texture"))
def match_study(reporter: Reporter, settings: StudySettings) -> None:
    """Compare the template matching methods on an image.

    Draws templates, and varies their size, their known share and their noise in turn, on the raw and on the
    centered image. Prints each method's error, relative time and memory, and writes them as CSV and as plots.

    PARAMS is a parameter file from `mps init match-study`. Flags win over it, and can replace it.

    \b
    Example:
      mps generate texture --size 160x160 -o texture.gslib
      mps match-study --ti texture.gslib --methods sad,cc,cfe,best-sad -n 10 --seed 1
    """
    check_folder(output_folder(settings, settings.output))
    image = inputs.load_image(settings, reporter)
    shape, count, methods = image.values.shape[1:], settings.templates, settings.methods
    sizes = sorted(settings.sizes or default_sizes(shape))
    base_size = settings.base_size or sizes[:2][-1]
    if (largest := max(*sizes, base_size)) > max(shape):
        raise MpsError(f"a template of side {largest} does not fit in {size_text(shape)} cells; give smaller sizes")
    make_matcher = partial(image.matcher, settings.overlap)
    make_matcher(False)  # a bad image is refused before anything is written
    cases = plan(sizes, sorted(settings.known), sorted(settings.noise), base_size, settings.base_known)
    settings = inputs.with_noted_seed(settings.resolved(sizes=sizes, base_size=base_size), reporter)
    stem = f"{inputs.output_stem(settings, image)}_study"
    cells, seed, threads = image.values.size, settings.seed, settings.threads
    with lone_run("match-study", f"{stem}.json", settings, input_files(settings), reporter) as run:
        with reporter.progress("matching", 2 * len(cases) * len(methods) * count * cells) as bar:
            rows = list(
                run_study(image.values, make_matcher, cases, methods, count, seed, threads, lambda n: bar(n * cells))
            )
        for extension, content in _contents(rows, os.path.basename(image.path), settings.plot).items():
            run.files.append(os.path.join(run.folder, f"{os.path.basename(stem)}.{extension}"))
            write_bytes(run.files[-1], content)
    for varied in ("size", "known", "noise"):
        reporter.say(_table([row for row in rows if row.varied == varied], methods))
    reporter.say(f"Wrote {' and '.join(run.files)} ({counted(count, 'template')} a case, seed {seed}).")
    reporter.result(run.record | {"rows": [row._asdict() for row in rows]})


def _contents(rows: Sequence[Row], title: str, has_picture: bool) -> dict[str, bytes]:
    """The study's files, by extension."""
    lines = [Row._fields, *([f"{v:.6g}" if isinstance(v, float) else str(v).lower() for v in row] for row in rows)]
    contents = {"csv": "".join(",".join(line) + "\n" for line in lines).encode()}
    if has_picture:
        from ...plotting.matches import study_picture

        contents["png"] = study_picture(rows, title)
    return contents


def _table(rows: Sequence[Row], methods: Sequence[str]) -> str:
    """One sweep: a line for each method, and columns for each case."""
    first = rows[0]
    names: dict[str, Callable[[Row], str]] = {
        "size": lambda row: f"side {row.size}",
        "known": lambda row: f"{100 * row.known:g}% known",
        "noise": lambda row: f"{100 * row.noise:g}% noise",
    }
    fixed = ", ".join(name(first) for varied, name in names.items() if varied != first.varied)
    lines = [["method", *dict.fromkeys(map(names[first.varied], rows)), "relative time", "ms", "MB"]]
    for method in methods:
        own = [row for row in rows if row.method == method]
        errors = [
            f"{raw.error_percent:.1f} / {centered.error_percent:.1f}"
            for raw, centered in zip(own[::2], own[1::2], strict=True)
        ]
        costs = [
            f"{fmean(row.relative_time for row in own):.1f}",
            f"{1e3 * fmean(row.seconds for row in own):.3f}",
            f"{max(row.peak_bytes for row in own) / 1e6:.1f}",
        ]
        lines.append([method, *errors, *costs])
    return f"Error in %, raw / centered ({fixed}), with mean time and peak memory:\n{aligned(lines)}\n"
