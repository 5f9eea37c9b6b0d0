"""Pictures of an ensemble: its mean and spread, and a run's overview."""

import threading
from collections.abc import Sequence

import numpy as np

from ..formats.naming import label_text, with_names
from ..grid import MAX_CATEGORIES, Array, CellData, Grid, is_categorical, value_counts
from .figures import render
from .frames import CELLS, Frame, frame_of
from .panels import Panel, cut, flat_values


class Summary:
    """The mean and spread of panels of one shape, in memory that does not grow with their number."""

    def __init__(self) -> None:
        self._first: Panel | None = None
        self._members = 0
        self._counts: dict[float, Array] | None = {}  # for each category, until there are too many

    def add(self, panel: Panel) -> None:
        values = flat_values(panel)
        if self._first is None:
            self._first = panel
            self._known, self._mean, self._squares = np.zeros((3, len(values)))
        self._members += 1
        known = np.isfinite(values)
        self._known += known
        change = np.where(known, values - self._mean, 0)
        self._mean += change / np.maximum(self._known, 1)
        self._squares += change * np.where(known, values - self._mean, 0)
        labels, counts = value_counts(values)
        if self._counts is None or not is_categorical(labels, counts) or len({*self._counts, *labels}) > MAX_CATEGORIES:
            self._counts = None
            return
        for label in labels.tolist():
            self._counts.setdefault(label, np.zeros(len(values), np.int32))
            self._counts[label] += values == label

    def panels(self) -> list[Panel]:
        """Labels are names, not amounts: categories get shares in place of a mean."""
        known, of = np.where(self._known > 0, self._known, np.nan), f"of {self._members}"
        if not self._counts or len(self._counts) == 1:
            return [
                self._panel(f"mean {of}", self._mean + 0 * known, "data"),
                self._panel(f"standard deviation {of}", np.sqrt(self._squares / known), "spread"),
            ]
        labels = sorted(self._counts)
        shares = np.stack([self._counts[label] for label in labels]) / known
        if len(labels) == 2:
            assert self._first is not None
            second = label_text(labels[1], self._first.frame.names)
            return [
                self._panel(f"mean {of}: share of {second}", shares[1], "probability"),
                self._panel(f"standard deviation {of}", np.sqrt(shares[0] * shares[1]), "spread"),
            ]
        return [
            self._panel(f"most frequent {of}", np.array(labels)[shares.argmax(axis=0)] + 0 * known, "data"),
            self._panel("spread: share that differs from it", 1 - shares.max(axis=0), "spread"),
        ]

    def _panel(self, title: str, values: Array, scale: str) -> Panel:
        assert self._first is not None
        parts = np.split(values, np.cumsum([part.values.size for part in self._first.slices])[:-1])
        slices = [
            old._replace(values=new.reshape(old.values.shape))
            for old, new in zip(self._first.slices, parts, strict=True)
        ]
        return Panel(title, self._first.shape, slices, scale, frame=self._first.frame)


class Overview:
    """The training image, the first realizations, and the ensemble's mean and spread. Threads may add to it."""

    def __init__(self, image: Grid | None, indices: range, hard: CellData | None, frame: Frame = CELLS) -> None:
        self._image = [] if image is None else [_image_panel(image, frame)]
        self._indices, self._hard, self._frame = indices, hard, frame
        self._shown: dict[int, Panel] = {}
        self._summary, self._lock = Summary(), threading.Lock()

    def add(self, index: int, values: Array) -> None:
        panel = cut(f"realization {index}", values, self._hard, frame=self._frame)
        with self._lock:
            self._summary.add(panel)
            if index in self._indices[:3]:
                self._shown[index] = panel

    def render(self) -> bytes:
        summary = self._summary.panels() if len(self._indices) > 1 else []
        return render([*self._image, *(self._shown[index] for index in sorted(self._shown)), *summary])


def _image_panel(image: Grid, frame: Frame) -> Panel:
    return cut("training image", image.values, frame=frame_of(image)._replace(names=frame.names))


def probability_picture(
    image: Grid, probabilities: Array, titles: Sequence[str], hard: CellData | None, frame: Frame = CELLS
) -> bytes:
    maps = [
        cut(with_names(title, frame.names), probabilities[..., k], hard, frame=frame)._replace(scale="probability")
        for k, title in enumerate(titles[:11])
    ]
    return render([_image_panel(image, frame), *maps])
