"""Turns attributes, such as impedance, into the categories' probabilities, by logistic regression at the wells.

The regression is on normal scores, so an attribute's unit and skew do not matter. How much it may bend is chosen by
how well it predicts wells that are left out. That also tells whether the attribute knows anything.

The curve is straight in log odds, bent, or free. A bed counts as one sample, however many cells it has. Several
attributes are regressed together, and a cell uses those that it has.
"""

from typing import NamedTuple

import numpy as np

from ..grid import Array, Shape

_QUANTILES = 201
_SAMPLE = 1 << 18  # cells from which the quantiles are taken
_MOST_SAMPLES = 4000  # of the wells, in one fit
_FOLDS = 8
# The standard deviations, in log odds, of what the wells may change: the proportions, a slope, a curvature, a bump.
_SPREADS = 2.0, 4.0, 0.7, 1.5
_BUMPS = np.linspace(-1.6, 1.6, 7)
_EVIDENCE = 1.5  # in log-likelihood of left-out wells: what an attribute, and then each freer curve, must gain


class Scores:
    """An attribute's normal scores over the grid."""

    def __init__(self, values: Array) -> None:
        from statistics import NormalDist

        known = values[values == values]
        ranks = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
        knots = np.quantile(known[:: len(known) // _SAMPLE | 1].astype(np.float64), ranks)
        self.knots, which = np.unique(knots, return_inverse=True)
        self._scores = np.bincount(which, [NormalDist().inv_cdf(rank) for rank in ranks]) / np.bincount(which)

    def __call__(self, values: Array) -> Array:
        return np.asarray(np.interp(values, self.knots, self._scores))


class Samples(NamedTuple):
    """The cells of the wells."""

    categories: Array  # from 0
    wells: Array
    beds: Array  # cells that follow each other in a well, and have one category, are one bed

    @classmethod
    def of(cls, cells: Array, codes: Array, shape: Shape) -> "Samples":
        """A well is a column of the grid; in 2D a line along y, if most of the data lie in such lines."""
        _, ny, nx = shape
        is_section = shape[0] == 1 and 2 * np.isin(cells + nx, cells).sum() > len(cells)
        step = nx if is_section else ny * nx
        order = np.lexsort((cells, cells % step))
        is_new = (np.diff(cells[order], prepend=-2 * step) != step) | (np.diff(codes[order], prepend=0) != 0)
        beds = np.empty(len(cells), np.int64)
        beds[order] = np.cumsum(is_new)
        return cls(codes.astype(np.int64) - 1, cells % step, beds)

    def where(self, chosen: Array | slice) -> "Samples":
        return Samples(*(each[chosen] for each in self))


class Regression(NamedTuple):
    freedom: int  # 0: the attributes tell nothing; 1: straight in log odds; 2: bent; 3: with bumps
    weights: Array
    prior: Array
    skill: float  # the share of the Brier score at left-out wells that the attributes remove

    def probabilities(self, scores: Array) -> Array:
        """`scores` has a column for each attribute. The rounding hides how CPUs differ."""
        parts = np.array_split(scores, len(scores) // _SAMPLE + 1)
        found = [_predict(_terms(part, self.freedom)[0], self.weights, self.prior) for part in parts]
        return np.round(np.concatenate(found), 6)


def regress(scores: Array, samples: Samples, prior: Array) -> Regression:
    """The simplest curve that left-out wells bear out. Without the wells' evidence it stays at the `prior`."""
    thinned = slice(None, None, len(scores) // _MOST_SAMPLES + 1)
    scores, samples = scores[thinned], samples.where(thinned)
    if len(wells := np.unique(samples.wells)) >= 3:
        folds = wells.searchsorted(samples.wells) % _FOLDS
    else:
        folds = np.unique(samples.beds, return_inverse=True)[1] // 2 % _FOLDS
    truth = np.eye(len(prior))[samples.categories]
    weight = len(np.unique(samples.beds)) / max(len(scores), 1)  # the cells of a bed are not independent

    merits, briers = [], []
    for freedom in range(len(_SPREADS)):
        terms, spreads = _terms(scores, freedom)
        predicted = np.empty_like(truth)
        for is_out in (folds == fold for fold in np.unique(folds)):
            fitted = _fit(terms[~is_out], truth[~is_out], weight, spreads, prior)
            predicted[is_out] = _predict(terms[is_out], fitted, prior)
        merits.append(weight * np.log(np.maximum(predicted[truth > 0], 1e-4)).sum() - _EVIDENCE * freedom)
        briers.append(((predicted - truth) ** 2).sum())
    best = int(np.argmax(merits))
    terms, spreads = _terms(scores, best)
    skill = float(1 - briers[best] / briers[0]) if best else 0.0
    return Regression(best, _fit(terms, truth, weight, spreads, prior), prior, skill)


def _terms(scores: Array, freedom: int) -> tuple[Array, Array]:
    """The regression's columns, and the spread of each one's weights."""
    groups = [np.ones((len(scores), 1)), scores, scores**2 - 1][: freedom + 1]
    if freedom == 3:
        groups.append(np.hstack([np.exp(-2 * (scores - centre) ** 2) for centre in _BUMPS]))
    return np.hstack(groups), np.repeat(_SPREADS[: len(groups)], [group.shape[1] for group in groups])


def _predict(terms: Array, weights: Array, prior: Array) -> Array:
    logs = terms @ weights
    odds = prior * np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _fit(terms: Array, truth: Array, weight: float, spreads: Array, prior: Array) -> Array:
    """The most probable weights, by term and category."""
    from scipy.optimize import minimize

    shape, scale = (terms.shape[1], len(prior)), spreads[:, None] / np.sqrt(2)

    def cost(flat: Array) -> tuple[float, Array]:
        predicted = _predict(terms, scale * flat.reshape(shape), prior)
        slope = weight * scale * (terms.T @ (predicted - truth))
        return flat @ flat / 2 - weight * np.log(predicted[truth > 0] + 1e-300).sum(), flat + slope.reshape(-1)

    best = minimize(cost, np.zeros(shape).reshape(-1), jac=True, method="L-BFGS-B")
    return np.asarray(np.round(scale * best.x.reshape(shape), 3))
