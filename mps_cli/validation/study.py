"""A cross-validation from start to end: folds, predictions, scores, baselines, ranking and verdict."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..conditioning import GivenData, prepare
from ..ensemble import check_model
from ..errors import MpsError, check_real, check_whole, counted, note, quoted, warn
from ..grid import Array, CellData, Shape, shape_3d, size_text
from ..parallel import Progress, no_progress
from ..seeds import realization_key
from .baselines import TITLES, baselines
from .folds import Conditioned, Folds
from .scores import CategoryScores, Scores, ValueScores, difference
from .wells import deal, group

FEWEST_FOLDS = 2
_FEW_REALIZATIONS = 10


def validate(
    model: Conditioned | Mapping[str, Conditioned],
    hard: ArrayLike | CellData,
    *,
    folds: int = 5,
    realizations: int = 30,
    seed: int = 1,
    wells: ArrayLike | None = None,
    cell_size: Sequence[float] = (1.0, 1.0, 1.0),
    threads: int = 0,
    progress: Progress = no_progress,
    scheduler: str | None = None,
) -> dict[str, Any]:
    """Leave out whole wells in turn, and score the ensemble's prediction of them beside simple baselines.

    Args:
        model: One that has `with_hard`; its own hard data are not used. A dict of several, by name, is ranked on the
            same folds, and the result's own scores are the first one's.
        hard: All wells: what `read_hard` gives, or an array of the grid's shape with NaN where there is no datum.
        folds: How many groups of wells to leave out in turn; at most one for each well.
        realizations: How many to make for each fold.
        seed: Decides the folds and the realizations. It must not be 0.
        wells: The name or number of each datum's well: one for each of `hard.cells`, or an array of the grid's shape.
            By default a well is a column of the grid; in 2D, a cell, or a line along y if the data lie in such lines.
        cell_size: (dx, dy[, dz]), for the baselines' distances.
        threads: 0 or less means every usable core.
        progress: Is told of the realizations made.
        scheduler: A Dask cluster to run on, as for `simulate`.

    Returns:
        What `mps validate --json` prints, as a dict of plain values:

        - "brier" and "accuracy" for categories, or "crps", "rmse" and "bias" for continuous values, with their
          "standard_errors". A Brier score of 0 is perfect, and 1 is certain and always wrong.
        - "categories", "brier_by_category", and "confusion": cells by the category found (rows) and predicted
          (columns).
        - "calibration": for each category, or for "intervals", the "predicted" and "observed" shares, "cells" and
          "wells".
        - "baselines": the scores of "proportions", "nearest_well" and "inverse_distance".
        - "against": the "difference" from each baseline, with its "standard_error" and "verdict".
        - "ranking": every model, the best first, with its "name", the keys above but "baselines", and "against_best".
        - "verdict": the findings, as sentences.
        - "by_well": each well's name, fold, cells and score.
        - "wells", "cells", "folds", "realizations" and "seed": what was scored, and how.

    References:
        Juda, Renard and Straubhaar (2020), A framework for the cross-validation of categorical geostatistical
            simulations. Earth and Space Science 7, e2020EA001152.
        Gneiting and Raftery (2007), Strictly proper scoring rules, prediction, and estimation. Journal of the American
            Statistical Association 102, 359.

    Example:
        >>> import numpy as np
        >>> from mps_cli import Snesim, generate, validate
        >>> image, hard = generate("channels", (60, 60)), np.full((30, 30), np.nan)
        >>> hard[::3, ::3] = image[:30:3, :30:3]
        >>> result = validate(Snesim(image, (30, 30)), hard, realizations=10)
        >>> result["wells"], result["brier"] < result["baselines"]["proportions"]["brier"]
        (100, True)
    """
    models = dict(model) if isinstance(model, Mapping) else {"the model": model}
    shape = _common_shape(models)
    folds, realizations = check_whole("folds", folds, FEWEST_FOLDS), check_whole("realizations", realizations, 1)
    realization_key(seed, 0)
    data, names = _data(hard, wells, shape)
    points = _points(data.cells, shape, cell_size)
    grouped = group(data.cells, shape, names)
    if folds > len(grouped.names):
        folds = len(grouped.names)
        note(f"there are only {folds} wells, so each is a fold of its own")
    if realizations < _FEW_REALIZATIONS:
        note(f"probabilities from {counted(realizations, 'realization')} are coarse, and score worse than they should")
    fold_of_well = deal(len(grouped.names), folds, seed)
    fold_of_cell = fold_of_well[grouped.of_cell]

    made = {
        name: Folds(each, data, fold_of_cell, realizations).predict(seed, threads, progress, scheduler)
        for name, each in models.items()
    }
    values = data.values.astype(np.float64)
    is_scored = _simulated([predicted for predicted, _ in made.values()], grouped.of_cell)
    truth, owners, scores = values[is_scored], grouped.of_cell[is_scored], _scores_for(made, values)
    weights = np.full(realizations, 1 / realizations)
    forecasts = {name: scores.forecast(predicted[is_scored], weights, truth) for name, (predicted, _) in made.items()}
    simple = baselines(scores, points, values, grouped.of_cell, fold_of_cell)
    judged = _judged(scores, forecasts, {name: each[is_scored] for name, each in simple.items()}, truth, owners)

    sizes, sums = np.bincount(owners), np.bincount(owners, scores.losses(next(iter(forecasts.values())), truth))
    by_well = [
        {"well": grouped.names[i], "fold": int(fold_of_well[i]), "cells": int(size), scores.main: float(sums[i] / size)}
        for i, size in enumerate(sizes)
        if size
    ]
    counts = {"wells": len(by_well), "cells": len(truth), "folds": folds, "realizations": realizations}
    return judged | counts | {"seed": int(seed), "by_well": by_well}


def _common_shape(models: Mapping[str, Conditioned]) -> Shape:
    for model in models.values():
        check_model(model)
        if not hasattr(model, "with_hard"):
            raise MpsError(f"a {type(model).__name__} takes no hard data, so no wells can be left out of it")
    shapes = {shape_3d(model.shape) for model in models.values()}
    if len(shapes) != 1:
        raise MpsError(f"give models of one grid, not {' and '.join(sorted(map(size_text, shapes))) or 'none'}")
    return shapes.pop()


def _data(hard: ArrayLike | CellData, wells: ArrayLike | None, shape: Shape) -> tuple[CellData, Array | None]:
    """The known cells in ascending order, and the names of their wells."""
    known = prepare(shape, None, GivenData(hard))
    data = CellData(known.hard.cells, known.hard_values)
    if wells is None:
        return data, None
    names = np.asarray(wells)
    if isinstance(hard, CellData) and names.shape == np.shape(hard.cells):
        order = np.argsort(hard.cells)
        names = names[order[np.searchsorted(hard.cells, data.cells, sorter=order)]]
    elif 1 <= names.ndim <= 3 and names.size and shape_3d(names.shape) == shape:
        names = names.reshape(-1)[data.cells]
    else:
        raise MpsError(f"wells must name a well for each of hard.cells, or for each cell; not shape {names.shape}")
    return data, np.array(["" if name is None or name != name else str(name) for name in names.tolist()])


def _points(cells: Array, shape: Shape, cell_size: Sequence[float]) -> Array:
    if np.shape(cell_size) not in ((2,), (3,)) or not all(
        0 < check_real("cell_size", x, 0) < np.inf for x in cell_size
    ):
        raise MpsError(f"cell_size must be two or three positive numbers, not {cell_size!r}")
    return np.asarray(np.column_stack(np.unravel_index(cells, shape)[::-1]) * np.array([*cell_size, 1.0][:3]))


def _simulated(predictions: Sequence[Array], wells: Array) -> Array:
    """The data cells that every model predicts. One outside a mask conditions the others, but gets no value."""
    is_scored = np.asarray(np.all([np.isfinite(each).all(axis=1) for each in predictions], axis=0))
    if len(np.unique(wells[is_scored])) < 2:
        raise MpsError("fewer than two wells lie in cells that are simulated; check the `mask`")
    if not is_scored.all():
        warn(f"{np.count_nonzero(~is_scored):,} of {len(wells):,} data cells are not simulated, and so not scored")
    return is_scored


def _scores_for(made: Mapping[str, tuple[Array, bool]], values: Array) -> Scores:
    kinds = {has_categories: name for name, (_, has_categories) in made.items()}
    if len(kinds) > 1:
        raise MpsError(f"{quoted(kinds[True])} simulates categories and {quoted(kinds[False])} continuous values")
    if False in kinds:
        return ValueScores()
    labels = np.unique(np.concatenate([values, *(np.unique(predicted) for predicted, _ in made.values())]))
    return CategoryScores(labels[labels == labels])


def _judged(
    scores: Scores, forecasts: Mapping[str, Array], simple: Mapping[str, Array], truth: Array, wells: Array
) -> dict[str, Any]:
    """The first model's scores, the baselines', and every model's in the order of its rank."""
    losses = {name: scores.losses(forecast, truth) for name, forecast in forecasts.items()}
    bars = {name: scores.losses(forecast, truth) for name, forecast in simple.items()}
    own: dict[str, dict[str, Any]] = {
        name: scores.scores(forecast, truth, wells)
        | scores.details(forecast, truth, wells)
        | {"against": {other: difference(losses[name], bar, wells) for other, bar in bars.items()}}
        for name, forecast in forecasts.items()
    }
    first, order = next(iter(own)), sorted(own, key=lambda name: own[name][scores.main])
    ranking = [
        {"name": name, **own[name], "against_best": difference(losses[name], losses[order[0]], wells)} for name in order
    ]
    return own[first] | {
        "baselines": {name: scores.scores(forecast, truth, wells) for name, forecast in simple.items()},
        "ranking": ranking,
        "verdict": _sentences(ranking, titles(scores.main)),
    }


def titles(score: str) -> dict[str, str]:
    """What the baselines are called, where this is the main score."""
    return TITLES | ({"proportions": "the wells' histogram"} if score == ValueScores.main else {})


def _sentences(ranking: Sequence[Mapping[str, Any]], baseline_titles: Mapping[str, str]) -> list[str]:
    best, sentences = ranking[0], []
    for each in ranking:
        found: dict[str, list[str]] = {"better": [], "no better": [], "worse": []}
        for name, against in each["against"].items():
            found[against["verdict"]].append(baseline_titles[name])
        parts = [f"{word} than {_listed(names)}" for word, names in found.items() if names]
        subject = "The ensemble" if len(ranking) == 1 else f"[{each['name']}]"
        sentences.append(f"{subject} is {'; '.join(parts)}.")
    for each in ranking[1:]:
        word = "and is better" if each["against_best"]["verdict"] == "worse" else "but within the error is no better"
        sentences.append(f"[{best['name']}] ranks first, {word} than [{each['name']}].")
    return sentences


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
