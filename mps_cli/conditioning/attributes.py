"""Attributes on the grid, as a source of probabilities that follows the hard data."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MpsError, counted, note, warn
from ..grid import Array, CellData, Shape, as_grid, numbers_text, shape_3d, size_text
from .calibration import Samples, Scores, regress

Attribute = ArrayLike | Mapping[str, ArrayLike]

_FEW_BEDS, _FEW_OF_A_CATEGORY = 20, 3
_MOST_ATTRIBUTES = 8
_FLOOR = 0.002  # no attribute rules a category out


class Calibration(NamedTuple):
    """What the wells say of one attribute, taken alone."""

    name: str
    values: Array  # of the attribute, ascending
    probabilities: Array  # at each of them, by category
    well_values: Array
    well_categories: Array  # positions among the ascending categories
    wells: int
    beds: Array  # by category
    skill: float  # the share of the Brier score at left-out wells that it removes
    is_telling: bool


class Attributes:
    """One array, or several by name. A 2D map holds for every layer."""

    def __init__(self, given: Attribute, shape: Shape) -> None:
        named = given if isinstance(given, Mapping) else {"the attribute": given}
        if not 0 < len(named) <= _MOST_ATTRIBUTES:
            raise MpsError(f"give from 1 to {_MOST_ATTRIBUTES} of `attribute`, not {len(named)}")
        self._shape, self._grids = shape, {str(name): _checked(each, name, shape) for name, each in named.items()}
        self._scores = {name: Scores(grid) for name, grid in self._grids.items()}

    def calibrate(self, hard: CellData, prior: Array) -> tuple[CellData | None, list[Calibration]]:
        """The probabilities, if any attribute tells something, and each one's own calibration. `hard` has codes.

        Attributes are regressed together, so that what they share counts once. A cell uses those that it has.
        """
        samples = Samples.of(hard.cells, hard.values, self._shape)
        alone = [self._alone(name, hard.cells, samples, prior) for name in self._grids]
        if not (names := [each.name for each in alone if each.is_telling]):
            return None, alone
        scores = np.column_stack([self._scores[name](self._grids[name]) for name in names])
        is_known = np.column_stack([self._grids[name] == self._grids[name] for name in names])
        sets, found = is_known @ (1 << np.arange(len(names))), np.full((len(scores), len(prior)), np.nan)
        for number in np.flatnonzero(np.bincount(sets)[1:]) + 1:
            columns, is_in = np.flatnonzero(number >> np.arange(len(names)) & 1), sets == number
            options = [columns, *columns[:, None]] if len(columns) > 1 else [columns]
            fits = []
            for used in options:  # where few wells have them all, one alone may tell more
                has = np.flatnonzero(is_known[hard.cells][:, used].all(axis=1))
                fits.append((regress(scores[hard.cells[has]][:, used], samples.where(has), prior), used))
            best, used = max(fits, key=lambda fit: fit[0].skill)
            found[is_in] = best.probabilities(scores[is_in][:, used]) + _FLOOR * prior
        cells = np.flatnonzero(sets)
        return CellData(cells, found[cells] / (1 + _FLOOR)), alone

    def _alone(self, name: str, cells: Array, samples: Samples, prior: Array) -> Calibration:
        values, scores = self._grids[name][cells], self._scores[name]
        values, samples = values[values == values], samples.where(values == values)
        fit = regress(scores(values)[:, None], samples, prior)
        beds = np.bincount(samples.categories[np.unique(samples.beds, return_index=True)[1]], minlength=len(prior))
        curves, wells = fit.probabilities(scores(scores.knots)[:, None]), len(np.unique(samples.wells))
        return Calibration(
            name, scores.knots, curves, values, samples.categories, wells, beds, fit.skill, fit.freedom > 0
        )


def remark_on(calibration: Calibration, labels: Array) -> None:
    """Say what an attribute is worth, and whether the wells are enough to know."""
    name, beds = calibration.name, calibration.beds
    wells = counted(calibration.wells, "well")
    rare = labels[beds < _FEW_OF_A_CATEGORY]
    if not calibration.wells:
        raise MpsError(f"{name} is calibrated at the wells, but no `hard` datum lies where it has a value")
    if beds.sum() < _FEW_BEDS or len(labels) - len(rare) < 2:
        why = (
            f"{beds.sum()} independent samples, where {_FEW_BEDS} are needed"
            if beds.sum() < _FEW_BEDS
            else "nearly all of one category"
        )
        outcome = "its probabilities are uncertain" if calibration.is_telling else "it is not used"
        warn(f"there are too few wells to calibrate {name} ({wells}: {why}); {outcome}")
    elif not calibration.is_telling:
        warn(f"{name} tells nothing about the categories at the {wells}, so it is not used")
    else:
        rarely = f"; too few wells meet category {numbers_text(rare)} to calibrate it well" if len(rare) else ""
        note(f"calibrated {name} at {wells}: it lowers left-out ones' Brier score by {calibration.skill:.0%}{rarely}")


def _checked(given: ArrayLike, name: str, shape: Shape) -> Array:
    values = as_grid(given, name)
    if shape_3d(values.shape) not in (shape, (1, *shape[1:])):
        raise MpsError(f"{name} is {size_text(values.shape)}, but the grid is {size_text(shape)}")
    if np.isinf(values).any() or np.isnan(values).all():
        raise MpsError(f"{name} must have known cells, and no infinite ones")
    return np.broadcast_to(values, shape).flatten()
