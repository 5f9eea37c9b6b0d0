"""SNESIM's controls beyond MPSlib's: target proportions, repair and `--quality`."""

from typing import Any, TypeVar

import numpy as np

from ...errors import MpsError
from ...formats.parameters import kinds
from ...formats.parameters.settings import Heading, Passed, Setting
from ...grid import Array, numbers_text, size_of
from ...sequential import choices
from ...sequential.snesim.model import Snesim
from ..reporting import Reporter
from . import targets
from .sequential import SequentialSettings
from .zones import ZoneSettings


class ControlSettings(SequentialSettings, targets.TargetSettings, ZoneSettings):
    quality = Setting(
        kinds.choice("standard", "high"),
        "standard",
        "High takes longer, and fits the template, grids, proportions and repair to the image.",
    )
    proportion_strength = Passed(
        Snesim,
        kinds.real(*choices.STRENGTH),
        "How hard to steer. Giving it alone steers toward the image.",
        heading=Heading.PROPORTIONS,
    )
    skip_conflicts = Passed(
        Snesim, kinds.SWITCH, "Pass over a conflicting node, in place of dropping all farther ones."
    )
    repair_passes = Passed(
        Snesim, kinds.whole(*choices.PASSES), "How often to draw again around patterns that the image lacks."
    )
    repair_nodes = Passed(Snesim, kinds.whole(*choices.REPAIR_NODES), "How many nearest nodes make such a pattern.")
    balance_passes = Passed(
        Snesim,
        kinds.whole(*choices.PASSES),
        "How often to shift borders by a cell, toward the image's pattern frequencies.",
    )
    yield_to_data = Passed(
        Snesim,
        kinds.SWITCH,
        "With data, let each realization keep its own proportions, in place of the image's.",
        heading=Heading.PROPORTIONS,
    )
    target_categories = Setting(
        kinds.LABELS,
        None,
        "The order of the categories in --proportions and --layer-proportions; by default ascending.",
        heading=Heading.PROPORTIONS,
    )


Controls = TypeVar("Controls", bound=ControlSettings)


def with_high_quality(settings: Controls, image: Array, wanted: Any, has_offsets: bool, reporter: Reporter) -> Controls:
    """The choices of `--quality high` in place of all settings but those given by a flag or a label."""
    from ...sequential.snesim.quality import high_quality

    chosen = high_quality(image, None if isinstance(wanted, str) else wanted)
    chosen["template"] = size_of(chosen.get("coarsest_template", chosen["template"])), size_of(chosen["template"])
    if wanted is not None:  # even the image's proportions hold against the data, if they were asked for
        chosen = {name: value for name, value in chosen.items() if name not in ("proportions", "yield_to_data")}
    if has_offsets:
        del chosen["template"]
    taken = [each for each in settings.declared if each.attribute in chosen and each.name not in settings.explicit]
    flags = [
        f"--{each.name}" + ("" if each.kind is kinds.SWITCH else f" {each.kind.show(chosen[each.attribute])}")
        for each in taken
    ]
    reporter.say(f"Quality high chose: {' '.join(flags)}")
    return settings.resolved(**{each.attribute: chosen[each.attribute] for each in taken})


def read_targets(settings: ControlSettings, shape: tuple[int, ...], labels: Array) -> Any:
    if not settings.targets and "proportion-strength" in settings.explicit:
        return "image"
    order = np.array(settings.target_categories or labels)
    if len(order) != len(labels) or not np.allclose(np.sort(order), labels, rtol=1e-7, atol=0):
        source = "--target-categories" if "target-categories" in settings.flagged else settings.parameter_file
        raise MpsError(
            f"{source} lists the categories {numbers_text(order)}, but the training image has {numbers_text(labels)}"
        )
    found = targets.read_targets(settings, shape, settings.geometry, labels if settings.proportion_map else order)
    is_listed = bool(settings.target_categories) and not settings.proportion_map and np.shape(found)[-1:] == order.shape
    return np.asarray(found)[..., np.argsort(order)] if is_listed else found
