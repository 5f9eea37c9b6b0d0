"""Pictures for the texture commands. A 3D grid shows three slices through its middle, and a 1D grid is a curve."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..grid import Array, shape_3d
from ..texture import Texture, TextureModel
from ..texture.helix import lead_of
from ..texture.stability import impulse_response, measure
from .figures import drawing
from .frames import CELLS, Frame
from .panels import Slice, cut

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DECIBELS = 70
_UNPLACED = ("spectrum", "phase", "response")  # the scales whose axes are frequencies or lags
_RESPONSE_CELLS = (4000, 400, 48)  # along each axis in 1D, 2D and 3D
_SPECTRUM_CELLS = (1 << 16, 1024, 128)  # likewise; a larger grid gives its middle


class _View(NamedTuple):
    title: str
    values: Array
    scale: str = "data"  # or "signed", "energy", "spectrum", "phase", "response"
    through: tuple[int, ...] | None = None  # the (z, y, x) that is cut through, and that counts as 0
    frame: Frame | None = None  # if not that of the picture


def _transform(values: Array, tapers: bool) -> Array:
    most = _SPECTRUM_CELLS[max(sum(size > 1 for size in values.shape), 1) - 1]
    part = values[tuple(slice(max(size - most, 0) // 2, (size + most) // 2) for size in values.shape)].astype(float)
    known = np.isfinite(part)
    part = np.where(known, part - (part[known].mean() if known.any() else 0), 0)
    part /= abs(part).max() or 1
    for window in np.ix_(*(np.hanning(size + 2)[1:-1] for size in part.shape)) if tapers else ():
        part *= window
    return np.fft.fftshift(np.fft.fftn(part))


def _spectrum(title: str, transform: Array) -> _View:
    """In decibels above the root mean square, so that grids of any size compare."""
    power = abs(transform) ** 2
    return _View(f"{title}, dB", 10 * np.log10(power / (power.mean() or 1) + 1e-30), "spectrum")


def _response(coefficients: Array) -> _View:
    reach, most = measure(coefficients).reach, _RESPONSE_CELLS[sum(n > 1 for n in coefficients.shape) - 1]
    shape = shape_3d(
        [max(min(far, most), 2 * n) if n > 1 else 1 for far, n in zip(reach, coefficients.shape, strict=True)]
    )
    wide = shape_3d([size * (3 if at else 1) for size, at in zip(shape, lead_of(shape), strict=True)])  # no wrap shows
    part = tuple(slice(a - b, a - b + n) for a, b, n in zip(lead_of(wide), lead_of(shape), shape, strict=True))
    return _View(
        "inverse filter's impulse response", impulse_response(coefficients, wide)[part], "response", lead_of(shape)
    )


def texture_picture(
    texture: Texture, image: Array | None, synthesis: Array, frame: Frame = CELLS, image_frame: Frame = CELLS
) -> bytes:
    """Image, residual and synthesis above their spectra; then the inverse filter's spectrum and impulse response."""
    model, is_pef = texture.learned, texture.learned.method == "pef"
    grids = [] if image is None else [_View("training image", image)]
    if image is not None and is_pef:
        grids.append(_View("residual", model.residual(image), "signed"))
    grids.append(_View("synthesis", synthesis, frame=frame))
    transforms = [_transform(view.values, is_pef) for view in grids]
    spectra = [_spectrum(f"spectrum of the {view.title}", each) for view, each in zip(grids, transforms, strict=True)]
    if is_pef:
        box = model.coefficients.shape
        size = (4096, 256, 64)[sum(n > 1 for n in box) - 1]
        response = np.fft.fftn(model.coefficients, [max(size, n) if n > 1 else 1 for n in box], (0, 1, 2))
        grids.append(_response(model.coefficients))
        spectra.append(_spectrum("spectrum of the inverse filter", 1 / np.fft.fftshift(response)))
    else:
        spectra.append(_View(f"phase of the {grids[0].title}", np.angle(transforms[0]), "phase"))
    return _render([grids, spectra], image_frame)


def infill_picture(
    grid: Array, model: TextureModel | None, fills: Sequence[tuple[str, Array]], frame: Frame = CELLS
) -> bytes:
    """The grid with its gaps, the filter's impulse response, and the fills. 3D grids are cut through a gap."""
    gaps = np.argwhere(np.isnan(grid).reshape(shape_3d(grid.shape)))
    central = tuple(gaps[abs(gaps - gaps.mean(axis=0)).sum(axis=1).argmin()].tolist()) if len(gaps) else None
    views = [_View(title, values, "data", central) for title, values in [("data", grid), *fills]]
    if model is not None:
        views.insert(1, _response(model.coefficients))
    return _render([views] if len(views) <= 3 else [views[:2], views[2:]], frame)


