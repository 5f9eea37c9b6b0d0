"""The one place where soft sources are combined, by Journel's (2002) tau model.

    P(k) ∝ prior(k) · (image(k) / prior(k))^τ₀ · Π (source_i(k) / prior(k))^τ_i

For two categories that is his ratio of odds; for more, its log-linear form. A likelihood is such a ratio already.

The prior is the image's proportions; in SNESIM it is the cell's targets if there are any, or else the proportions of
its zone's image. Where probabilities speak against the image, the data event is shortened. SNESIM drops far nodes until
it has 16 (r - 1) replicates, at most 100, where r is the largest soft ratio over their mean under the image's answer.
GENESIM halves the neighbours, down to 4, while the soft data turn down every match.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import MpsError, check_choice, check_real, counted, warn
from ..grid import Array, CellData, Grid, Shape, cell_text
from .agreement import warn_if_opposed
from .attributes import Attribute, Attributes, Calibration, remark_on
from .given import GivenData, prepare

SOFT_MODES = ("likelihood", "probability")
TAU = 0, 10

Soft = ArrayLike | CellData | Sequence[ArrayLike | CellData]
Tau = float | Sequence[float]

_TINY = 1e-9
_SAMPLE = 1 << 15
_FLAT = 1.05  # probabilities whose ratios to the prior differ by less than this factor only repeat it, rounded


class Prior(NamedTuple):
    """The proportions that a cell would follow with no data."""

    shares: Array  # a row for each group
    groups: Array | None = None  # (z, y, x); None if there is one

    def at(self, cells: Array) -> Array:
        shares = self.shares[:1] if self.groups is None else self.shares[self.groups.reshape(-1)[cells]]
        return np.maximum(shares, _TINY)

    def overall(self) -> Array:
        sizes = [1] if self.groups is None else np.bincount(self.groups.reshape(-1), minlength=len(self.shares))
        return np.asarray(np.maximum(np.average(self.shares[: len(sizes)], 0, sizes), _TINY))


class SoftGiven(NamedTuple):
    """The models' arguments of these names."""

    soft: Soft | None = None
    soft_mode: str = "likelihood"
    tau: Tau = 1.0
    attribute: Attribute | None = None


