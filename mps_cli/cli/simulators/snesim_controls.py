"""SNESIM's controls beyond MPSlib's: target proportions, repair and `--quality`."""

from typing import Any, TypeVar

from ...errors import MpsError
from ...formats.parameters import kinds
from ...formats.parameters.kinds import Kind
from ...formats.parameters.settings import Passed, Setting
from ...grid import Array, numbers_text, size_of
from ...sequential import choices
from ...sequential.snesim.model import Snesim
from ..reporting import Reporter
from .sequential import SequentialSettings
from .zones import ZoneSettings

_SHARES: Kind[str | tuple[float, ...]] = Kind(
    "image|A,B,...",
    lambda text: "image" if text.lower() == "image" else kinds.LABELS.parse(text),
    lambda value: value if isinstance(value, str) else numbers_text(value, ","),
)


class ControlSettings(SequentialSettings, ZoneSettings):
    quality = Setting(
        kinds.choice("standard", "high"),
        "standard",
        "High picks the template, levels, proportion control and repair from the image.",
    )
    proportions = Setting(
        _SHARES,
        None,
        "Steer toward the image's proportions, or toward these, for the ascending categories.",
    )
    layer_proportions = Setting(
        kinds.FILE,
        None,
        "Steer toward a table with a row for each layer and a column for each category.",
    )
    proportion_map = Setting(
        kinds.OPTIONAL_FILES, None, "Steer toward proportions for each cell, laid out like soft data."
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

    @property
    def targets(self) -> dict[str, object]:
        """The target proportions that are given, by their flags."""
        each = (ControlSettings.proportions, ControlSettings.layer_proportions, ControlSettings.proportion_map)
        values = self.by_name()
        return {f"--{one.name}": values[one.name] for one in each if values[one.name] is not None}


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
    if len(given := settings.targets) > 1:
        raise MpsError(f"{' and '.join(given)} each set the target proportions; give one")
    if settings.layer_proportions:
        from ...formats.data.proportions import read_layer_proportions

        return read_layer_proportions(settings.layer_proportions, size_of(shape)[2], labels, settings.data_options())
    if settings.proportion_map:
        from ...formats.data.proportions import read_proportion_map

        return read_proportion_map(settings.proportion_map, shape, settings.geometry, labels, settings.data_options())
    return "image" if not given and "proportion-strength" in settings.explicit else settings.proportions
