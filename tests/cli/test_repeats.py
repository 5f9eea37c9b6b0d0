"""No repeated flag drops a value in silence."""

import numpy as np
import pytest

from mps_cli import Genesim, Patchsim, Snesim, generate, write_grid
from tests.support import realizations, write

IMAGE = generate("channels", (60, 60), seed=1)


@pytest.mark.parametrize(("command", "method"), [("snesim-tree", Snesim), ("genesim", Genesim), ("patchsim", Patchsim)])
def test_every_soft_source_is_used(mps, command, method):
    first, second = np.tile(np.linspace(0.1, 0.9, 20), (20, 1)), np.tile(np.linspace(0.3, 0.95, 20), (20, 1)).T
    for name, values in {"ti": IMAGE, "a": first, "b": second}.items():
        write_grid(f"{name}.npy", values)
    line = (
        "--ti ti.npy --size 20x20 --seed 1 --soft a.npy --soft b.npy --tau 2 --tau 0.5 --soft-mode probability -o out"
    )
    mps(command, *line.split(), "--strict")
    soft = [np.stack([each, 1 - each], -1) for each in (first, second)]
    expected = method(IMAGE, (20, 20), soft=soft, tau=(2, 0.5), soft_mode="probability").sample(1)
    assert np.array_equal(realizations("out")[0], expected)


def test_a_flag_of_one_value_says_which_counts(mps):
    line = ["generate", "discs", "-o", "a.npy", "--size", "9x9", "--seed", 1]
    assert "--seed is given 2 times, but takes one value; using '2', not '1'" in mps(*line, "--seed", 2).stderr
    assert "--overlap is both given and undone" in mps(*line, "--overlap", "--no-overlap").stderr
    assert "given" not in mps(*line, "--seed", 1).stderr


def test_all_missing_values_count(mps):
    path = write("a.csv", "1 2\n3 4\n")
    assert "2 missing" in mps("info", path, "--missing", 1, "--missing", 4).stdout
