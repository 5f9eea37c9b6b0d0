"""`mps match`."""

import os
import sys
from typing import Any

from ...errors import MpsError, counted, errors_about, warn
from ...formats.atomic import check_folder, write_bytes
from ...formats.parameters import kinds
from ...formats.parameters.kinds import Kind
from ...formats.parameters.settings import Heading, Setting, Settings
from ...formats.table import Holds
from ...formats.writer import format_of, write_grid
from ...grid import Array, number_text, numbers_text, shape_of, size_text, value_counts
from ...matching import Match, Matcher
from ...matching.matcher import METHODS
from ...matching.trials import Trial, draw_trials, error_of, window_shape
from ..command import job_command
from ..options import (
    TYPE,
)
from ..parameter_file import labelled_file
from ..reporting import Reporter
from ..running.job import output_folder
from ..running.settings import OVERWRITE, PLOT
from . import inputs
from .inputs import Image


def _parse_size(text: str) -> tuple[int, ...]:
    """A size, or a lone side, which is not the same as Nx1."""
    size: tuple[int, ...] = kinds.SIZE.parse(text)
    return size[:1] if text.strip().isdigit() else size


class _Drawing(Settings):
    templates = Setting(kinds.EXTENT, 1, "Without --template, how many to draw from the image.", "-n")
    known = Setting(inputs.KNOWN_SHARE, 0.3, "The share of a drawn template's cells that are known.")
    noise = Setting(kinds.SHARE, 0.0, "The share of its known cells that get a random value from the image.")


class MatchSettings(inputs.SearchSettings, _Drawing):
    basics = ("ti", "template", "method", "top", "plot")

    template = Setting(kinds.FILE, None, "The grid to look for, whose missing cells are unknown; by default drawn.")
    method = Setting(
        kinds.choice(*METHODS)._replace(metavar="NAME"),
        None,
        f"One of {', '.join(METHODS)}. By default best-bsad for categories, and best-sad otherwise.",
    )
    threshold = Setting(
        kinds.real(0),
        None,
        "The highest score for a skip- method (by default 2% of the known cells, times the image's range for SAD "
        "and SSD), or the largest entropy difference for cfe (1.1).",
    )
    top = Setting(kinds.EXTENT._replace(metavar="K"), 1, "List the K best positions.")
    center = Setting(kinds.SWITCH, False, "Subtract the image's mean from the image and the template.")
    template_size = Setting(
        Kind(kinds.SIZE.metavar, _parse_size, kinds.SIZE.show),
        None,
        "The size of drawn templates, by default a tenth of the image's mean side; one number gives a square or cube. "
        "Also the size of a template whose file does not state it.",
    )
    score_map = Setting(
        kinds.OUTPUT_FILE, None, "Write the score of every position to this grid file.", heading=Heading.RESULTS
    )
    plot = PLOT.but(help="Also draw the template, its match and their place, as a PNG.")
    template_dtype = Setting(TYPE, None, "Read the template as a raw volume of this type.", heading=Heading.READING)
    overwrite = OVERWRITE


_EXAMPLE = {"ti": "TI/texture.dat", "method": "best-sad", "known": 0.3, "noise": 0.1}


@job_command(MatchSettings, labelled_file(MatchSettings, _EXAMPLE, "texture"))
def match(reporter: Reporter, settings: MatchSettings) -> None:
    """Find where a template fits best in an image.

    Prints the position of the template's first corner, as x, y, z from 0, and its score. If the method accepts
    no position, it says "no match" and exits with code 1. With no --template, templates are drawn from the
    image, and the answers are checked against the truth.

    The scores are sad (sum of absolute differences), bsad (number of unequal cells), ssd (sum of squared
    differences), cc (sum of products) and ncc (correlation coefficient). A best- method finds the same answer
    sooner, and nn is a tree search for ssd. A skip- method accepts only scores up to --threshold, and cfe only
    windows of similar entropy.

    PARAMS is a parameter file from `mps init match`. Flags win over it, and can replace it.

    \b
    Example:
      mps generate texture --size 160x160 -o texture.gslib
      mps match --ti texture.gslib --method ssd --template-size 30 --noise 10% -n 5 --plot
    """
    _check(settings)
    image = inputs.load_image(settings, reporter)
    matcher = image.matcher(settings.overlap, settings.center)
    method = settings.method or matcher.default_method
    is_random = settings.template is None or method == "cfe"
    if is_random:
        settings = inputs.with_noted_seed(settings, reporter)
    trials = [] if settings.template else _draw(settings, image)
    templates = [trial.template for trial in trials] or [_load_template(settings, image)]
    with errors_about(settings.template or image.path):
        best, found = _search(matcher, templates, method, settings, reporter)
    if method == "ncc" and not trials and all(len(value_counts(each)[0]) <= 1 for each in templates[0]):
        warn(f"{settings.template}: all known cells are equal, so ncc scores every position 0; use another method")

    result = {"method": method, **_entry(found[0]), "matches": list(map(_entry, best))}
    result["seed"] = settings.seed if is_random else None
    result["files"] = _write(matcher, image, templates[0], method, best, trials, settings)
    reporter.say(f"method: {method}")
    if len(trials) <= 1 or settings.top > 1:
        _show_matches(best, settings.top, reporter)
    if trials:
        result |= _judge(image, trials, found, settings, reporter)
    for file in result["files"]:
        reporter.say(f"Wrote {file}.")
    reporter.result(result)
    if not any(found):
        reporter.note(_why_no_match(method))
        sys.exit(1)


