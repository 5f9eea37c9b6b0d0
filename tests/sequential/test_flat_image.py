"""A 2D image cannot make a volume, and the user hears what can."""

import logging

import pytest

from mps_cli import Genesim, MpsWarning, Snesim, generate

IMAGE = generate("channels", (40, 40))


@pytest.mark.parametrize("method", [Snesim, Genesim])
def test_a_volume_from_a_2d_image_draws_a_warning(method):
    with pytest.warns(MpsWarning, match="along z.*unrelated.*`mps anneal`"):
        method(IMAGE, (3, 8, 8))


def test_a_flat_template_asks_for_unrelated_layers_and_draws_a_note(caplog):
    with caplog.at_level(logging.INFO):
        Snesim(IMAGE, (3, 8, 8), template=(1, 5, 5))
    assert "`mps anneal`" in caplog.text
