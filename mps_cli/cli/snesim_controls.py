"""SNESIM's controls beyond MPSlib's: target proportions, repair, zones and `--quality`."""

from collections.abc import Sequence
from typing import Any

from ..errors import MpsError, blaming, counted
from ..formats import settings as kinds
from ..formats.dataset import ReadOptions
from ..formats.settings import Kind, Setting
from ..grid import Array, Grid, numbers_text, size_of, value_counts
from ..sequential.proportions import MAX_STRENGTH
from ..sequential.snesim import DEFAULT_REPAIR_NODES, DEFAULT_STRENGTH
from ..sequential.zones import Zone
from .job import Job
from .reporting import Reporter

_SHARES = Kind(
    "image|A,B,...",
    lambda text: "image" if text.lower() == "image" else kinds.LABELS.parse(text),
    lambda value: value if isinstance(value, str) else numbers_text(value, ","),
)
_FACTORS = Kind("S|SX,SY[,SZ]", kinds.LABELS.parse, lambda factors: numbers_text(factors, ","))
_TARGETS = ("proportions", "layer-proportions", "proportion-map")

CONTROL_SETTINGS = [
    Setting(
        "quality",
        kinds.choice("standard", "high"),
        "standard",
        "High picks the template, levels, proportion control and repair from the image.",
    ),
    Setting(
        "proportions",
        _SHARES,
        None,
        "Steer toward the image's proportions, or toward these, for the ascending categories.",
    ),
    Setting(
        "layer-proportions",
        kinds.FILE,
        None,
        "Steer toward a table with a row for each layer and a column for each category.",
    ),
    Setting(
        "proportion-map", kinds.OPTIONAL_FILES, None, "Steer toward proportions for each cell, laid out like soft data."
    ),
    Setting(
        "proportion-strength",
        kinds.real(0, MAX_STRENGTH),
        DEFAULT_STRENGTH,
        "How hard to steer. Giving it alone steers toward the image.",
    ),
    Setting(
        "skip-conflicts", kinds.SWITCH, False, "Pass over a conflicting node, in place of dropping all farther ones."
    ),
    Setting("repair-passes", kinds.whole(0, 1000), 0, "How often to draw again around patterns that the image lacks."),
    Setting("repair-nodes", kinds.whole(1, 250), DEFAULT_REPAIR_NODES, "How many nearest nodes make such a pattern."),
    Setting(
        "balance-passes",
        kinds.whole(0, 1000),
        0,
        "How often to shift borders by a cell, toward the image's pattern frequencies.",
    ),
    Setting(
        "regions",
        kinds.FILE,
        None,
        "A map whose ascending labels choose among the --ti, --rotation and --scaling given.",
    ),
    Setting(
        "rotation",
        kinds.REAL._replace(metavar="DEGREES"),
        None,
        "Turn the image from x toward y; once, or once for each region.",
        repeats=True,
    ),
    Setting("scaling", _FACTORS, None, "Stretch the image; once, or once for each region.", repeats=True),
]


def apply_quality(job: Job, declared: Sequence[Setting], image: Array, reporter: Reporter) -> None:
    """Put the choices of `--quality high` in place of all settings but those given by a flag or a label."""
    from ..sequential.quality import high_quality

    chosen = {name.replace("_", "-"): value for name, value in high_quality(image).items()}
    chosen["template"] = (size_of(chosen["template"]),) * 2
    if any(job.values[name] not in (None, "image") for name in _TARGETS):
        # Other proportions need a firm hand, and balancing would pull them back to the image's.
        chosen = {name: value for name, value in chosen.items() if not name.startswith(("proportion", "balance"))}
    chosen = {name: value for name, value in chosen.items() if name not in job.explicit}
    job.values.update(chosen)
    flags = [
        f"--{setting.name}" + ("" if setting.kind is kinds.SWITCH else f" {setting.kind.show(chosen[setting.name])}")
        for setting in declared
        if setting.name in chosen
    ]
    reporter.say(f"Quality high chose: {' '.join(flags)}")


def read_targets(job: Job, shape: tuple[int, ...], labels: Array, options: ReadOptions) -> Any:
    values = job.values
    if len(given := [f"--{name}" for name in _TARGETS if values[name] is not None]) > 1:
        raise MpsError(f"{' and '.join(given)} each set the target proportions; give one")
    if not values["layer-proportions"] and not values["proportion-map"]:
        return "image" if not given and "proportion-strength" in job.explicit else values["proportions"]
    from ..formats.proportions import read_layer_proportions, read_proportion_map

    if values["layer-proportions"]:
        return read_layer_proportions(values["layer-proportions"], size_of(shape)[2], labels, options)
    return read_proportion_map(values["proportion-map"], shape, job.geometry, labels, options)


def read_zones(job: Job, images: Sequence[Grid], options: ReadOptions) -> tuple[Array | None, list[Zone]]:
    from ..formats.reader import load_grid

    values, regions, count = job.values, None, 1
    if values["regions"]:
        regions = load_grid(values["regions"], options).values
        count = len(value_counts(regions)[0])
    lists: dict[str, Sequence[Any]] = {
        "ti": [image.values for image in images],
        "rotation": values["rotation"] or [0.0],
        "scaling": [factors[::-1] for factors in values["scaling"] or [(1.0,)]],
    }
    for name, given in lists.items():
        if len(given) not in (1, count):
            with blaming(values["regions"] or "without --regions"):
                raise MpsError(
                    f"there are {counted(count, 'region')}, but {len(given)} of --{name}; give one, or one for each"
                )
    return regions, [Zone(*(given[i % len(given)] for given in lists.values())) for i in range(count)]