def coherency_picture(grid: Array, residual: Array, energy: Array, frame: Frame = CELLS) -> bytes:
    return _render(
        [[_View("data", grid), _View("residual", residual, "signed"), _View("local energy", energy, "energy")]], frame
    )


def _limits(view: _View, slices: Sequence[Slice]) -> dict[str, Any]:
    values = np.concatenate([part.values[np.isfinite(part.values)] for part in slices] + [np.zeros(0)])
    values = values if len(values) else np.zeros(1)
    if view.scale == "data":
        return dict(zip(("vmin", "vmax"), np.percentile(values, [0.2, 99.8]), strict=True), cmap="gray")
    if view.scale == "spectrum":
        return {"cmap": "viridis", "vmin": 25 - _DECIBELS, "vmax": 25}
    high = float(np.percentile(abs(values), 99.7 if view.scale in ("signed", "energy") else 100)) or 1
    ramp = {"signed": "gray", "energy": "magma", "phase": "twilight", "response": "RdBu_r"}[view.scale]
    return {"cmap": ramp, "vmin": 0 if view.scale == "energy" else -high, "vmax": high}


def _render(bands: Sequence[Sequence[_View]], frame: Frame) -> bytes:
    def slices_of(view: _View) -> list[Slice]:
        own = CELLS._replace(is_picture=frame.is_picture) if view.scale in _UNPLACED else view.frame or frame
        return cut("", view.values, None, view.through and view.through[::-1], own).slices

    cuts = [list(map(slices_of, band)) for band in bands]
    depth, columns = max(len(slices) for band in cuts for slices in band), max(map(len, bands))
    shared = _limits(bands[0][0], cuts[0][0])
    with drawing((4.4 * columns, 3.7 * depth * len(bands))) as (figure, picture):
        grid = figure.add_gridspec(depth * len(bands), columns)
        for number, band in enumerate(bands):
            for column, (view, slices) in enumerate(zip(band, cuts[number], strict=True)):
                style = shared if view.scale == "data" else _limits(view, slices)
                for row, part in enumerate(slices):
                    _draw(figure.add_subplot(grid[number * depth + row, column]), view, part, style)
    return picture.getvalue()


def _draw(axes: "Axes", view: _View, part: Slice, style: dict[str, Any]) -> None:
    from matplotlib import colormaps

    is_spectral = view.scale in ("spectrum", "phase")
    spike = dict(zip("zyx", view.through if view.scale == "response" and view.through else (0, 0, 0), strict=True))
    spans = [
        (-0.5, 0.5) if is_spectral else [part.frame.at(name, end) - spike[name] for end in (-0.5, size - 0.5)]
        for name, size in zip(part.axes, part.extent, strict=True)
    ]
    labels = [f"cycles per cell along {name}" if is_spectral else part.frame.label(name) for name in part.axes]
    axes.set_title(", ".join(filter(None, [view.title, "" if is_spectral or view.scale == "response" else part.where])))
    if 1 in part.extent:
        along = int(part.extent[0] == 1)
        edges = np.linspace(spans[along][0], spans[along][1], part.values.size + 1)
        axes.plot((edges[1:] + edges[:-1]) / 2, part.values.ravel(), linewidth=0.8)
        axes.set(xlabel=labels[along], ylim=(style["vmin"], style["vmax"] + 10) if view.scale == "spectrum" else None)
        return
    style = style | {"cmap": colormaps[style["cmap"]].with_extremes(bad="#cfe3f5")}
    if view.scale in _UNPLACED:
        (left, right), (low, high) = spans
        is_sliver = not is_spectral and not 0.25 < part.extent[1] / part.extent[0] < 4
        image = axes.imshow(part.values, origin="lower", extent=(left, right, low, high), **style)
        axes.set(xlabel=labels[0], ylabel=labels[1], aspect="auto" if is_sliver else "equal")
        axes.yaxis.set_inverted(part.frame.is_picture and part.axes[1] == "y")
    else:
        image = part.frame.show(axes, part.values, part.axes, part.extent, 4, **style)
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
