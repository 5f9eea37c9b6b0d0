"""Soft data that say the opposite of the wells."""

import numpy as np
import pytest

from mps_cli import Genesim, MpsWarning, Patchsim, Snesim, generate

pytestmark = pytest.mark.filterwarnings("error")

IMAGE = generate("channels", (40, 40), seed=1)
WELLS = np.full(IMAGE.shape, np.nan)
WELLS[::5, ::5] = IMAGE[::5, ::5]


def soft_of(share):
    return np.stack([1 - share, share], axis=-1)


RIGHT = soft_of(np.where(IMAGE, 0.8, 0.3))


@pytest.mark.parametrize("method", [Snesim, Genesim, Patchsim])
def test_swapped_columns_get_one_warning(method):
    method(IMAGE, hard=WELLS, soft=RIGHT)
    with pytest.warns(MpsWarning, match=r"category 0 has .* 0\.30 where it is found, and 0\.80 where") as caught:
        method(IMAGE, hard=WELLS, soft=RIGHT[..., ::-1]).with_hard(WELLS)
    assert len(caught) == 1


def test_the_source_at_fault_is_named():
    with pytest.warns(MpsWarning, match="soft source 2 and the hard data disagree"):
        Snesim(IMAGE, template=(3, 3), hard=WELLS, soft=[RIGHT, RIGHT[..., ::-1]])


def test_soft_data_that_know_nothing_pass():
    for share in [np.full(IMAGE.shape, 0.3), *np.random.default_rng(0).random((20, *IMAGE.shape))]:
        Snesim(IMAGE, template=(3, 3), multiple_grids=0, hard=WELLS, soft=soft_of(share))


def test_two_long_wells_are_too_few_to_tell():
    hard, share = np.full((30, 4, 4), np.nan), np.full((30, 4, 4), 0.7)
    hard[:, 0, 0], hard[:, 3, 3], share[:, 3, 3] = 0, 1, 0.2
    Snesim(generate("channels", (6, 20, 20), seed=1), hard.shape, hard=hard, soft=soft_of(share))
