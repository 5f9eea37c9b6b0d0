"""The table of simulators. The command line, saved models and `--resume` all go by it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from . import __version__

RELEASES = tuple(dict.fromkeys(["0.1.0", "0.2.0", "0.3.0", __version__]))  # oldest first


class Correction(NamedTuple):
    """Results that were wrong up to a release, so that its runs cannot be continued."""

    last_wrong: str
    fault: str
    affects: Callable[[Mapping[str, Any]], object]  # by the settings of a run record, under their flags' names


class Simulator(NamedTuple):
    module: str  # under `mps_cli.cli`; it has a command of the simulator's name
    method: str  # commands of one method give the same realizations, and share saved models
    saved_model: str | None = None  # the public class that can be saved
    corrections: Sequence[Correction] = ()


_ANNEALED_EDGES = Correction(
    "0.2.0", "samples that are not periodic were biased at their edges", lambda settings: not settings.get("periodic")
)
_SOFT_OFF_LATTICE = Correction(
    "0.2.0",
    "soft data off the coarsest lattice had too little weight on the preferential path",
    lambda settings: (
        settings.get("soft")
        and settings.get("path") == "preferential"
        and settings.get("multiple-grids")
        and not settings.get("estimation")
    ),
)
_HIGH_QUALITY_OVER_DATA = Correction(
    "0.2.0",
    "high quality held to the training image against data and local targets",
    lambda settings: (
        settings.get("quality") == "high"
        and any(settings.get(name) for name in ("hard", "soft", "proportion-map", "layer-proportions"))
    ),
)
_SNESIM = _SOFT_OFF_LATTICE, _HIGH_QUALITY_OVER_DATA
_SHORT_SCANS = Correction(
    "0.2.0",
    "scans of fewer than 512 positions never reached parts of the image",
    lambda settings: 0 < settings.get("max-iterations", 0) < 512,
)

SIMULATORS = {
    "snesim-tree": Simulator("simulators.snesim", "snesim", corrections=_SNESIM),
    "snesim-list": Simulator("simulators.snesim", "snesim", corrections=_SNESIM),
    "genesim": Simulator("simulators.genesim", "genesim", corrections=[_SHORT_SCANS]),
    "patchsim": Simulator("simulators.patchsim", "patchsim"),
    "anneal": Simulator("simulators.anneal", "anneal", "AnnealModel", [_ANNEALED_EDGES]),
    "texture": Simulator("simulators.texture", "texture", "TextureModel"),
    "superdim": Simulator("simulators.superdim", "superdim", "SuperdimModel"),
    "infill": Simulator("filters.infill", "infill"),
}


def why_results_differ(command: str, release: object, settings: Mapping[str, Any]) -> str | None:
    """Why a run that `release` made with these settings would come out otherwise today; None if it would not."""
    if release not in RELEASES:
        return "whose results may differ"
    for correction in SIMULATORS[command].corrections:
        if RELEASES.index(release) <= RELEASES.index(correction.last_wrong) and correction.affects(settings):
            return f"in which {correction.fault}"
    return None
