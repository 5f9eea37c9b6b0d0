"""The settings of zones, each with its own training image, rotation and scaling."""

from collections.abc import Sequence
from typing import Any

from ...errors import MpsError, counted, errors_about
from ...formats.parameters import kinds
from ...formats.parameters.kinds import Kind
from ...formats.parameters.settings import Heading, Repeated, Setting
from ...grid import Array, Geometry, numbers_text, value_counts
from ...zones import Zone
from ..data import read_map
from ..options import Reading

_FACTORS = Kind("S|SX,SY[,SZ]", kinds.LABELS.parse, lambda factors: numbers_text(factors, ","))


class ZoneSettings(Reading):
    heading = Heading.ZONES

    regions = Setting(
        kinds.FILE,
        None,
        "A map of regions. The lowest label takes the first --ti, --rotation and --scaling, and so on.",
    )
    rotation = Repeated(
        kinds.REAL._replace(metavar="DEGREES"),
        "Turn the image anticlockwise, from x toward y; once, or once for each region.",
    )
    scaling = Repeated(_FACTORS, "Stretch the image; once, or once for each region.")


def read_zones(
    settings: ZoneSettings, images: Sequence[Any], shape: tuple[int, ...], geometry: Geometry, may_pool: bool = False
) -> tuple[Array | None, list[Zone]]:
    """With `may_pool`, several images, rotations or scalings need no map."""
    regions, count = (
        None,
        max(len(images), len(settings.rotation or ()), len(settings.scaling or ())) if may_pool else 1,
    )
    if settings.regions:
        regions = read_map(settings, settings.regions, shape, geometry)
        count = len(value_counts(regions)[0])
    lists: dict[str, Sequence[Any]] = {
        "ti": images,
        "rotation": settings.rotation or [0.0],
        "scaling": [factors[::-1] for factors in settings.scaling or [(1.0,)]],
    }
    for name, given in lists.items():
        if len(given) not in (1, count):
            with errors_about(settings.regions or "without --regions"):
                raise MpsError(
                    f"there are {counted(count, 'region')}, but {len(given)} of --{name}; give one, or one for each"
                )
    return regions, [Zone(*(given[i % len(given)] for given in lists.values())) for i in range(count)]
