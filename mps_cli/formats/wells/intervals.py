"""One well's values down its length, as intervals that do not overlap."""

from typing import NamedTuple, Self

import numpy as np

from ...grid import Array

_GAP = 5  # a step so many times the usual one is a gap in a log
_TOUCH = 1e-6


class Intervals(NamedTuple):
    top: Array  # measured depths
    bottom: Array
    values: Array
    rows: Array  # in the tables, counted through all of them
    is_fringe: Array  # beyond a log's outermost samples: it adds to a cell's lengths, but makes no cell known

    def take(self, which: Array) -> Self:
        return type(self)(*(part[which] for part in self))


def between(top: Array, bottom: Array, values: Array, rows: Array) -> Intervals:
    return Intervals(top, bottom, values, rows, np.zeros(len(rows), bool))


def is_regular(depths: Array) -> bool:
    """Whether most of the steps between ascending depths are one and the same."""
    steps = np.diff(depths)
    return len(steps) > 1 and bool(np.mean(np.abs(steps - np.median(steps)) <= 0.02 * np.median(steps)) > 0.75)


def around(depths: Array, values: Array, rows: Array) -> Intervals:
    """A log's ascending samples, each of which holds halfway to the next. Beside a gap it holds for half a step."""
    levels, level_of = np.unique(depths, return_inverse=True)
    steps = np.diff(levels)
    usual = float(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else 1e-3
    is_near = steps <= usual * (1.5 if is_regular(levels) else _GAP)
    halfway = (levels[1:] + levels[:-1]) / 2
    top = np.append(levels[0] - usual / 2, np.where(is_near, halfway, levels[1:] - usual / 2))
    bottom = np.append(np.where(is_near, halfway, levels[:-1] + usual / 2), levels[-1] + usual / 2)
    is_known = np.bincount(level_of, values == values) > 0
    is_joined = is_near & is_known[1:] & is_known[:-1]
    above, below = np.append(False, is_joined)[level_of], np.append(is_joined, False)[level_of]
    # A lone sample makes the cell just below it known, and no other.
    near = np.where(above | below, depths, np.minimum(depths + usual / 100, bottom[level_of]))
    is_fringe = np.concatenate([~above, np.zeros(len(rows), bool), ~below])
    tops, bottoms = np.concatenate([top[level_of], depths, near]), np.concatenate([depths, near, bottom[level_of]])
    return Intervals(tops, bottoms, np.tile(values, 3), np.tile(rows, 3), is_fringe)


def tidied(parts: list[Intervals]) -> tuple[Intervals, tuple[int, int] | None]:
    """The intervals that have a value and a length, in order, and two rows that overlap and differ, if any do.

    Where intervals overlap, the one that starts deeper holds, or else the shorter: so a lens within a layer is kept.
    """
    log = Intervals(*map(np.concatenate, zip(*parts, strict=True)))
    log = log.take((log.values == log.values) & (log.bottom > log.top))
    log, conflict = log.take(np.lexsort((log.values, -log.bottom, log.top, ~log.is_fringe))), None
    in_order = log.take(np.argsort(log.top, kind="stable"))
    if (in_order.top[1:] < in_order.bottom[:-1]).any():
        cuts = np.unique(np.concatenate([log.top, log.bottom]))
        holder, is_long = np.full(len(cuts) - 1, -1), np.diff(cuts) > _TOUCH
        for i, span in enumerate(map(slice, cuts.searchsorted(log.top), cuts.searchsorted(log.bottom))):
            if conflict is None and len(earlier := holder[span][(holder[span] >= 0) & is_long[span]]):
                differing = earlier[(log.values[earlier] != log.values[i]) & ~log.is_fringe[earlier]]
                conflict = (int(log.rows[differing[0]]), int(log.rows[i])) if len(differing) else None
            holder[span] = i
        is_held = holder >= 0
        in_order = log.take(holder[is_held])._replace(top=cuts[:-1][is_held], bottom=cuts[1:][is_held])
    return _joined(in_order), conflict


def _joined(log: Intervals) -> Intervals:
    """With one interval for each run of equal values."""
    if not len(log.top):
        return log
    is_same = (log.values[1:] == log.values[:-1]) & (log.is_fringe[1:] == log.is_fringe[:-1])
    ends = ~(is_same & (log.top[1:] == log.bottom[:-1]))
    return log.take(np.append(True, ends))._replace(bottom=log.bottom[np.append(ends, True)])
