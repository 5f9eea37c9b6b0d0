"""Soft data off a coarse level's lattice, and their place on the preferential path."""

import numpy as np
import pytest

from mps_cli import CellData, Snesim, Zone, read_grid
from tests.support import TI

IMAGE = read_grid(TI).values[:100, :100].astype(np.uint8)


def datum(cell, *probabilities):
    return CellData(np.array([cell]), np.array([probabilities]))


def test_a_lone_datum_off_the_lattice_is_drawn_from_its_product_with_the_prior():
    model = Snesim(IMAGE, (17, 17), template=(3, 3), path="preferential", soft=datum(11 * 17 + 5, 0.05, 0.95))
    prior = IMAGE.mean()
    product = 0.95 * prior / (0.95 * prior + 0.05 * (1 - prior))
    assert np.mean([model.sample(1, i)[11, 5] for i in range(400)]) == pytest.approx(product, abs=0.05)
    grids = model.sample_grids(1, entropy=True, diagnostics=True)
    assert grids["path"][11, 5] == 0 and np.isfinite(grids["entropy"]).all()


def test_a_value_does_not_settle_across_the_border_of_a_zone():
    regions, zones = np.indices((9, 9))[1] >= 3, [Zone(IMAGE), Zone(IMAGE + 2)]
    model = Snesim(IMAGE, (9, 9), path="preferential", regions=regions, zones=zones, soft=datum(3, *[0.25] * 4))
    assert model.sample(1)[0, 3] >= 2


@pytest.mark.parametrize(("rule", "step"), [("mps", 0), ("mpslib", 35)])
def test_mpslib_draws_a_vague_datum_of_four_categories_last(rule, step):
    image, soft = IMAGE + 2 * IMAGE.T, datum(14, *[0.25] * 4)
    model = Snesim(image, (6, 6), multiple_grids=0, path="preferential", soft=soft, soft_rule=rule)
    assert model.sample_grids(1, diagnostics=True)["path"].flat[14] == step


def test_mpslib_leaves_soft_data_in_place_on_a_random_path():
    def coarse_nodes(**options):
        model = Snesim(IMAGE, (17, 17), multiple_grids=1, **options)
        return np.array([model.sample(1, i)[::2, ::2] for i in range(5)])

    soft = datum(9 * 17 + 9, 0.0, 1.0)
    assert (coarse_nodes(soft=soft, soft_rule="mpslib") == coarse_nodes()).all()
    assert (coarse_nodes(soft=soft) != coarse_nodes()).any()
