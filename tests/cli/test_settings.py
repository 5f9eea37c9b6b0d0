"""Settings are read-only, and each reaches the library."""

import shutil
from importlib import import_module

import pytest

from mps_cli.cli import COMMANDS, cli
from mps_cli.cli.simulators.snesim import SnesimSettings
from tests.cli.reach import assert_settings_reach_the_library
from tests.support import ROOT


@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "init"])
def test_each_setting_reaches_the_library(folder, name):
    """Each command has a small job in tests/cli/jobs, in a module of its own module's name."""
    shutil.copytree(ROOT / "tests/stored/0.2.0/inputs", folder, dirs_exist_ok=True)
    for model in (ROOT / "tests/stored").glob("*.model"):
        shutil.copy(model, folder)
    job = import_module(f"tests.cli.jobs.{COMMANDS[name].rpartition('.')[2]}")
    assert_settings_reach_the_library(f"{name} {job.LINE}", **getattr(job, "EXAMPLES", {}))


def test_the_proof_fails_for_a_dropped_setting(folder, monkeypatch):
    monkeypatch.setattr(cli.get_command(None, "generate").settings.overlap, "target", None)
    with pytest.raises(AssertionError, match="--overlap"):
        test_each_setting_reaches_the_library(folder, "generate")


def test_settings_are_read_only_and_flags_win():
    settings = SnesimSettings({"seed": 1}, {"seed": 2, "first": 5})
    with pytest.raises(AttributeError, match="read-only"):
        settings.seed = 3
    assert (settings.resolved(seed=3).seed, settings.seed, settings.first, settings.multiple_grids) == (3, 1, 5, 3)
