"""What soft data mean on the command line: several sources, their mode and weights, and attributes."""

import math
from typing import Any, TypeVar

import numpy as np

from ..conditioning import GivenData
from ..conditioning.soft import SOFT_MODES, TAU
from ..errors import MpsError, note
from ..formats.parameters import kinds
from ..formats.parameters.settings import Heading, Repeated, Setting
from ..grid import Array, CellData, Geometry, numbers_text
from .data import DataSettings, read_data
from .inputs import short_names
from .running.results import Results
from .running.simulator import Simulation, write_realizations

_DENSE = 0.25  # of the simulated cells


def _parse_taus(text: str) -> tuple[float, ...]:
    if not (taus := kinds.LABELS.parse(text)) or not all(TAU[0] <= tau <= TAU[1] for tau in taus):
        raise MpsError(f"expected weights from {TAU[0]} to {TAU[1]}, such as 0.5 or 1,0.5")
    return taus


_TAUS = kinds.Kind("T[,T...]", _parse_taus, lambda taus: numbers_text(taus, ","), join=lambda given: sum(given, ()))


class SoftSettings(DataSettings):
    heading = Heading.SOFT

    soft = DataSettings.soft.but(kind=kinds.SOURCES, help=f"{DataSettings.soft.help} Repeat it for several sources.")
    soft_mode = Setting(
        kinds.choice(*SOFT_MODES),
        None,
        "A likelihood multiplies the image's counts. A probability, such as a calibrated seismic map, is first divided "
        "by the proportions. By default likelihood, but probability in patchsim.",
    )
    tau = Setting(
        _TAUS,
        None,
        "The weight of all soft sources, or of each; by default 1. In SNESIM, one more in front weighs the image.",
    )
    attribute = Repeated(
        kinds.FILE, "A grid such as seismic impedance. It is calibrated at the wells, and used as soft data."
    )
    attribute_variable = Setting(kinds.NAME, None, "The variable of the attribute's file: its name, or its number.")

    @property
    def soft_sources(self) -> list[tuple[str, ...]]:
        return kinds.sources_in(self.soft or ())


Soft = TypeVar("Soft", bound=SoftSettings)


def read_with_sources(
    settings: SoftSettings, shape: tuple[int, ...], geometry: Geometry, labels: Array | None
) -> GivenData:
    """As `read_data`, with a list for several sources."""
    first, *others = settings.soft_sources or [()]
    data = read_data(settings.resolved(soft=first), shape, geometry, labels)
    more = [read_data(settings.resolved(soft=each, hard=None, mask=None), shape, geometry, labels) for each in others]
    return data._replace(soft=[each.soft for each in (data, *more)]) if more else data  # type: ignore[arg-type]


def soft_keywords(
    settings: Soft, data: GivenData, shape: tuple[int, ...], geometry: Geometry, usual_mode: str = "likelihood"
) -> tuple[Soft, dict[str, Any]]:
    """The settings with their mode resolved, and the models' arguments beside `data`."""
    if settings.tau and not (settings.soft or settings.attribute):
        note("`tau` weighs soft data, and there are none")
    if settings.soft_mode is None and usual_mode == "likelihood" and _is_dense(data, shape):
        note(
            "the soft data are a dense map, used as likelihoods that multiply the image's counts; if they are "
            "probabilities, the proportions then count twice, so give `soft_mode='probability'`"
        )
    mode = settings.soft_mode or usual_mode
    keywords = {"soft_mode": mode, "tau": settings.tau or 1.0, "attribute": _read_attributes(settings, shape, geometry)}
    return settings.resolved(soft_mode=mode), keywords


def _is_dense(data: GivenData, shape: tuple[int, ...]) -> bool:
    cells = math.prod(shape) if data.mask is None else np.count_nonzero(data.mask)
    sources = data.soft if isinstance(data.soft, list) else [data.soft]
    return any(isinstance(each, CellData) and len(each.cells) >= _DENSE * cells for each in sources)


def _read_attributes(settings: SoftSettings, shape: tuple[int, ...], geometry: Geometry) -> dict[str, Array] | None:
    if not (paths := settings.attribute):
        return None
    if not settings.hard:
        raise MpsError("an --attribute is calibrated at the wells; give them with --hard")
    from ..formats.data.maps import read_cell_map

    options = settings.data_options("attribute")._replace(variable=settings.attribute_variable)
    named = dict(zip(short_names(paths), paths, strict=True))
    return {name: read_cell_map(path, shape, geometry, options, are_categories=None) for name, path in named.items()}


def with_calibration(simulation: Simulation, labels: Array | None) -> Simulation:
    """A run that has attributes first draws their calibration."""
    calibrations, write = getattr(simulation.model, "calibrations", ()), simulation.write or write_realizations
    if not calibrations or labels is None:
        return simulation

    def write_all(run: Simulation, results: Results) -> None:
        if results.is_writing:
            from ..plotting.calibration import calibration_picture

            results.write_bytes("calibration", "png", calibration_picture(calibrations, labels, run.names))
            results.reporter.say(f"Drew the calibration in {results.files[-1]}.")
        write(run, results)

    return simulation._replace(write=write_all)
