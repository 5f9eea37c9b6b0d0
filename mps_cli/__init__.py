"""New grids that look like a training image. See docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# Names load on first use, so that a command imports only what it runs.
_HOMES = {
    "CellData": "grid",
    "Geometry": "grid",
    "Grid": "grid",
    "MpsError": "errors",
    "MpsWarning": "errors",
    "Snesim": "sequential.snesim",
    "compare": "stats",
    "describe": "stats",
    "generate": "synthetic",
    "read_grid": "formats.reader",
    "read_hard": "formats.conditioning",
    "read_mask": "formats.conditioning",
    "read_soft": "formats.conditioning",
    "simulate": "ensemble",
    "write_grid": "formats.writer",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from .ensemble import simulate as simulate
    from .errors import MpsError as MpsError
    from .errors import MpsWarning as MpsWarning
    from .formats.conditioning import read_hard as read_hard
    from .formats.conditioning import read_mask as read_mask
    from .formats.conditioning import read_soft as read_soft
    from .formats.reader import read_grid as read_grid
    from .formats.writer import write_grid as write_grid
    from .grid import CellData as CellData
    from .grid import Geometry as Geometry
    from .grid import Grid as Grid
    from .sequential.snesim import Snesim as Snesim
    from .stats import compare as compare
    from .stats import describe as describe
    from .synthetic import generate as generate


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
