"""The library names its arguments, and the command line its flags."""

import ast
import re

import numpy as np
import pytest

from mps_cli import Genesim, MpsError, Texture, read_grid, write_grid
from tests.support import ROOT, TI, write

TEXTURE = ROOT / "TI/texture.dat"


def test_one_message_serves_both(refused):
    with pytest.raises(MpsError, match="leave out `filter_shape` and `damping`, or use `method='pef'`"):
        Texture(read_grid(TEXTURE).values, method="fourier", damping=0.1)
    error = refused("texture", "--ti", TEXTURE, "--method", "fourier", "--damping", 0.1)
    assert "leave out --filter and --damping, or use --method pef" in error


def test_each_file_has_its_own_flags(mps, refused):
    assert "give --ti-size" in refused("snesim-tree", "--ti", write("a.dat", "title\n1\nv\n0\n1\n1\n0\n"))
    assert "--hard-columns" in refused("snesim-tree", "--ti", TI, "--hard", write("a.csv", "x,y,a,b\n1,1,0,1\n"))
    write_grid("a.npy", np.random.default_rng(1).random((20, 20)))
    mps("texture", "--ti", "a.npy", "--filter", "2x2", "--save-model", "a.model")
    assert "--no-refine" in refused("texture", "--model", "a.model", "--no-refine")


def test_genesim_names_a_distance_that_it_takes():
    image = read_grid(TEXTURE).values
    with pytest.raises(MpsError) as caught:
        Genesim(image, distance="mismatch")
    assert Genesim(image, (5, 5), distance=re.search("`distance='(.*)'`", str(caught.value))[1]).sample(1).shape == (
        5,
        5,
    )


def test_no_text_below_the_command_line_names_a_flag():
    """But for parameter files and run records, which only commands have."""
    found = []
    for path in (ROOT / "mps_cli").rglob("*.py"):
        if {"cli", "parameters", "runs"} & set(path.relative_to(ROOT).parts):
            continue
        tree = ast.parse(path.read_text("utf-8"))
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        texts = [
            str(node.value) for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in docstrings
        ]
        found += [text for text in texts if re.search(r"(^|\s)--[a-z]{2}", re.sub("`mps [^`]*`", "", text))]
    assert found == []
