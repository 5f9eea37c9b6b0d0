"""`mps match-study`."""

import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from statistics import fmean
from typing import Any

from ..errors import MpsError, counted
from ..formats import record
from ..formats import settings as kinds
from ..formats.atomic import write_bytes
from ..formats.settings import Kind, Setting
from ..grid import size_text
from ..matching.matcher import METHODS
from ..matching.study import Row, default_sizes, plan, run_study
from . import match_inputs as inputs
from .command import job_command
from .job import gather_settings, labelled_file
from .options import Flags, reading_settings
from .reporting import Reporter, aligned


def _list_of(kind: Kind, metavar: str) -> Kind:
    """Distinct values. Semicolons between them leave the comma free to mark decimals."""

    def parse(text: str) -> tuple[Any, ...]:
        words = re.split(";" if ";" in text else r"\s*,\s*|\s+(?![\s%])", text.strip(" ;"))
        return tuple(dict.fromkeys(kind.parse(word.strip()) for word in words))

    return Kind(f"{metavar},...", parse, lambda values: ",".join(map(kind.show, values)), kind.choices)


SETTINGS = [
    inputs.TI,
    Setting("methods", _list_of(kinds.choice(*METHODS), "NAME"), tuple(METHODS), "The methods to compare."),
    Setting("templates", kinds.EXTENT, 50, "How many templates to draw for each case.", "-n"),
    Setting(
        "sizes",
        _list_of(kinds.EXTENT, "N"),
        None,
        "The templates' sides; by default 5, 10, 15 and 20% of the image's mean side, or 2.5, 5, 10 and 15% if "
        "that is 400 or more.",
    ),
    Setting("known", _list_of(inputs.KNOWN_SHARE, "SHARE"), (0.1, 0.2, 0.3, 0.4, 0.5), "The shares of known cells."),
    Setting("noise", _list_of(kinds.SHARE, "SHARE"), (0.0, 0.05, 0.1, 0.15, 0.2), "The shares of noisy cells."),
    Setting("base-size", kinds.EXTENT, None, "The side while the shares vary; by default the second of the sizes."),
    Setting(
        "base-known",
        inputs.KNOWN_SHARE,
        None,
        "The known share while size or noise varies; by default 0.3 for size and 0.2 for noise.",
    ),
    *inputs.MATCHER_SETTINGS,
    inputs.SEED,
    inputs.THREADS._replace(default=1),
    inputs.PLOT._replace(default=True, help="Draw error, time and memory, as a PNG."),
    inputs.OUTPUT,
    *reading_settings("ti-"),
]
_EXAMPLE = {"ti": "TI/texture.dat", "templates": 50}


@job_command(SETTINGS, labelled_file(SETTINGS, _EXAMPLE, "texture"))
def match_study(reporter: Reporter, flags: Flags, path: str | None) -> None:
    """Compare the template matching methods on an image.

    Draws templates, and varies their size, their known share and their noise in turn, on the raw and on the
    centered image. Prints each method's error, relative time and memory, and writes them as CSV and as plots.

    PARAMS is a parameter file from `mps init match-study`. Flags win over it, and can replace it.

    \b
    Example:
      mps match-study params/match_study.txt
      mps match-study --ti TI/texture.dat --methods sad,cc,cfe,best-sad -n 10 --seed 1
    """
    values = gather_settings(SETTINGS, flags, path, reporter)
    image = inputs.load_image(values, reporter)
    shape, count, methods = image.values.shape[1:], values["templates"], values["methods"]
    sizes = values["sizes"] = sorted(values["sizes"] or default_sizes(shape))
    values["base-size"] = values["base-size"] or sizes[:2][-1]
    if (largest := max(*sizes, values["base-size"])) > max(shape):
        raise MpsError(f"a template of side {largest} does not fit in {size_text(shape)} cells; give smaller sizes")
    make_matcher = partial(image.matcher, values["overlap"])
    make_matcher(False)  # a bad image is refused before anything is written
    cases = plan(sizes, sorted(values["known"]), sorted(values["noise"]), values["base-size"], values["base-known"])
    inputs.settle_seed(values, reporter)
    stem = f"{inputs.output_stem(values, flags, image)}_study"
    entry = record.new_record("match-study", values, filter(None, (path, values["ti"])))
    record.write_record(f"{stem}.json", entry)

    cells = image.values.size
    with reporter.progress("matching", 2 * len(cases) * len(methods) * count * cells) as bar:
        seed, threads = values["seed"], values["threads"]
        rows = list(
            run_study(image.values, make_matcher, cases, methods, count, seed, threads, lambda n: bar(n * cells))
        )

    lines = [Row._fields, *([f"{v:.6g}" if isinstance(v, float) else str(v).lower() for v in row] for row in rows)]
    contents = {f"{stem}.csv": "".join(",".join(line) + "\n" for line in lines).encode()}
    if values["plot"]:
        from ..plotting.matches import study_picture

        contents[f"{stem}.png"] = study_picture(rows, os.path.basename(image.path))
    for name, content in contents.items():
        write_bytes(name, content)
    entry |= {"complete": True, "files": list(map(os.path.basename, contents)), "warnings": reporter.warnings}
    record.write_record(f"{stem}.json", entry)
    for varied in ("size", "known", "noise"):
        reporter.say(_table([row for row in rows if row.varied == varied], methods))
    reporter.say(f"Wrote {' and '.join(contents)} ({counted(count, 'template')} a case, seed {seed}).")
    reporter.result(entry | {"rows": [row._asdict() for row in rows]})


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
