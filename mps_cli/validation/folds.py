"""Simulates each fold without its wells, and keeps what the realizations hold in those wells' cells."""

import math
from functools import partial
from typing import Protocol

import numpy as np

from .. import ensemble, memory
from ..grid import Array, CellData, is_categorical, value_counts
from ..parallel import Progress


class Conditioned(ensemble.Model, Protocol):
    """A model that takes hard data. All that it derives from them must follow `with_hard`, or wells would leak."""

    def with_hard(self, hard: CellData) -> ensemble.Model: ...


class Folds:
    """The realizations of all folds as one ensemble, fold after fold. A sample is the left-out cells alone."""

    work = 1

    def __init__(self, model: Conditioned, hard: CellData, fold_of_cell: Array, realizations: int) -> None:
        self.shape, self.sample_bytes = model.shape, model.sample_bytes
        self._model, self._hard, self._folds, self._realizations = model, hard, fold_of_cell, realizations
        self._recent: dict[int, ensemble.Model] = {}

    def _without(self, fold: int) -> ensemble.Model:
        """Threads may race here, and then make the same model twice."""
        if (model := self._recent.get(fold)) is None:
            kept = self._folds != fold
            model = self._model.with_hard(CellData(self._hard.cells[kept], self._hard.values[kept]))
            self._recent = dict([*list(self._recent.items())[-1:], (fold, model)])
        return model

    def sample(self, seed: int, index: int, progress: Progress) -> tuple[Array, bool]:
        """Of several variables, the first. The very first realization also tells whether it holds categories."""
        fold = index // self._realizations
        values = self._without(fold).sample(seed, index, lambda _: progress(0)).reshape(-1)[: math.prod(self.shape)]
        progress(1)
        return values[self._hard.cells[self._folds == fold]], index == 0 and is_categorical(*value_counts(values))

    def predict(self, seed: int, threads: int, progress: Progress, scheduler: str | None) -> tuple[Array, bool]:
        """A row for each data cell with its value in each realization of its fold, and whether those are categories."""
        size = len(self._folds), self._realizations
        memory.require(48 * math.prod(size), "scoring the wells", "ask for fewer realizations")
        predicted, has_categories = np.empty(size), list[bool]()

        def take(index: int, made: tuple[Array, bool]) -> None:
            fold, realization = divmod(index, self._realizations)
            predicted[self._folds == fold, realization] = made[0]
            has_categories.append(made[1])

        indices = range((self._folds.max() + 1) * self._realizations)
        ensemble.run(self, partial(self.sample, seed), take, indices, threads, progress, scheduler)
        return predicted, getattr(self._model, "is_categorical", any(has_categories))
