"""SNESIM's controls beyond MPSlib's: target proportions, repair and `--quality`."""

from typing import Any, TypeVar

from ...formats.parameters import kinds
from ...formats.parameters.settings import Passed, Setting
from ...grid import Array, size_of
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
        "High picks the template, levels, proportion control and repair from the image.",
    )
    proportion_strength = Passed(
        Snesim,
        kinds.real(*choices.STRENGTH),
        "How hard to steer. Giving it alone steers toward the image.",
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


Controls = TypeVar("Controls", bound=ControlSettings)


def with_high_quality(settings: Controls, image: Array, reporter: Reporter) -> Controls:
    """The choices of `--quality high` in place of all settings but those given by a flag or a label."""
    from ...sequential.snesim.quality import high_quality

    chosen = high_quality(image)
    chosen["template"] = (size_of(chosen["template"]),) * 2
    if any(target != "image" for target in settings.targets.values()):
        # Other proportions need a firm hand, and balancing would pull them back to the image's.
        chosen = {name: value for name, value in chosen.items() if not name.startswith(("proportion", "balance"))}
    taken = [each for each in settings.declared if each.attribute in chosen and each.name not in settings.explicit]
    flags = [
        f"--{each.name}" + ("" if each.kind is kinds.SWITCH else f" {each.kind.show(chosen[each.attribute])}")
        for each in taken
    ]
    reporter.say(f"Quality high chose: {' '.join(flags)}")
    return settings.resolved(**{each.attribute: chosen[each.attribute] for each in taken})


def read_targets(settings: ControlSettings, shape: tuple[int, ...], labels: Array) -> Any:
    is_steered = not settings.targets and "proportion-strength" in settings.explicit
    return "image" if is_steered else targets.read_targets(settings, shape, settings.geometry, labels)
