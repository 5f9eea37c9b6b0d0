"""The path of a well: circular arcs between the stations of its survey, by the minimum curvature method."""

from typing import NamedTuple, Self

import numpy as np

from ...errors import MpsError, quoted
from ...grid import Array

DOWN = np.array([0.0, 0.0, -1.0])
_HALVINGS = 44  # from a kilometre to a tenth of a nanometre


class Arcs(NamedTuple):
    """A row for each arc. All but the curvature are vectors (x, y, z)."""

    start: Array
    tangent: Array
    normal: Array  # toward the centre of the circle
    drift: Array  # for each unit of length, so that the arc ends where a file says
    curvature: Array

    def take(self, rows: Array) -> Self:
        return type(self)(*(part[rows] for part in self))

    def along(self, axis: int) -> Self:
        """The same with only one coordinate."""
        return type(self)(*(part[:, axis : axis + 1] if part.ndim == 2 else part for part in self))

    def at(self, length: Array) -> Array:
        """The point so far along each arc."""
        s, angle = length[:, None], (self.curvature * length)[:, None]
        ahead, aside = np.sinc(angle / np.pi), np.sin(angle / 2) * np.sinc(angle / (2 * np.pi))
        return np.asarray(self.start + s * (self.tangent * ahead + self.normal * aside + self.drift))

    def reaching(self, level: Array, low: Array, high: Array) -> Array:
        """How far along each arc of one coordinate that equals `level`. It must be monotonic from `low` to `high`."""
        first, last = self.at(low)[:, 0], self.at(high)[:, 0]
        found = low + (high - low) * (level - first) / np.where(last == first, 1, last - first)
        if len(bent := np.flatnonzero(self.curvature)):
            arcs, level, low, high, rises = self.take(bent), level[bent], low[bent], high[bent], (last > first)[bent]
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                is_short = (arcs.at(middle)[:, 0] < level) == rises
                low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
            found[bent] = (low + high) / 2
        return np.asarray(found)


class WellPath(NamedTuple):
    """Arc i ends at station i. The first and the last arc are the straight lines that go on beyond the stations."""

    stations: Array  # measured depths, ascending
    arcs: Arcs

    @property
    def is_vertical(self) -> bool:
        return bool(np.abs([part[:, :2] for part in self.arcs[1:4]]).max() < 1e-12)

    def arc_of(self, depths: Array) -> tuple[Array, Array]:
        """The arc at each measured depth, and the depth from which that arc is measured."""
        rows = self.stations.searchsorted(depths, "right")
        return rows, self.stations[np.maximum(rows - 1, 0)]

    def at(self, depths: Array) -> Array:
        rows, starts = self.arc_of(depths)
        return self.arcs.take(rows).at(depths - starts)

    def bends(self) -> Array:
        """Ascending depths, between any two of which x, y and z are monotonic along one arc."""
        if not len(bent := np.flatnonzero(self.arcs.curvature)):
            return self.stations
        arcs, start, end = self.arcs.take(bent), self.stations[bent - 1, None], self.stations[bent, None]
        # A coordinate turns where tangent cos(a) + normal sin(a) + drift is 0.
        phase = np.arctan2(arcs.normal, arcs.tangent)
        with np.errstate(all="ignore"):
            offset = np.arccos(-arcs.drift / np.hypot(arcs.tangent, arcs.normal))
        turns = start + np.hstack([phase - offset, phase + offset]) % (2 * np.pi) / arcs.curvature[:, None]
        return np.union1d(self.stations, turns[turns < end])

    def depths_at(self, elevations: Array, name: str) -> Array:
        """The measured depths at which the well first reaches these elevations."""
        if len(self.stations) == 1 and self.arcs.tangent[0, 2] < -1e-9:
            return np.asarray(self.stations[0] + (elevations - self.arcs.start[0, 2]) / self.arcs.tangent[0, 2])
        bends = self.bends()
        bends = np.concatenate([[bends[0] - 1e5], bends, [bends[-1] + 1e5]])
        levels = self.at(bends)[:, 2]
        falling = int(np.argmin(np.append(np.diff(levels) < 0, False)))
        if falling == 0 or elevations.min() < levels[falling]:
            raise MpsError(f"the well {quoted(name)} levels out above its deepest data, so they need measured depths")
        after = np.clip((-levels[: falling + 1]).searchsorted(-elevations), 1, falling)
        low, high = bends[after - 1], bends[after]
        rows, starts = self.arc_of((low + high) / 2)
        return np.asarray(starts + self.arcs.take(rows).along(2).reaching(elevations, low - starts, high - starts))


def directions(inclination: Array, azimuth: Array) -> Array:
    """Unit vectors, from degrees off the downward vertical and degrees clockwise from north."""
    tilt, turn = np.radians(inclination), np.radians(azimuth)
    vectors = np.column_stack([np.sin(tilt) * np.sin(turn), np.sin(tilt) * np.cos(turn), -np.cos(tilt)])
    return np.where(np.abs(vectors) < 1e-15, 0.0, vectors)


def vertical(collar: Array) -> WellPath:
    zeros = np.zeros((2, 3))
    return WellPath(np.zeros(1), Arcs(zeros + collar, zeros + DOWN, zeros, zeros, np.zeros(2)))


def minimum_curvature(collar: Array, depths: Array, tangents: Array, across: float = 1.0) -> WellPath:
    """The path from `collar`, the first station. A unit of depth is `across` units of x and y."""
    before, after, lengths = tangents[:-1], tangents[1:], np.diff(depths)
    cosine = (before * after).sum(axis=1)
    normal = after - cosine[:, None] * before
    sine = np.linalg.norm(normal, axis=1)
    if (is_reversed := (sine < 1e-9) & (cosine < 0)).any():
        raise MpsError(f"the survey turns right round below the depth {depths[np.argmax(is_reversed)]:g}")
    is_bent, scale = sine > 1e-12, np.array([across, across, 1.0])
    normal = np.where(is_bent[:, None], normal / np.where(is_bent, sine, 1)[:, None], 0)
    curvature = np.where(is_bent, np.arctan2(sine, cosine) / lengths, 0)
    zeros = np.zeros_like(before)
    steps = Arcs(zeros, before * scale, normal * scale, zeros, curvature).at(lengths)
    points = collar + np.vstack([np.zeros(3), np.cumsum(steps, axis=0)])
    arcs = Arcs(
        np.vstack([points[:1], points]),
        np.vstack([tangents[:1], tangents]) * scale,
        _between_lines(normal * scale),
        _between_lines(zeros),
        _between_lines(curvature),
    )
    return WellPath(depths, arcs)


def through(points: Array, depths: Array, tangents: Array | None, across: float = 1.0) -> WellPath:
    """The path through a point at each depth: curved as the `tangents` say, or else straight between them."""
    if len(depths) == 1 and tangents is None:
        return vertical(points[0])._replace(stations=depths)
    start, lengths = np.vstack([points[:1], points]), np.diff(depths)[:, None]
    if tangents is None:
        slopes, zeros = np.diff(points, axis=0) / lengths, np.zeros_like(start)
        return WellPath(depths, Arcs(start, np.vstack([slopes[:1], slopes, slopes[-1:]]), zeros, zeros, zeros[:, 0]))
    arcs = minimum_curvature(points[0], depths, tangents, across).arcs
    drift = np.diff(points - arcs.start[1:], axis=0) / lengths
    return WellPath(depths, arcs._replace(start=start, drift=_between_lines(drift)))


def _between_lines(values: Array) -> Array:
    zero = np.zeros((1, *values.shape[1:]))
    return np.concatenate([zero, values, zero])