class Response(NamedTuple):
    """What is done to calibrated probabilities, so that a model's ensemble follows them."""

    sharpness: float  # they are raised to this power, and keep their means
    shift: float  # the part, in log odds, that is kept of how their means differ from the prior

    def fitted(self, probabilities: Array, prior: Array) -> Array:
        sample = probabilities[:: len(probabilities) // _SAMPLE | 1]
        means, raised, gains = sample.mean(axis=0), sample**self.sharpness, np.ones(len(prior))
        for _ in range(50 * (self.sharpness != 1)):
            gains *= means / _normalized(raised * gains).mean(axis=0)
        gains *= (prior / means) ** (1 - self.shift)
        return _normalized(probabilities**self.sharpness * np.round(gains / gains.max(), 9))


# A shift that every cell repeats adds up along the path, and the shares overshoot.
CELL_BY_CELL = Response(sharpness=1.0, shift=0.4)
# Histograms make each realization as unlike the map as it allows, which leaves wells and patterns nothing to resolve.
BY_HISTOGRAMS = Response(sharpness=2.0, shift=1.0)


class Combined(NamedTuple):
    likelihoods: CellData  # rows that sum to 1 and multiply the image's weights, only in cells that are simulated
    calibrations: Sequence[Calibration] = ()


class SoftSources:
    """A model's soft data, checked once. All attributes together are the last source.

    `tau` is one weight for all sources, or one for each, perhaps after the image's if the model `weighs_image`.
    `response` fits the attributes' probabilities to how the model answers to a map.
    """

    def __init__(
        self,
        shape: Shape,
        labels: Array | None,
        given: SoftGiven,
        prior: Prior,
        mask: NDArray[np.bool_] | None,
        weighs_image: bool = False,
        response: Response = CELL_BY_CELL,
    ) -> None:
        is_probability = check_choice("soft_mode", given.soft_mode, SOFT_MODES) == "probability"
        if labels is None and given.attribute is not None:
            raise MpsError("the training image is continuous, and only categories can be calibrated to an `attribute`")
        self._shape, self._labels, self._prior, self.mask = shape, labels, prior, mask
        self.has_probabilities = is_probability or given.attribute is not None
        self._attributes = None if given.attribute is None else Attributes(given.attribute, shape)
        sources = [prepare(shape, labels, GivenData(None, each, mask)).soft for each in _listed(given.soft, shape)]
        self.image_tau, taus = _taus(given.tau, len(sources) + (self._attributes is not None), weighs_image)
        self._unchecked = sources
        self._attribute_tau, self._response = taus[-1] if taus else 1.0, response
        self._fixed = CellData(np.zeros(0, np.int64), np.zeros((0, 1 if labels is None else len(labels))))
        for source, tau in zip(sources, taus, strict=False):
            self._fixed = self._joined(self._fixed, self._ratios(source) if is_probability else source, tau)

    @property
    def is_empty(self) -> bool:
        return self._attributes is None and not len(self._fixed.cells)

    def combine(self, hard: CellData, is_first: bool = False) -> Combined:
        """With these hard data, as codes. The model's own, which come first, get remarks on the soft data."""
        if is_first and self._labels is not None:
            sources, self._unchecked = self._unchecked, []  # a model need not keep them
            for number, source in enumerate(sources, 1):
                name = "the soft data" if len(sources) == 1 else f"soft source {number}"
                warn_if_opposed(name, source, hard, self._shape, self._labels)
        soft, calibrations = self._fixed, list[Calibration]()
        if self._attributes is not None and self._labels is not None:
            found, calibrations = self._attributes.calibrate(hard, self._prior.overall())
            for each in calibrations if is_first else ():
                remark_on(each, self._labels)
            if found is not None:
                found = found if self.mask is None else _rows(found, self.mask.reshape(-1)[found.cells])
                if len(found.cells):
                    found = CellData(found.cells, self._response.fitted(found.values, self._prior.overall()))
                soft = self._joined(soft, self._ratios(found), self._attribute_tau)
        if len(soft.cells) and (is_covered := np.isin(soft.cells, hard.cells, kind="table")).any():
            soft = _rows(soft, ~is_covered)
        if self.image_tau != 1:  # the model raises the image's weights to it
            soft = CellData(soft.cells, _normalized(soft.values * self._prior.at(soft.cells) ** (1 - self.image_tau)))
        return Combined(soft, calibrations)

    def probabilities(self, likelihoods: CellData) -> CellData:
        """What the sources say of each cell, without its neighbours."""
        return CellData(likelihoods.cells, _normalized(likelihoods.values * self._prior.at(likelihoods.cells)))

    def _ratios(self, source: CellData) -> CellData:
        ratios = _normalized(source.values / self._prior.at(source.cells))
        if self.image_tau == 1 and (ratios.max(axis=1) < _FLAT * ratios.min(axis=1)).all():
            return _rows(source, slice(0))
        return CellData(source.cells, ratios)

    def _joined(self, soft: CellData, source: CellData, tau: float) -> CellData:
        if not len(source.cells) or (tau == 0 and self.image_tau == 1):
            return soft
        weights = source.values if tau == 1 else _normalized(source.values**tau)
        if not len(soft.cells):
            return CellData(source.cells, weights)
        cells = np.union1d(soft.cells, source.cells)
        both = np.ones((2, len(cells), weights.shape[1]))
        both[0, cells.searchsorted(soft.cells)], both[1, cells.searchsorted(source.cells)] = soft.values, weights
        product = both[0] * both[1]
        if (is_void := ~product.any(axis=1)).any():
            warn(
                f"the soft sources rule each other out in {counted(int(is_void.sum()), 'cell')}, such as "
                f"{cell_text(cells[np.argmax(is_void)], self._shape)}; there they are averaged"
            )
            product[is_void] = both[:, is_void].sum(axis=0)
        return CellData(cells, _normalized(product))


def _rows(data: CellData, chosen: Array | slice) -> CellData:
    return CellData(data.cells[chosen], data.values[chosen])


def _normalized(weights: Array) -> Array:
    return np.ascontiguousarray(weights / weights.cumsum(axis=1)[:, -1:])


def _listed(soft: Soft | None, shape: Shape) -> list[ArrayLike | CellData]:
    """A list is several sources if its items are, and else the nested lists of one array."""

    def is_source(item: object) -> bool:
        if isinstance(item, CellData | Grid):
            return True
        sizes = list(getattr(item, "shape", ()))
        while isinstance(item, list | tuple) and item:
            sizes, item = [*sizes, len(item), *getattr(item[0], "shape", ())], item[0]
        return len(sizes) > 1 and (1, 1, *sizes[:-1])[-3:] == shape

    if isinstance(soft, CellData | Grid):
        return [soft]
    if isinstance(soft, list | tuple) and (not soft or any(map(is_source, soft))):
        return list(soft)
    return [] if soft is None else [soft]  # type: ignore[list-item]


def _taus(tau: Tau, sources: int, weighs_image: bool) -> tuple[float, list[float]]:
    """The image's, and each source's."""
    taus = [check_real("`tau`", each, *TAU) for each in np.array(tau, object).reshape(-1)]
    if not sources or len(taus) == 1:
        return 1.0, taus[:1] * sources
    if len(taus) == sources:
        return 1.0, taus
    if len(taus) != sources + 1:
        raise MpsError(
            f"`tau` has {counted(len(taus), 'weight')} for {counted(sources, 'soft source')}; give one for all, or one "
            "for each" + ", perhaps after the training image's" * weighs_image
        )
    if taus[0] != 1 and not weighs_image:
        raise MpsError(
            "the first of these weights of `tau` is the training image's, which only SNESIM can change from 1"
        )
    return taus[0], taus[1:]
