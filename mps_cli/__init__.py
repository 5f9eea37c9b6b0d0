"""New grids that look like a training image. See docs/python.md."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0.dev0"

if find_spec(f"{__name__}._kernels.common.cpu") is None:
    raise ImportError(
        f"the kernels of mps are not built for this Python in {__path__[0]}; "
        "run `make build` in the checkout, or `pip install .` and then work outside it"
    )

# Names load on first use, so that a command imports only what it runs.
_HOMES = {
    name: home
    for home, names in {
        "annealing": ["Anneal", "AnnealModel"],
        "ensemble": ["simulate"],
        "errors": ["MpsError", "MpsWarning"],
        "formats.data.conditioning": ["read_hard", "read_mask", "read_soft"],
        "formats.runs.models": ["load_model", "save_model"],
        "formats.reader": ["read_grid"],
        "formats.writer": ["write_grid"],
        "grid": ["CellData", "Geometry", "Grid"],
        "matching": ["Match", "Matcher"],
        "patchsim": ["Patchsim"],
        "sequential.genesim": ["Genesim"],
        "sequential.snesim.quality": ["high_quality"],
        "sequential.snesim": ["Snesim"],
        "sequential.template": ["ellipsoid_offsets"],
        "zones": ["Zone"],
        "stats": ["compare", "describe"],
        "stats.flow": ["flow"],
        "superdim": ["Superdim", "SuperdimModel"],
        "summaries": ["summarize"],
        "synthetic": ["generate"],
        "texture": ["Infill", "Texture", "TextureModel", "coherency"],
        "validation": ["validate"],
    }.items()
    for name in names
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from .annealing import Anneal as Anneal
    from .annealing import AnnealModel as AnnealModel
    from .ensemble import simulate as simulate
    from .errors import MpsError as MpsError
    from .errors import MpsWarning as MpsWarning
    from .formats.data.conditioning import read_hard as read_hard
    from .formats.data.conditioning import read_mask as read_mask
    from .formats.data.conditioning import read_soft as read_soft
    from .formats.reader import read_grid as read_grid
    from .formats.runs.models import load_model as load_model
    from .formats.runs.models import save_model as save_model
    from .formats.writer import write_grid as write_grid
    from .grid import CellData as CellData
    from .grid import Geometry as Geometry
    from .grid import Grid as Grid
    from .matching import Match as Match
    from .matching import Matcher as Matcher
    from .patchsim import Patchsim as Patchsim
    from .sequential.genesim import Genesim as Genesim
    from .sequential.snesim import Snesim as Snesim
    from .sequential.snesim.quality import high_quality as high_quality
    from .sequential.template import ellipsoid_offsets as ellipsoid_offsets
    from .stats import compare as compare
    from .stats import describe as describe
    from .stats.flow import flow as flow
    from .summaries import summarize as summarize
    from .superdim import Superdim as Superdim
    from .superdim import SuperdimModel as SuperdimModel
    from .synthetic import generate as generate
    from .texture import Infill as Infill
    from .texture import Texture as Texture
    from .texture import TextureModel as TextureModel
    from .texture import coherency as coherency
    from .validation import validate as validate
    from .zones import Zone as Zone


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
