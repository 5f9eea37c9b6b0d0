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
from matplotlib.figure import Figure
from PIL import Image

import mps_cli
from mps_cli.cli import COMMANDS, cli
from tests.support import BIN, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIALS = sorted((ROOT / "docs/tutorials").glob("*.md"))
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.M | re.S)


def page_name(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture
def shell(mps):
    """Runs lines, and returns what they print. A plain `mps` command needs no process of its own."""

    def run_line(line):
        if re.search(r"[>|]|^(for|head) ", line):
            environment = os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"}
            return subprocess.check_output(["bash", "-ec", line], env=environment, text=True)
        words = shlex.split(line, comments=True)[1:]
        return mps(*(path for word in words for path in sorted(glob.glob(word)) or [word])).output

    def run(script):
        lines = (line.strip() for line in script.replace("\\\n", " ").splitlines() if "$MPS_DATA" not in line)
        return "".join(run_line(line) for line in lines if re.search(r"(^|do )mps |^head ", line))

    return run


@pytest.fixture
def examples(folder):
    """A copy of the repository's example files."""
    for name in ("TI", "params"):
        shutil.copytree(ROOT / name, folder / name)


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are put together but not rendered, which is slow. The commands' own tests and the tutorials do that."""
    monkeypatch.setattr(Figure, "savefig", lambda figure, file, **_: Image.new("1", (1, 1)).save(file, "PNG"))


@pytest.mark.parametrize("page", [page for page in PAGES if page not in TUTORIALS], ids=page_name)
def test_a_pages_examples_run(shell, examples, unrendered, page):
    """Blocks marked bash or python3 are for other machines, and are left out."""
    names = {}
    for language, block in BLOCK.findall(page.read_text("utf-8")):
        if language == "sh":
            shell(block)
        elif language == "python":
            exec(block, names)


@pytest.mark.parametrize("page", TUTORIALS, ids=page_name)
def test_a_tutorial_prints_and_draws_what_it_shows(shell, page):
    """A text block quotes whole lines from the commands before it, in order; "..." stands for others."""
    text, printed = page.read_text("utf-8"), ""
    for language, block in BLOCK.findall(text):
        if language == "sh":
            printed = shell(block)
            assert "Warning" not in printed
        else:
            parts = map(re.escape, block.split("...\n"))
            assert re.search("^" + r"(?:.*\n)*?".join(parts), printed, re.M), printed
    pictures = re.findall(r'\.png "(.+)"\)', text)
    assert pictures and all(map(os.path.exists, pictures))


def links(page):
    """The file and the anchor of each link within the repository."""
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)", BLOCK.sub("", page.read_text("utf-8"))):
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.+)", BLOCK.sub("", page.read_text("utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=page_name)
def test_a_pages_links_hold(page):
    assert [(path, at) for path, at in links(page) if not path.exists() or (at and at not in anchors(path))] == []


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert set(PAGES[1:]) - {path for path, _ in links(PAGES[0])} == set()
    assert set((ROOT / "docs").rglob("*.png")) - {path for page in PAGES for path, _ in links(page)} == set()


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_each_help_has_an_example_that_runs(mps, shell, unrendered, command):
    example = re.search(r"Example:\n((?: +\S.*\n)+)", mps(*[command] * bool(command), "--help").stdout)[1]
    assert f"mps {command}" in example
    shell(example)


@pytest.mark.parametrize("path", sorted((ROOT / "params").iterdir()), ids=lambda path: path.name)
def test_each_parameter_file_runs_without_a_warning(mps, examples, path):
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
