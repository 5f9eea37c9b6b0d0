"""`help()` and `--help` are enough: they explain everything, their examples run, and they need no other file."""

import ast
import doctest
import inspect
import pydoc
import re
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec

import click
import pytest

import mps_cli
from mps_cli import stats
from mps_cli.cli import COMMANDS, cli
from mps_cli.cli.command import Command
from mps_cli.formats.parameters import kinds
from mps_cli.formats.parameters.settings import Heading, Setting, Settings
from tests.support import ROOT

PUBLIC = {name: getattr(module, name) for module in (mps_cli, stats) for name in module.__all__}
SOURCES = {path: path.read_text("utf-8") for path in sorted((ROOT / "mps_cli").rglob("*.py"))}
NOT_INSTALLED = re.compile(r"\b(?:docs|TI|params|tests|benchmarks)/\S*|\w+\.md\b|README")
SAVING = ("to_arrays", "from_arrays")  # only `save_model` and `load_model` call these
FOLLOWS_A_PAPER = ("Snesim", "Genesim", "Patchsim", "Anneal", "Superdim", "Texture", "Infill", "coherency", "Matcher")


def section(text, title):
    """The indented lines under a title."""
    found = re.search(rf"^{title}:\n((?:(?: .*)?\n)+)", text + "\n", re.M)
    return found[1] if found else ""


def call_faults(item, text):
    is_class = inspect.isclass(item)
    if is_class and issubclass(item, Exception):
        return []
    signature = inspect.signature(item)
    entries = re.findall(r"^    ([\w*, ]+): +\S", section(text, "Args") + section(text, "Attributes"), re.M)
    explained = set(re.findall(r"\w+", " ".join(entries)))
    faults = [f"does not explain {name}" for name in signature.parameters if name not in {*explained, "self"}]
    if not any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values()):
        listed = re.findall(r"\w+", " ".join(re.findall(r"^    ([\w, ]+): ", section(text, "Args"), re.M)))
        faults += [f"has no argument {name}" for name in listed if name not in signature.parameters]
    if "numpy._typing" in str(signature):  # ArrayLike, spelled out, fills five lines of help() and hides the defaults
        faults.append("needs `from __future__ import annotations`")
    if not is_class and signature.return_annotation not in (None, "None") and not section(text, "Returns"):
        faults.append("does not say what it returns")
    return faults


def faults_of(item):
    """What the docstrings of a function, or of a class and its public members, leave out."""
    text = inspect.cleandoc(item.__doc__ or "")
    faults = call_faults(item, text) + ["has no example"] * (">>>" not in section(text, "Example"))
    for name, member in inspect.getmembers(item) if inspect.isclass(item) else ():
        home = getattr(getattr(member, "fget", member), "__module__", None) or ""
        if name.startswith("_") or home.partition(".")[0] != item.__module__.partition(".")[0]:
            continue
        if not (own := inspect.getdoc(member)):
            faults.append(f"{name} has no docstring")
        elif inspect.isroutine(member) and callable(member) and name not in SAVING:
            faults += [f"{name} {fault}" for fault in call_faults(member, own)]
            faults += [f"{name} has no example"] * (f".{name}(" not in section(own + "\n" + text, "Example") + own)
    return faults


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_explains_itself(name):
    assert not (faults := faults_of(PUBLIC[name])), "; ".join(faults)
    assert name not in FOLLOWS_A_PAPER or section(inspect.getdoc(PUBLIC[name]), "References")


def test_what_a_docstring_lacks_is_found():
    class Terse:
        """Its `size` is only mentioned.

        Args:
            name, colour: Explained.
        """

        def __init__(self, name, size): ...

        def grow(self, by) -> int:
            """Larger."""

        @property
        def area(self): ...

    assert faults_of(Terse) == [
        "does not explain size",
        "has no argument colour",
        "has no example",
        "area has no docstring",
        "grow does not explain by",
        "grow does not say what it returns",
        "grow has no example",
    ]


@pytest.mark.parametrize(
    "module",
    [
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for path, source in SOURCES.items()
        if ">>> " in source
    ],
)
def test_the_examples_run_as_they_stand(folder, module):
    """They get no names but those that they import."""
    if module == "mps_cli.stats.network" and not find_spec("porespy"):
        pytest.skip("PoreSpy is not installed")
    report, runner = [], doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    for example in doctest.DocTestFinder().find(import_module(module), globs={}):
        runner.run(example, out=report.append)
    assert runner.tries > 0
    assert runner.failures == 0, "".join(report)


