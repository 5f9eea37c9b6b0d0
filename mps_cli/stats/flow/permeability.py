"""An estimate of permeability: Poiseuille flow through PoreSpy's pore network, solved by OpenPNM.

The conduits are pyramids and cuboids, with the pores' equivalent diameters and the throats' inscribed ones. For a
straight tube with a radius of 6 cells, the estimate is 13% above Poiseuille's law.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import MpsError
from ...grid import Array, numbers_text
from ..network import extract, imported

_PAD = 3  # the thickness of the pores that PoreSpy adds outside each face


def require_network(shape: Sequence[int], spacing: Array) -> None:
    """Refuse before any flow is solved."""
    if min(shape) == 1:
        raise MpsError("a pore network needs a 3D grid")
    if not np.allclose(spacing, spacing[0], rtol=1e-3, atol=0):
        raise MpsError(f"a pore network needs cubic cells, but `cell_size` is {numbers_text(spacing[::-1])}")
    imported("PoreSpy")
    imported("OpenPNM")


def network_permeability(pores: Array, axes: Mapping[str, int]) -> dict[str, float]:
    """In cells squared. An axis along which the network does not join the faces is left out."""
    if pores.all():
        raise MpsError("a pore network needs both pores and solid")
    if not axes:
        return {}
    extracted, found = extract(pores, _PAD)[0], {}
    for name, axis in axes.items():
        place, length = extracted["pore.coords"][:, axis] - _PAD, pores.shape[axis]
        with np.errstate(divide="ignore", invalid="ignore"):  # as OpenPNM expects
            rate = _rate(extracted, place < -1, place > length)
        if rate > 0:
            found[name] = rate * (length + _PAD) * length / pores.size
    return found


def _rate(extracted: Any, inlet: Array, outlet: Array) -> float:
    """The flow for a unit drop in pressure and a unit viscosity."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    ends = np.asarray(extracted["throat.conns"], int).reshape(-1, 2)
    graph = sparse.coo_matrix((np.ones(len(ends)), tuple(ends.T)), (len(inlet),) * 2)
    clusters = connected_components(graph, directed=False)[1]
    live = np.isin(clusters, np.intersect1d(clusters[inlet], clusters[outlet]))
    if not live.any():
        return 0.0
    openpnm, kept = imported("OpenPNM"), live[ends[:, 0]]
    network = openpnm.network.Network(coords=extracted["pore.coords"][live], conns=(np.cumsum(live) - 1)[ends[kept]])
    try:
        network["pore.diameter"] = extracted["pore.equivalent_diameter"][live]
        network["throat.diameter"] = extracted["throat.inscribed_diameter"][kept]
        factors = openpnm.models.geometry.hydraulic_size_factors.pyramids_and_cuboids(network)
        fluid = openpnm.phase.Phase(network=network)
        # A pore whose centre lies deep within its neighbour gets a negative length.
        fluid["throat.hydraulic_conductance"] = 1 / np.maximum(1 / factors, 0).sum(axis=1)
        stokes = openpnm.algorithms.StokesFlow(network=network, phase=fluid)
        stokes.set_value_BC(pores=np.flatnonzero(inlet[live]), values=1)
        stokes.set_value_BC(pores=np.flatnonzero(outlet[live]), values=0)
        stokes.run(solver=openpnm.solvers.ScipySpsolve())
        return float(stokes.rate(pores=np.flatnonzero(inlet[live]))[0])
    finally:
        openpnm.Workspace().close_project(network.project)
