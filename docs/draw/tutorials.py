"""A tutorial's pictures are files that its own commands write. The title of a picture's link names the file."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from .canvas import DOCS, save

PAGES = {page.stem: page for page in sorted((DOCS / "tutorials").glob("*.md"))}


def follow(page: Path) -> None:
    text = page.read_text("utf-8")
    script = "".join(re.findall(r"^```sh\n(.*?)^```", text, re.M | re.S))
    environment = os.environ | {"PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])}
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["bash", "-ec", script], cwd=folder, env=environment, check=True)
        for name, written in re.findall(r'\(\.\./pictures/(\S+)\.png "(.+)"\)', text):
            save(name, Path(folder, written))
