"""Builds the Cython kernels. Everything else is declared in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("mps_cli/_kernels")
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
# MPS_BUILD picks a build for the Makefile's `test-checked`, `test-threads` and `test-avx512`, or for CI's wheel.
BUILDS = {
    "release": ["-O3", "-g0"],
    "quick": ["-Og", "-g0"],
    "checked": ["-O1", "-g1", "-fno-wrapv", *SANITIZERS],
    "threads": ["-O1", "-g1", "-fsanitize=thread"],
    "avx512": ["-O1", "-g0", "-DMPS_EMULATE_AVX512", "-mavx2", "-Wno-psabi"],
}
build = os.environ.get("MPS_BUILD", "release")
is_checked = build == "checked"
# Fused multiply-adds round differently, and a realization must not depend on the CPU.
flags = ["/O2", "/fp:precise"] if sys.platform == "win32" else [*BUILDS[build], "-ffp-contract=off"]

# Cython's own support code is compiled once, as `runtime`, in place of once in every kernel.
RUNTIME = "mps_cli._kernels.runtime"
sources = {".".join(path.with_suffix("").parts): [path.as_posix()] for path in sorted(KERNELS.rglob("*.pyx"))}
extensions = [
    Extension(
        name,
        paths,
        include_dirs=[folder.as_posix() for folder in folders],
        depends=[header.as_posix() for folder in folders for header in folder.glob("*.h")],
        extra_compile_args=flags,
        extra_link_args=[flag for flag in BUILDS[build] if "sanitize" in flag],
    )
    for name, paths in {RUNTIME: [], **sources}.items()
    for folders in [[KERNELS / "common", *(Path(path).parent for path in paths)]]  # its headers are there
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/cython-checked" if is_checked else "build/cython",
        shared_utility_qualified_name=RUNTIME,
        compiler_directives={
            "language_level": 3,
            "boundscheck": is_checked,
            "initializedcheck": is_checked,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "show_performance_hints": not is_checked,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
