"""Scores of predictions against the wells, with standard errors that count each well once.

A prediction of a cell is a set of weighted values. `forecast` reduces it to the row of numbers that scoring needs.
"""

import math
from typing import Any

import numpy as np

from ..grid import Array, number_text

_BINS = 5  # of predicted probability: a hundred wells fill no more
_INTERVALS = (0.2, 0.4, 0.6, 0.8, 0.9)


def mean_and_error(losses: Array, wells: Array) -> tuple[float, float]:
    """The mean over cells. The cells of a well err together, so the error comes from the scatter between wells."""
    mean, count = losses.mean(), np.count_nonzero(np.bincount(wells))
    excess = np.bincount(wells, losses - mean)
    return float(mean), math.sqrt(count / (count - 1) * np.sum(excess**2)) / len(losses)


def difference(losses: Array, others: Array, wells: Array) -> dict[str, Any]:
    """Cell by cell, so that what is hard for both cancels. It counts if Student's test at 95% says so."""
    from scipy.special import stdtrit

    mean, error = mean_and_error(losses - others, wells)
    margin = stdtrit(np.count_nonzero(np.bincount(wells)) - 1, 0.975) * error + 1e-12 * np.abs(others).mean()
    verdict = "better" if mean < -margin else "worse" if mean > margin else "no better"
    return {"difference": mean, "standard_error": error, "verdict": verdict}


def _with_errors(**scores: tuple[float, float]) -> dict[str, Any]:
    errors = {name: error for name, (_, error) in scores.items()}
    return {name: mean for name, (mean, _) in scores.items()} | {"standard_errors": errors}


class CategoryScores:
    """A forecast is each category's probability."""

    main = "brier"

    def __init__(self, labels: Array) -> None:
        self.labels = labels

    def forecast(self, values: Array, weights: Array, truth: Array) -> Array:
        return np.column_stack([np.sum(weights * (values == label), axis=1) for label in self.labels])

    def pooled(self, values: Array, truth: Array) -> Array:
        """The same `values`, equally weighted, for every cell."""
        return np.tile([np.mean(values == label) for label in self.labels], (len(truth), 1))

    def losses(self, forecast: Array, truth: Array) -> Array:
        """Half the sum over the categories: from 0 to 1, and with two categories the squared error of either."""
        return np.asarray(np.sum((forecast - (truth[:, None] == self.labels)) ** 2, axis=1) / 2)

    def scores(self, forecast: Array, truth: Array, wells: Array) -> dict[str, Any]:
        is_right = self.labels[_most_likely(forecast)] == truth
        return _with_errors(
            brier=mean_and_error(self.losses(forecast, truth), wells), accuracy=mean_and_error(1.0 * is_right, wells)
        )

    def details(self, forecast: Array, truth: Array, wells: Array) -> dict[str, Any]:
        confusion = np.zeros((len(self.labels),) * 2, int)
        np.add.at(confusion, (self.labels.searchsorted(truth), _most_likely(forecast)), 1)
        each = [(number_text(label), forecast[:, k], 1.0 * (truth == label)) for k, label in enumerate(self.labels)]
        return {
            "categories": self.labels.tolist(),
            "brier_by_category": {name: float(np.mean((chance - found) ** 2)) for name, chance, found in each},
            "confusion": confusion.tolist(),
            "calibration": {name: _reliability(chance, found, wells) for name, chance, found in each},
        }


def _most_likely(probabilities: Array) -> Array:
    """Of categories that tie, the lowest."""
    return np.asarray(probabilities.round(12).argmax(axis=1))


def _reliability(chances: Array, found: Array, wells: Array) -> list[dict[str, float]]:
    bins = np.minimum((chances * _BINS + 1e-9).astype(int), _BINS - 1)
    return [
        {
            "predicted": float(chances[inside].mean()),
            "observed": float(found[inside].mean()),
            "cells": int(inside.sum()),
            "wells": len(np.unique(wells[inside])),
        }
        for inside in (bins == number for number in np.unique(bins))
    ]


class ValueScores:
    """A forecast is the mean, the continuous ranked probability score (CRPS), and the rank of the truth from 0 to 1."""

    main = "crps"

    def forecast(self, values: Array, weights: Array, truth: Array) -> Array:
        order = np.argsort(values, axis=1)
        errors = np.take_along_axis(values, order, 1) - truth[:, None]
        weights = np.take_along_axis(np.broadcast_to(weights, values.shape), order, 1)
        # The CRPS is E|X - truth| - E|X - X'| / 2, and sorting turns the second term into a single sum.
        spread = np.sum(weights * errors * (2 * weights.cumsum(axis=1) - weights - 1), axis=1)
        crps = np.sum(weights * np.abs(errors), axis=1) - spread
        # The truth may fall in any of the gaps around the values, which are one more than those.
        below, count = np.sum(weights * (1 - np.sign(errors)), axis=1) / 2, values.shape[1]
        return np.column_stack([truth + np.sum(weights * errors, axis=1), crps, (below * count + 0.5) / (count + 1)])

    def pooled(self, values: Array, truth: Array) -> Array:
        """The same `values`, equally weighted, for every cell."""
        mean, count = values.mean(), len(values)
        ordered, targets = np.sort(values) - mean, truth - mean
        below, sums = ordered.searchsorted(targets), np.append(0, ordered.cumsum())
        distance = (targets * (2 * below - count) + sums[-1] - 2 * sums[below]) / count
        spread = np.sum(ordered * (2 * np.arange(count) + 1 - count)) / count**2
        return np.column_stack([np.full(len(truth), mean), distance - spread, (below + 0.5) / (count + 1)])

    def losses(self, forecast: Array, truth: Array) -> Array:
        return forecast[:, 1]

    def scores(self, forecast: Array, truth: Array, wells: Array) -> dict[str, Any]:
        square, error = mean_and_error((forecast[:, 0] - truth) ** 2, wells)
        rmse = math.sqrt(square)
        return _with_errors(crps=mean_and_error(forecast[:, 1], wells), rmse=(rmse, error / (2 * rmse or 1)))

    def details(self, forecast: Array, truth: Array, wells: Array) -> dict[str, Any]:
        counts = {"cells": len(truth), "wells": len(np.unique(wells))}
        held = [
            {"predicted": share, "observed": float(np.mean(np.abs(forecast[:, 2] - 0.5) <= share / 2)), **counts}
            for share in _INTERVALS
        ]
        return {"bias": float(np.mean(forecast[:, 0] - truth)), "calibration": {"intervals": held}}


Scores = CategoryScores | ValueScores
