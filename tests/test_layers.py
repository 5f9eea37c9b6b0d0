"""Imports run downward only."""

import ast
import graphlib
from importlib.util import resolve_name

import pytest

from mps_cli.cli import COMMANDS
from tests.support import ROOT

METHODS = ["sequential", "matching", "annealing", "texture", "superdim", "patchsim", "synthetic"]
LAYERS = [
    ["_kernels"],
    ["cgroups"],
    ["errors", "grid", "conditioning", "seeds", "parallel", "memory", "simd", "palette", "zones", "simulators"],
    ["stats", "summaries"],
    METHODS,
    ["formats", "ensemble", "cluster", "plotting", "validation"],
    ["cli", "__init__", "__main__"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


@pytest.fixture(scope="module")
def imports():
    """For each module, as "cli.running.job", those of ours that it imports anywhere, and "click" and "tqdm"."""
    paths = [*(ROOT / "mps_cli").rglob("*.py"), *(ROOT / "mps_cli").rglob("*.pyi")]
    modules = {".".join(path.relative_to(ROOT / "mps_cli").with_suffix("").parts): path for path in paths}
    found = {name: set() for name in modules}
    for name, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                found[name] |= {alias.name for alias in node.names} & {"click", "tqdm"}
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), f"mps_cli.{name}".rpartition(".")[0])
                found[name] |= {base.partition(".")[0]} & {"click", "tqdm"}
                for alias in node.names if base.startswith("mps_cli") else ():
                    tried = [
                        each.removeprefix("mps_cli.") for each in (f"{base}.{alias.name}", base, f"{base}.__init__")
                    ]
                    found[name].add(next(each for each in tried if each in modules))
                    found[name] -= {"__init__"} if alias.name == "__version__" else set()
    assert "formats.parameters.params" in found["cli.parameter_file"] and "click" in found["cli.command"]
    return found


def pairs(imports, depth):
    """(importer, imported) that differ in the first `depth` parts of their names, which are all that is kept."""
    cut = {
        (*user.split("."), "")[:depth] + (*used.split("."), "")[:depth] for user in imports for used in imports[user]
    }
    return sorted((names[:depth], names[depth:]) for names in cut if names[:depth] != names[depth:])


def test_no_module_imports_from_above(imports):
    height = HEIGHT | dict.fromkeys(("click", "tqdm"), HEIGHT["cli"])
    assert [(user, used) for (user,), (used,) in pairs(imports, 1) if height[used] > height[user]] == []


def test_no_method_imports_another(imports):
    assert [(user, used) for (user,), (used,) in pairs(imports, 1) if user in METHODS and used in METHODS] == []


def test_only_info_imports_other_commands(imports):
    commands = {f"cli.{module}" for module in COMMANDS.values()}
    assert {user for user in imports if imports[user] & commands} == {"cli.files.info"}


def test_snesim_and_genesim_do_not_import_each_other(imports):
    both = {("sequential", "snesim"), ("sequential", "genesim")}
    assert [pair for pair in pairs(imports, 2) if set(pair) == both] == []


def test_no_folder_is_a_heap():
    for folder in [*(ROOT / "mps_cli").glob("**/"), *(ROOT / "tests").glob("**/")]:
        assert len({path.stem for path in folder.glob("[a-z]*") if path.suffix in (".py", ".pyx", ".h")}) <= 22, folder


def test_no_imports_form_a_cycle(imports):
    assert set(graphlib.TopologicalSorter(imports).static_order()) >= set(imports)
