"""What the docs, the help pages and params/ tell users to run, run as they would."""

import glob
import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner

import mps_cli
from mps_cli.cli import COMMANDS, cli
from tests.support import BIN, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def shell(mps, folder):
    """Runs lines in a copy of the repository's examples. A plain `mps` command needs no process of its own."""
    for name in ("TI", "params"):
        shutil.copytree(ROOT / name, folder / name)

    def run(script):
        for line in script.replace("\\\n", " ").splitlines():
            if not re.search(r"(^|do )mps ", line.strip()) or "$MPS_DATA" in line:
                continue
            if re.search(r"[>|]|^for ", line.strip()):
                subprocess.run(
                    ["bash", "-ec", line], check=True, env=os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"}
                )
            else:
                mps(
                    *(
                        path
                        for word in shlex.split(line, comments=True)[1:]
                        for path in sorted(glob.glob(word)) or [word]
                    )
                )

    return run


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_examples_run_and_its_links_hold(shell, page):
    """Blocks marked bash or python3 are for other machines, and are left out."""
    text, names = page.read_text("utf-8"), {}
    for language, block in re.findall(r"^```(sh|python)\n(.*?)^```", text, re.M | re.S):
        shell(block) if language == "sh" else exec(block, names)
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_each_help_has_an_example_that_runs(mps, shell, command):
    example = re.search(r"Example:\n((?: +\S.*\n)+)", mps(*[command] * bool(command), "--help").stdout)[1]
    assert f"mps {command}" in example
    shell(example)


@pytest.mark.parametrize("path", sorted((ROOT / "params").iterdir()), ids=lambda path: path.name)
def test_each_parameter_file_runs_without_a_warning(mps, shell, path):
    command = {"snesim": "snesim-tree", "match_study": "match-study"}
    name = next(name for name in (path.stem, path.stem.partition("_")[0]) if name in command or name in COMMANDS)
    assert mps(command.get(name, name), f"params/{path.name}", "--strict").stdout


def test_completion_offers_commands_flags_and_choices():
    def offered(line):
        words = line.split(" ")
        environment = {"_MPS_COMPLETE": "bash_complete", "COMP_WORDS": line, "COMP_CWORD": str(len(words) - 1)}
        return re.findall(r",(.*)", CliRunner().invoke(cli, prog_name="mps", env=environment).stdout)

    assert offered("mps snes") == ["snesim-tree", "snesim-list"]
    assert offered("mps genesim --max-i") == ["--max-iterations"]
    assert offered("mps snesim-list --format v") == ["vti"]
    assert offered("mps init s") == ["snesim-tree", "snesim-list", "superdim"]


def test_every_public_name_loads_and_is_documented():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    for name in mps_cli.__all__:
        assert getattr(mps_cli, name).__name__ == name and name in text


def test_an_unbuilt_checkout_says_so(folder):
    shutil.copytree(ROOT / "mps_cli", "mps_cli", ignore=shutil.ignore_patterns("*.so", "*.pyd", "__pycache__"))
    done = subprocess.run([sys.executable, "-S", "-c", "import mps_cli"], capture_output=True, text=True)
    assert "run `make build`" in done.stderr.splitlines()[-1]


def test_the_list_of_commands_cuts_no_sentence_short(mps):
    listed = mps("--help").stdout.partition("Options:")[2]
    assert "..." not in listed and "by frozen-state hierarchical annealing." in " ".join(listed.split())