def test_no_docstring_help_or_message_points_to_a_file_that_is_not_installed():
    """The texts of `mps init` name images that they tell the user to make: see the next test."""
    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}: {name}"
        for path, source in SOURCES.items()
        if path.name != "parameter_file.py" and NOT_INSTALLED.search(source)
        for statement in ast.parse(source).body
        if not (isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == "_EXAMPLE")
        for node in ast.walk(statement)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        for name in NOT_INSTALLED.findall(node.value)
    ]
    assert not found, "; ".join(found)


def test_a_new_parameter_file_says_how_to_make_what_it_names():
    makers = filter(None, (cli.get_command(None, name).parameter_text for name in COMMANDS))
    for text in (make() for make in makers):
        assert set(NOT_INSTALLED.findall(text)) == set(re.findall(r"mps generate .*-o (\S+)", text)) != set()


@pytest.mark.parametrize("module", [mps_cli, stats], ids=lambda module: module.__name__)
def test_a_packages_help_leads_to_all_its_names(module):
    results = {"Match", "Chords", "AnnealModel", "SuperdimModel", "TextureModel"}  # their makers lead to these
    assert [name for name in module.__all__ if f"`{name}`" not in module.__doc__ and name not in results] == []
    page = pydoc.plaintext.docmodule(module)
    assert [name for name in module.__all__ if f" {name}(" not in page] == []


def test_stats_needs_no_import_of_its_own():
    subprocess.run([sys.executable, "-c", "import mps_cli; mps_cli.stats.Phase"], check=True)


def sections_of(page):
    """The flags or commands under each heading of a `--help` page."""
    return {
        heading: re.findall(r"^  (?:-\w, )?(\S+)", body.replace("[no-]", ""), re.M)
        for heading, body in re.findall(r"^(\S.*):\n((?:  .*\n)+)", page, re.M)
    }


def test_the_list_of_commands_has_each_once(mps):
    jobs = sections_of(mps("--help").stdout)
    del jobs["Options"]
    assert len(jobs) > 1 and sorted(name for names in jobs.values() for name in names) == sorted(COMMANDS)


@pytest.mark.parametrize("words", [*sorted(COMMANDS.keys() - {"validate"}), "validate snesim-tree", "validate anneal"])
def test_a_commands_help_lists_each_option_once_and_a_few_first(mps, words):
    command = cli
    for word in words.split():
        command = command.get_command(click.Context(command), word)
    flags = [each.opts[-1] for each in command.params if isinstance(each, click.Option) and not each.hidden]
    sections = sections_of(mps(*words.split(), "--help").stdout)
    assert sorted(flag for listed in sections.values() for flag in listed) == sorted([*flags, "--help"])
    if words not in ("init", "info"):  # which need no option
        assert next(iter(sections)) == Heading.BASICS and 2 <= len(sections[Heading.BASICS]) <= 9


def test_every_name_among_the_basics_is_a_setting():
    users = {}
    for name in COMMANDS:
        if isinstance(command := cli.get_command(None, name), Command):
            users.setdefault(command.settings.basics, set()).update(
                each.attribute for each in command.settings.declared
            )
    assert [name for basics, known in users.items() for name in basics if name not in known] == []


def test_a_new_setting_finds_its_heading():
    class Wells(Settings):
        heading = Heading.HARD
        logs = Setting(kinds.FILE, None, "")
        tops = Setting(kinds.FILE, None, "")
        chart = Setting(kinds.SWITCH, True, "Draw them.", heading=Heading.RESULTS)

    class Job(Wells):
        basics = ("depth",)
        width = Setting(kinds.REAL, 2.0, "How wide.")
        depth = Setting(kinds.REAL, None, "")
        tops = Wells.tops.but(help="Reworded.")

    def job(reporter, settings):
        """Do it."""

    command = Command(job, [], Job)
    page = command.get_help(click.Context(command)) + "\n"
    assert sections_of(page) == {
        Heading.BASICS: ["--depth"],
        Heading.METHOD: ["--width"],
        Heading.HARD: ["--logs", "--tops"],
        Heading.RESULTS: ["--chart"],
        Heading.MESSAGES: ["--quiet", "--json", "--strict", "--help"],
    }
    assert "How wide.  [default: 2]" in page and re.search(r"--\[no-]chart +Draw them.  \[default: on]", page)
