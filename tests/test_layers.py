"""Imports run downward only."""

import ast

from support import ROOT

LAYERS = [
    ["_kernels"],
    ["errors", "grid", "conditioning", "seeds", "parallel", "memory", "simd", "palette"],
    ["sequential", "matching", "annealing", "texture", "superdim", "stats", "synthetic"],
    [
        "formats",
        "ensemble",
        "cluster",
        "plotting",
        "curve_plots",
        "match_plots",
        "scale_plot",
        "texture_plots",
        "report",
    ],
    ["cli", "__init__", "__main__"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


def test_no_module_imports_from_above():
    upward = []
    for path in (ROOT / "mps_cli").rglob("*.py"):
        parts = path.relative_to(ROOT / "mps_cli").with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                names = [node.module.partition(".")[0]] if node.module else [alias.name for alias in node.names]
                upward += [(parts, name) for name in names if name != "__version__" and HEIGHT[name] > HEIGHT[parts[0]]]
            elif isinstance(node, ast.Import | ast.ImportFrom) and parts[0] != "cli":
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else [node.module]
                upward += [(parts, name) for name in names if name in ("click", "tqdm")]
    assert upward == []
