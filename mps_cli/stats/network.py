"""Pore-network figures, from PoreSpy's watershed extraction."""

import logging
import math
import warnings
from importlib import import_module
from typing import Any

import numpy as np

from .. import memory
from ..errors import MpsError
from ..grid import Array
from .phase import Phase


def pore_network(phase: Phase) -> dict[str, float]:
    """Split a 3D pore space into pores and throats with PoreSpy's watershed, which needs the extra `network`.

    The maximal-ball method splits it otherwise, so compare these figures between grids, not with published ones.

    Args:
        phase: A `Phase` of the pores in a 3D grid. Missing cells are solid.

    Returns:
        A dict of the numbers of "pores" and "throats", and of these means, in cells:

        - "pore_radius", "throat_radius": that of the inscribed sphere.
        - "pore_volume": a pore's cells.
        - "throat_volume": a throat's cross-section times the gap, of at least 1, between its two pores' spheres.
        - "shape_factor": a pore's volume times its equivalent diameter, over its wall's area squared; 0.053 for a
          sphere.
        - "radius_ratio": a throat's radius over the mean radius of its two pores.
        - "coordination_number": throats per pore.

    References:
        Gostick (2017), Versatile and efficient pore network extraction method using marker-based watershed
            segmentation. Physical Review E 96, 023307.

    Example:
        >>> import numpy as np
        >>> from mps_cli.stats import Phase, pore_network
        >>> z, y, x = np.indices((15, 15, 25))
        >>> two_balls = (z - 7) ** 2 + (y - 7) ** 2 + (abs(x - 12) - 5) ** 2 < 32
        >>> network = pore_network(Phase(two_balls))
        >>> network["pores"], network["throats"]
        (2, 1)
    """
    if len(phase.axes) != 3:
        raise MpsError("a pore network needs a 3D grid")
    if not 0 < phase.fraction < 1:
        raise MpsError("a pore network needs both pores and solid")
    network, regions = extract(phase.inside)
    radius, volume = network["pore.inscribed_diameter"] / 2, network["pore.volume"]
    ends = np.asarray(network["throat.conns"], int).reshape(-1, 2)
    throat_radius = network["throat.inscribed_diameter"] / 2
    # A watershed throat is a surface. Its length is what the two pores' spheres leave of the way between them.
    length = np.maximum(network["throat.total_length"] - radius[ends].sum(axis=1), 1)
    wall = _wall_areas(regions)[network["pore.region_label"]]
    return {
        "pores": len(radius),
        "throats": len(ends),
        "shape_factor": _mean((volume * network["pore.equivalent_diameter"])[wall > 0] / wall[wall > 0] ** 2),
        "pore_radius": _mean(radius),
        "throat_radius": _mean(throat_radius),
        "pore_volume": _mean(volume),
        "throat_volume": _mean(network["throat.cross_sectional_area"] * length),
        "radius_ratio": _mean(throat_radius / radius[ends].mean(axis=1)),
        "coordination_number": 2 * len(ends) / len(radius),
    }


def _mean(values: Array) -> float:
    return float(np.mean(values)) if len(values) else math.nan


def imported(name: str) -> Any:
    """The package PoreSpy or OpenPNM, which on import take over the program's logging and NumPy's warnings."""
    handlers, level = logging.root.handlers[:], logging.root.level
    try:
        with np.errstate(**np.geterr()):
            return import_module(name.lower())
    except ImportError:
        raise MpsError(f"pore networks need {name}; install it with: pip install {name.lower()}") from None
    finally:
        logging.root.handlers[:], logging.root.level = handlers, level


def extract(inside: Array, boundary_width: int = 0) -> tuple[Any, Array]:
    """PoreSpy's network, and the region of each cell. With a `boundary_width`, the faces get pores of their own."""
    memory.require(120 * inside.size, "the pore network", "use a part of the grid")
    porespy = imported("PoreSpy")
    was_disabled, porespy.settings.tqdm["disable"] = porespy.settings.tqdm["disable"], True
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = porespy.networks.snow2(inside, boundary_width=boundary_width, parallel_kw=None)
    except (IndexError, ValueError) as error:
        raise MpsError(f"PoreSpy found no network; the pores may have no throats between them ({error})") from None
    finally:
        porespy.settings.tqdm["disable"] = was_disabled
    return found.network, found.regions


def _wall_areas(regions: Array) -> Array:
    """Each region's area against the solid. Cell faces overstate a smooth surface by half."""
    faces = np.zeros(regions.max() + 1)
    for axis in range(3):
        layers = np.moveaxis(regions, axis, 0)
        for near, far in ((layers[1:], layers[:-1]), (layers[:-1], layers[1:])):
            faces += np.bincount(near[(far == 0) & (near > 0)], minlength=len(faces))
    return faces / 1.5
