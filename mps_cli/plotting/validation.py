"""The picture of a cross-validation: calibration, and the scores beside the baselines'."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import plain_text
from ..formats.naming import NO_NAMES, Names, with_names
from .figures import drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = 3
_MOST_CATEGORIES = 8


def validation_picture(result: Mapping[str, Any], baseline_titles: Mapping[str, str], names: Names = NO_NAMES) -> bytes:
    """`result` is that of `validate`. Two categories mirror each other, so only the second is drawn."""
    curves = list(result["calibration"])
    curves = curves[1:] if len(curves) == 2 else curves[:_MOST_CATEGORIES]
    columns = min(len(curves), _COLUMNS)
    rows, lines = -(-len(curves) // columns), len(result["ranking"]) + len(baseline_titles)
    heights = [0.7 + 0.28 * lines, 4.0 * rows]
    with drawing((max(4.0 * columns, 6.0), sum(heights) + 0.3)) as (figure, picture):
        grid = figure.add_gridspec(2, 1, height_ratios=heights)
        above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
        _draw_scores(above.add_subplot(), result, baseline_titles)
        for number, curve in enumerate(curves, 1):
            _draw_calibration(axes := below.add_subplot(rows, columns, number), result["ranking"], curve)
            axes.set_title(with_names(axes.get_title(), names))
    return picture.getvalue()


def _short(name: str) -> str:
    return plain_text(name if len(name) <= 40 else f"{name[:16]}...{name[-21:]}")


def _draw_scores(axes: "Axes", result: Mapping[str, Any], baseline_titles: Mapping[str, str]) -> None:
    score, title = ("brier", "Brier score") if "brier" in result else ("crps", "CRPS")
    entries = [(_short(each["name"]), each, f"C{rank}") for rank, each in enumerate(result["ranking"])]
    entries += [(baseline_titles[name], each, "0.45") for name, each in result["baselines"].items()]
    for row, (_, each, colour) in enumerate(entries):
        axes.errorbar(each[score], row, xerr=each["standard_errors"][score], fmt="o", color=colour, capsize=3)
    axes.set_yticks(range(len(entries)), [name for name, _, _ in entries])
    axes.set(ylim=(len(entries) - 0.5, -0.5), xlabel=f"{title} ± standard error; lower is better")
    axes.set_xlim(left=0)
    axes.set_title(f"{result['wells']:,} wells, left out in {result['folds']} folds")
    axes.grid(axis="x", color="0.9")


def _draw_calibration(axes: "Axes", ranking: Sequence[Mapping[str, Any]], curve: str) -> None:
    """The bars are Wilson's intervals of one standard error, as if each well were one observation."""
    axes.plot([0, 1], [0, 1], color="0.6", linestyle="--", linewidth=1)
    for rank, each in enumerate(ranking):
        bins = each["calibration"][curve]
        predicted, observed, wells = (
            np.array([one[key] for one in bins]) for key in ("predicted", "observed", "wells")
        )
        middle = (observed * wells + 0.5) / (wells + 1)
        reach = np.sqrt(observed * (1 - observed) * wells + 0.25) / (wells + 1)
        axes.vlines(predicted, middle - reach, middle + reach, color=f"C{rank}", alpha=0.45)
        axes.plot(predicted, observed, "o-", color=f"C{rank}", markersize=4)
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal")
    if curve == "intervals":
        axes.set(
            title="Calibration", xlabel="probability of the central interval", ylabel="share of the data inside it"
        )
    else:
        axes.set(title=f"Calibration of category {curve}", xlabel="predicted probability", ylabel="share in the wells")
