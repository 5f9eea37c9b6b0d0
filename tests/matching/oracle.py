"""Template matching the slow, obvious way."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def pairs(image, template):
    """The image's values under the known cells at each position, and those cells."""
    known = ~np.isnan(template)
    return sliding_window_view(image.astype(float), template.shape)[..., known], template[known]


def correlation(windows, wanted):
    wanted = np.where(np.isnan(windows), np.nan, wanted)
    count = np.maximum((~np.isnan(windows)).sum(axis=-1, keepdims=True), 1)
    a, b = (each - np.fmin.reduce(each, axis=-1, keepdims=True) for each in (windows, wanted))
    a, b = (each - np.nansum(each, axis=-1, keepdims=True) / count for each in (a, b))
    spread = np.sqrt(np.nansum(a * a, axis=-1) * np.nansum(b * b, axis=-1))
    return np.nansum(a * b, axis=-1) / np.where(spread > 0, spread, np.inf)


def variable_scores(image, template, measure, center, overlap):
    windows, wanted = pairs(image, template)
    met = (~np.isnan(windows)).sum(axis=-1)
    if measure == "ncc":
        scores = correlation(windows, wanted)
    else:
        shift = np.nanmean(image.astype(float)) if center else 0
        terms = {
            "sad": np.abs(windows - wanted),
            "bsad": np.sign(np.abs(windows - wanted)),
            "ssd": (windows - wanted) ** 2,
            "cc": (windows - shift) * (wanted - shift),
        }[measure]
        scores = np.nancumsum(terms, axis=-1)[..., -1]
        scores = np.where(met < len(wanted), scores * len(wanted) / np.maximum(met, 1), scores)
    return np.where(met >= max(1, overlap * len(wanted)), scores, np.nan), len(wanted) - met


def entropy(values):
    shares = np.unique(values[~np.isnan(values)], return_counts=True)[1] / max(1, (~np.isnan(values)).sum())
    return -(shares * np.log2(shares)).sum()


def entropy_difference(image, template):
    image = image.astype(float)
    if len(np.unique(image[~np.isnan(image)])) > 256:
        low, high = np.nanmin(image), np.nanmax(image)
        image, template = (np.floor((each - low) / (high - low) * 256).clip(0, 255) for each in (image, template))
    windows = sliding_window_view(image, template.shape)
    shape = windows.shape[: image.ndim]
    return np.reshape([entropy(windows[at]) for at in np.ndindex(shape)], shape) - entropy(template)


def score_map(images, templates, method, weights=(1,), threshold=None, center=False, overlap=0.5):
    """Scores, NaN where the method accepts none, and the number of template cells on unknown ones."""
    measure = {"cfe": "sad", "nn": "ssd"}.get(method, method.split("-")[-1])
    used = [
        (image, template, weight)
        for image, template, weight in zip(images, templates, weights, strict=True)
        if weight and not np.isnan(template).all()
    ]

    def mean(of):
        return sum(weight * of(image, template) for image, template, weight in used) / sum(w for *_, w in used)

    scores = mean(lambda image, template: variable_scores(image, template, measure, center, overlap)[0])
    missing = sum(variable_scores(image, template, "sad", center, overlap)[1] for image, template, _ in used)
    if method.startswith("skip-"):
        if threshold is None:
            span = (lambda _: 1) if measure == "bsad" else lambda i: float(np.nanmax(i)) - float(np.nanmin(i))
            threshold = math.floor(mean(lambda image, template: span(image) * (~np.isnan(template)).sum()) / 50 + 0.5)
        scores[scores > threshold] = np.nan
    if method == "cfe":
        scores[np.abs(mean(entropy_difference)) > (1.1 if threshold is None else threshold) + 1e-6] = np.nan
    return scores, missing


def ranking(scores, missing, method):
    """The accepted positions, best first."""
    costs = -scores if method in ("cc", "ncc") else scores
    order = np.lexsort((missing.ravel(), costs.ravel()))[: (~np.isnan(scores)).sum()]
    return [tuple(map(int, np.unravel_index(at, scores.shape))) for at in order]
