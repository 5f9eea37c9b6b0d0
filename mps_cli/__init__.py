"""New grids that look like a training image: multiple-point simulation of facies, properties and porous media.

A model learns from a training image once, and is then sampled as often as you like.

Example:
    >>> import numpy as np
    >>> import mps_cli
    >>> image = mps_cli.generate("channels", (80, 80))  # or mps_cli.read_grid("my_image.gslib")
    >>> wells = np.full((40, 60), np.nan)
    >>> wells[10, 25] = 1  # a channel at y = 10, x = 25
    >>> model = mps_cli.Snesim(image, (40, 60), hard=wells)
    >>> grids = mps_cli.simulate(model, 5, seed=1)
    >>> grids.shape
    (5, 40, 60)
    >>> probability = mps_cli.summarize(grids).maps["probability_1"]
    >>> float(probability[10, 25])
    1.0
    >>> mps_cli.write_grid("probability.gslib", probability)

Conventions:
    - Arrays, shapes and templates are in array order: (z, y, x), or (y, x) in 2D. Only a `Geometry`, a `cell_size` and
      a file's `size` are (x, y, z). y grows northward and z upward.
    - Missing is NaN. Categories, such as facies or phases, are told apart by their values, called labels.
    - A realization depends on the inputs, the seed and its index alone, and is the one that the `mps` command makes.
    - A `progress` argument is a function that is called now and then with the units of work done since its last call.
      It may raise, to stop the work.
    - Bad input raises `MpsError`, and doubtful input warns with `MpsWarning`. Notes, such as which column of a file was
      taken, go to the logger "mps_cli" at level INFO.

Which model:
    - `Snesim`: facies, with wells, soft data and target proportions. See also `high_quality`, `Zone` and
      `ellipsoid_offsets`.
    - `Patchsim`: bodies that stay whole, trends, continuous values, and several variables together.
    - `Genesim`: direct sampling and ENESIM, of facies or continuous values.
    - `Anneal`: porous media, also in 3D from 2D sections.
    - `Superdim`: a 3D pore space that starts from a given slice, learned from 3D volumes.
    - `Texture`: continuous fields with an image's spectrum. `Infill` fills gaps, and `coherency` finds faults.

Everything else:
    - Running: `simulate`, `save_model`, `load_model`; `generate` makes images to try things on.
    - Files: `read_grid`, `write_grid`, `read_hard`, `read_soft`, `read_mask`; `Grid`, `Geometry`, `CellData`.
    - Checking: `compare` with the image, `validate` on wells, `summarize` an ensemble, `describe` a grid, and solve
      `flow` through it. `mps_cli.stats` has each descriptor on its own.
    - Template matching: `Matcher`.

`help()` on any of these gives its arguments and an example. They, and the names in `mps_cli.stats`, stay compatible
between releases; other modules are internal. In a shell, `mps --help` lists the commands.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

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
    if name == "stats":
        return import_module(".stats", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
