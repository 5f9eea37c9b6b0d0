"""Sample files and helpers that several test modules use."""

import json
import re
import shutil
import sys
import time
from pathlib import Path

import numpy as np

from mps_cli import read_grid
from mps_cli.cli.running.many_seeds import parse_seeds

ROOT = Path(__file__).resolve().parent.parent
TI = ROOT / "TI/mps_ti.dat"
BIN = Path(sys.executable).parent

SNESIM = {
    "realizations": 2,
    "seed": 7,
    "multiple grids": 2,
    "min count": 0,
    "max points": -1,
    "template x": 5,
    "template y": 5,
    "template z": 1,
    "grid x": 30,
    "grid y": 20,
    "grid z": 1,
    "origin x": 0,
    "origin y": 0,
    "origin z": 0,
    "cell x": 1,
    "cell y": 1,
    "cell z": 1,
    "image": TI,
    "folder": "out",
    "path": "1 4",
    "shuffle": 1,
    "hard": "none",
    "radius": 1,
    "categories": "0;1",
    "soft": "none",
    "threads": 1,
    "debug": 0,
}


def snesim_lines(**changes):
    """(label, value) pairs of a parameter file. New names add lines at the end."""
    return list((SNESIM | {name.replace("_", " "): value for name, value in changes.items()}).items())


def write_lines(lines, path="params.txt", turned=False):
    text = "".join(f"{value} # {label}\n" if turned else f"{label} # {value}\n" for label, value in lines)
    return write(path, text)


def write(path, content):
    Path(path).write_bytes(content.encode() if isinstance(content, str) else content)
    return str(path)


def gslib(title, names, rows):
    return "\n".join([title, str(len(names)), *names, *(" ".join(map(str, row)) for row in rows)]) + "\n"


def realizations(folder, pattern="[!.]*_sg_*"):
    paths = sorted(Path(folder).glob(pattern), key=lambda path: (len(path.name), path.name))
    assert paths
    return np.stack([read_grid(path).values for path in paths])


def contents(folder):
    """The bytes of a run's files, but for its record, which names the folder."""
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.suffix != ".json"}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


# A small job for each simulator.
SIMULATORS = {
    "snesim-tree": ["--ti", TI, "--size", "40x30", "--quality", "high", "--entropy"],
    "snesim-list": ["--ti", ROOT / "TI/channels_3d.dat", "--size", "16x14x6", "--multiple-grids", 1],
    "genesim": ["--ti", ROOT / "TI/texture.dat", "--size", "24x20"],
    "patchsim": ["--ti", TI, "--size", "40x30", "--effort", 0.2],
    "anneal": ["--ti", ROOT / "TI/discs.dat", "--size", "48x40", "--effort", 0.1],
    "texture": ["--ti", ROOT / "TI/texture.dat", "--size", "40x30"],
    "superdim": ["--ti", ROOT / "TI/spheres.dat", "--reference", ROOT / "TI/discs.dat", "--depth", 6],
}


def tree(folder):
    """The bytes of every file, by its path. In a path, a time is left out."""
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    found = {}
    for path in paths:
        name = re.sub(r"_\d{4}-\d\d-\d\d_\d{6}(_v\d+)?", "", path.relative_to(folder).as_posix())
        found[name] = b"".join(sorted([found.get(name, b""), path.read_bytes()]))
    return found


def as_the_loop(mps, job, seeds, before=lambda: None):
    """Checks that --seeds prints the records of a loop over --seed and leaves its files, which it returns."""

    def outcome(run):
        for path in set(Path().iterdir()) - inputs:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        before()
        return run(), {name: content for name, content in tree(".").items() if Path(name) not in inputs}

    inputs = {path for path in Path().iterdir() if path.name != "output"}
    looped = outcome(lambda: [json.loads(mps(*job, "--json", "--seed", seed).stdout) for seed in parse_seeds(seeds)])
    records, files = outcome(lambda: json.loads(mps(*job, "--json", "--seeds", seeds).stdout))
    assert records == looped[0] and files.keys() == looped[1].keys()
    assert [name for name in files if files[name] != looped[1][name]] == []
    return files
