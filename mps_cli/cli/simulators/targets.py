"""The settings of target proportions."""

from typing import Any

from ...errors import MpsError
from ...formats.parameters import kinds
from ...formats.parameters.kinds import Kind
from ...formats.parameters.settings import Heading, Setting
from ...grid import Array, Geometry, numbers_text, size_of
from ..options import Reading

_SHARES: Kind[str | tuple[float, ...]] = Kind(
    "image|A,B,...",
    lambda text: "image" if text.lower() == "image" else kinds.LABELS.parse(text),
    lambda value: value if isinstance(value, str) else numbers_text(value, ","),
)


class TargetSettings(Reading):
    heading = Heading.PROPORTIONS

    proportions = Setting(
        _SHARES,
        None,
        "Steer toward the image's proportions, or toward these, in ascending order of category.",
    )
    layer_proportions = Setting(
        kinds.FILE,
        None,
        "Steer toward a table with a row for each layer and a column for each category.",
    )
    proportion_map = Setting(
        kinds.OPTIONAL_FILES, None, "Steer toward proportions for each cell, laid out like soft data."
    )

    @property
    def targets(self) -> dict[str, object]:
        """The target proportions that are given, by their flags."""
        each = (TargetSettings.proportions, TargetSettings.layer_proportions, TargetSettings.proportion_map)
        values = self.by_name()
        return {f"--{one.name}": values[one.name] for one in each if values[one.name] is not None}


def read_targets(settings: TargetSettings, shape: tuple[int, ...], geometry: Geometry, labels: Array) -> Any:
    if len(given := settings.targets) > 1:
        raise MpsError(f"{' and '.join(given)} each set the target proportions; give one")
    if settings.layer_proportions:
        from ...formats.data.proportions import read_layer_proportions

        return read_layer_proportions(settings.layer_proportions, size_of(shape)[2], labels, settings.data_options())
    if settings.proportion_map:
        from ...formats.data.proportions import read_proportion_map

        return read_proportion_map(settings.proportion_map, shape, geometry, labels, settings.data_options())
    return settings.proportions
