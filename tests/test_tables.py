"""A format or a simulator is one line of a table. These tests fail if a step beside that line is forgotten."""

import numpy as np
import pytest

import mps_cli
from mps_cli import MpsError, read_grid, save_model, write_grid
from mps_cli.cli import cli
from mps_cli.cli.running.settings import EnsembleSettings
from mps_cli.formats.dataset import Dataset, ReadOptions
from mps_cli.formats.reader import read_any
from mps_cli.formats.table import FORMATS, Holds, InModule, writable
from mps_cli.formats.writer import write_dataset
from mps_cli.simulators import RELEASES, SIMULATORS
from tests import support

GRID = np.arange(35).reshape(5, 7) % 4


@pytest.mark.parametrize("format", FORMATS, ids=lambda format: format.name)
def test_a_formats_functions_exist(format):
    assert all(callable(part.load()) for part in format if isinstance(part, InModule))
    assert bool(format.recognizes) == bool(format.read) and bool(format.write) == bool(format.holds)


@pytest.mark.parametrize("name", writable())
def test_a_format_holds_what_the_table_says(folder, name):
    write_grid(path := f"a.{name}", GRID)
    np.testing.assert_array_equal(read_grid(path).values, GRID)
    if name in writable(Holds.FRACTIONS):
        write_grid(path, GRID / 4)
        np.testing.assert_array_equal(read_grid(path).values, GRID / 4)
    else:
        with pytest.raises(MpsError):
            write_grid(path, GRID / 4)
    if name in writable(Holds.VARIABLES):
        write_dataset(path, Dataset("", "grid", ["a", "b"], [GRID, GRID + 1]))
        np.testing.assert_array_equal(read_grid(path, variable="b").values, GRID + 1)
    if name in writable(Holds.POINTS):
        write_dataset(path, Dataset("", "table", ["x", "y", "value"], list(GRID[:3])))
        np.testing.assert_array_equal(read_any(path, ReadOptions(kind="points")).arrays, GRID[:3])


@pytest.mark.parametrize("name", SIMULATORS)
def test_a_simulator_is_whole(name):
    simulator, settings = SIMULATORS[name], cli.get_command(None, name).settings
    assert issubclass(settings, EnsembleSettings)
    assert name in support.SIMULATORS or name == "infill", "the tests that all simulators share need a small job"
    assert bool(simulator.saved_model) == hasattr(settings, "save_model")
    assert not simulator.saved_model or getattr(mps_cli, simulator.saved_model).kind == simulator.method
    assert all(correction.last_wrong in RELEASES[:-1] for correction in simulator.corrections)


def test_a_model_that_the_table_lacks_is_not_saved(folder):
    with pytest.raises(MpsError, match="a Snesim cannot be saved; these can: AnnealModel"):
        save_model("a.model", mps_cli.Snesim(GRID))
