"""`--quality high` gives way to data and to local targets."""

import numpy as np
from scipy import ndimage

from mps_cli import Snesim, generate, high_quality, simulate

FIELD = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(160, 280)), 8)
IMAGE, TRUTH = (FIELD[:, :160] > 0.01).astype(np.uint8), (FIELD[:100, 180:] > -0.005).astype(np.uint8)


def ensembles(count, **options):
    hard, cells = np.full(TRUTH.shape, np.nan), np.random.default_rng(0).choice(TRUTH.size, count, replace=False)
    hard.flat[cells] = TRUTH.flat[cells]
    models = [Snesim(IMAGE, TRUTH.shape, hard=hard, **each) for each in ({}, high_quality(IMAGE) | options)]
    return [np.array(simulate(model, 8, seed=1)) for model in models]


def test_dense_data_are_predicted_as_well_as_by_plain_snesim():
    plain, high, held = (
        np.mean((grids.mean(axis=0) - TRUTH) ** 2)
        for grids in (*ensembles(200), ensembles(200, yield_to_data=False)[1])
    )
    assert high < 1.15 * plain < held


def test_volumes_stay_uncertain_between_sparse_data():
    plain, high = (grids.mean(axis=(1, 2)).std() for grids in ensembles(15))
    assert high > plain / 2


def test_without_data_nothing_yields():
    one, other = (Snesim(IMAGE, (40, 40), **high_quality(IMAGE) | {"yield_to_data": on}) for on in (True, False))
    assert np.array_equal(one.sample(1), other.sample(1))


def test_a_proportion_map_is_followed():
    image, target = generate("channels", (200, 200), seed=1), np.tile(np.repeat([0.07, 0.45], 80), (120, 1))
    model = Snesim(image, target.shape, **high_quality(image, np.stack([1 - target, target], -1)))
    mean = np.mean(simulate(model, 4, seed=1), axis=0)
    assert abs(mean[:, :80].mean() - 0.07) < 0.025 > abs(mean[:, 80:].mean() - 0.45)