def _check(settings: MatchSettings) -> None:
    if settings.template and not settings.ti:
        raise MpsError("--template needs an image to search; give --ti")
    if settings.template and (
        given := [setting.name for setting in _Drawing.declared if setting.name in settings.flagged]
    ):
        raise MpsError(f"--{given[0]} is for drawn templates; leave it out, or leave out --template")
    if settings.threshold is not None and METHODS[settings.method or "sad"][1] not in ("threshold", "entropy"):
        raise MpsError("--threshold is for cfe and the skip- methods; leave it out, or give one of them as --method")
    if settings.plot:
        check_folder(output_folder(settings, settings.output))
    if target := settings.score_map:
        if Holds.FRACTIONS not in (format := format_of(target)).holds:
            raise MpsError(f"a {format.name.upper()} cannot hold scores; end {target} in .gslib, .npy, .tif or .vti")
        for source in filter(None, (settings.ti, settings.template)):
            if os.path.realpath(source) == os.path.realpath(target):
                raise MpsError(f"--score-map would overwrite the input {source}; give another name")


def _load_template(settings: MatchSettings, image: Image) -> Array:
    size = (*settings.template_size, 1, 1)[:3] if settings.template_size else None
    options = settings.data_options("template")._replace(size=size, dtype=settings.template_dtype)
    return inputs.load_template(str(settings.template), options, image)


def _draw(settings: MatchSettings, image: Image) -> list[Trial]:
    whole, size = image.values.shape[1:], settings.template_size
    if size is None:
        shape = window_shape(whole, 0.1)
    elif len(size) == 1 and max(whole) > 1:
        shape = tuple(size[0] if extent > 1 else 1 for extent in whole)
    else:
        shape = (1,) * (len(whole) - len(shape_of(size))) + shape_of(size)
    with errors_about(image.path):
        return draw_trials(image.values, shape, settings.known, settings.noise, settings.seed, settings.templates)


def _search(
    matcher: Matcher, templates: list[Array], method: str, settings: MatchSettings, reporter: Reporter
) -> tuple[list[Match], list[Match | None]]:
    """The first template's best matches, and every template's best one."""
    options: dict[str, Any] = {"threshold": settings.threshold, "seed": settings.seed}
    best = matcher.find_top(templates[0], settings.top, method, **options)
    found = [best[0] if best else None]
    if rest := templates[1:]:
        with reporter.progress("matching", len(rest) * rest[0].size) as progress:
            found += matcher.find_each(
                rest, method, threads=settings.threads, progress=lambda n: progress(n * rest[0].size), **options
            )
    return best, found


def _xyz(index: tuple[int, ...]) -> list[int]:
    return [*reversed(index), 0, 0][:3]


def _entry(match: Match | None) -> dict[str, Any]:
    return {"position": match and _xyz(match.index), "score": match and match.score}


def _show_matches(best: list[Match], top: int, reporter: Reporter) -> None:
    if not best:
        reporter.say("no match")
    elif top == 1:
        reporter.say(f"position: {numbers_text(_xyz(best[0].index))}\nscore: {number_text(best[0].score)}")
    else:
        reporter.say("\n".join(f"{rank}. {_line(match)}" for rank, match in enumerate(best, 1)))


def _line(match: Match | None) -> str:
    return f"position: {numbers_text(_xyz(match.index))}  score: {number_text(match.score)}" if match else "no match"


def _judge(
    image: Image, trials: list[Trial], found: list[Match | None], settings: MatchSettings, reporter: Reporter
) -> dict[str, Any]:
    rows: list[dict[str, Any]] = [
        _entry(match) | {"truth": _xyz(trial.corner), "error": error_of(image.values, trial, match)}
        for trial, match in zip(trials, found, strict=True)
    ]
    error = sum(row["error"] for row in rows) / len(rows)
    if len(rows) == 1:
        reporter.say(f"truth: {numbers_text(rows[0]['truth'])}")
    else:
        for number, (row, match) in enumerate(zip(rows, found, strict=True)):
            reporter.say(
                f"template {number}: {_line(match)}  truth: {numbers_text(row['truth'])}  error: {row['error']:.1f}%"
            )
    reporter.say(
        f"error: {error:.1f}% over {counted(len(rows), 'drawn template')} of {size_text(trials[0].template.shape[1:])} "
        f"cells, {100 * settings.known:g}% known, {100 * settings.noise:g}% noise"
    )
    return {"truth": rows[0]["truth"], "error": error, "templates": rows}


def _write(
    matcher: Matcher,
    image: Image,
    template: Array,
    method: str,
    best: list[Match],
    trials: list[Trial],
    settings: MatchSettings,
) -> list[str]:
    files = []
    if path := settings.score_map:
        scores = matcher.score_map(template, method, threshold=settings.threshold)
        write_grid(path, scores, geometry=image.geometry, name=method)
        files.append(path)
    if settings.plot:
        from ...plotting import Frame
        from ...plotting.matches import match_picture

        corners, truth = [match.index for match in best], trials[0].corner if trials else None
        frame = Frame(image.geometry, image.is_picture, image.categories)
        picture = match_picture(image.values[0], template[0], corners, truth, method, frame)
        write_bytes(path := f"{inputs.output_stem(settings, image)}_match.png", picture)
        files.append(path)
    return files


def _why_no_match(method: str) -> str:
    if METHODS[method][1] == "threshold":
        return f"There is no match within the threshold; raise --threshold, or use best-{method.removeprefix('skip-')}."
    if method == "cfe":
        return "There is no match among the windows of like entropy; raise --threshold, or use best-sad."
    return "There is no match, since too few known cells of the image lie under the template; lower --overlap."
