"""Models own their inputs, and take other hard data without learning again."""

import numpy as np
import pytest

from mps_cli import Genesim, MpsError, Snesim, Zone, read_grid
from tests.support import ROOT, TI

IMAGE = read_grid(TI).values[:90, :90].astype(float)
TEXTURE = read_grid(ROOT / "TI/texture.dat").values[:40, :40].astype(float)
SHAPE = (14, 17)


def wells(image, seed):
    return np.where(np.random.default_rng(seed).random(SHAPE) < 0.1, image[:14, :17], np.nan)


@pytest.mark.parametrize(
    ("method", "image", "options"),
    [
        (Snesim, IMAGE, {"path": "preferential"}),
        (Snesim, IMAGE, {"proportions": "image", "repair_passes": 1, "balance_passes": 1}),
        (Genesim, IMAGE, {"path": "preferential", "max_soft_points": 3}),
        (Genesim, TEXTURE, {"max_distance": 0.1 * np.ptp(TEXTURE)}),
    ],
)
def test_other_hard_data_give_the_realizations_of_a_model_built_with_them(method, image, options):
    first, mask = wells(image, 1), np.tri(*SHAPE, 9)
    soft = np.random.default_rng(0).dirichlet([1, 1], SHAPE) if image is IMAGE else None
    others = [wells(image, 2), None] + [wells(3 * image, 3)] * (image is TEXTURE)
    expected = [method(image, SHAPE, hard=hard, soft=soft, mask=mask, **options) for hard in (*others, first)]
    image = image.copy()
    model = method(image, SHAPE, hard=first, soft=soft, mask=mask, **options)
    for array in (image, first, mask, soft):
        if array is not None:
            array[:] = array[::-1] * 7
    for found, built in zip([*map(model.with_hard, others), model], expected, strict=True):
        assert found.work == built.work
        np.testing.assert_array_equal(found.sample(4), built.sample(4))


def test_other_hard_data_are_checked():
    with pytest.raises(MpsError, match="no category"):
        Snesim(IMAGE, SHAPE).with_hard(np.full(SHAPE, 5))


def test_one_zone_needs_no_list():
    alone, listed = (Snesim(IMAGE, SHAPE, zones=zones) for zones in (Zone(rotation=30), [Zone(rotation=30)]))
    np.testing.assert_array_equal(alone.sample(1), listed.sample(1))
    with pytest.raises(MpsError, match="zones must be a Zone"):
        Snesim(IMAGE, SHAPE, zones=[30])
