"""Fills tests/stored/<version>/ for a release: `python -m tests.store_release`.

That folder must first hold inputs/ and commands.json, in which each command line writes to the folder of its name.
"""

import json
import subprocess
import sys

import mps_cli
from tests.interface import interface
from tests.support import ROOT

if __name__ == "__main__":
    folder = ROOT / "tests/stored" / mps_cli.__version__
    if (folder / "interface.json").exists():
        sys.exit(f"{folder} is stored already, and a release's files are never remade")
    for line in json.loads((folder / "commands.json").read_text()).values():
        subprocess.run([sys.executable, "-m", "mps_cli", *line.split()], cwd=folder, check=True)
    (folder / "interface.json").write_text(json.dumps(interface(), indent=1) + "\n")
