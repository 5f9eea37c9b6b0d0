import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from mps_cli import simd
from mps_cli.cli import cli

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public training images."""
    if not os.environ.get("MPS_DATA"):
        pytest.skip("MPS_DATA is not set, so the public training images are not available")
    return Path(os.environ["MPS_DATA"]).resolve()


@pytest.fixture(params=[pytest.param(name, marks=pytest.mark.vector) for name in simd.NAMES])
def vector_path(request, monkeypatch):
    if request.param not in simd.supported():
        pytest.skip(f"this CPU has no {request.param}; `make test-avx512` emulates it")
    monkeypatch.setenv("MPS_SIMD", request.param)
    return request.param


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def mps(folder):
    """Runs a command in that directory, and checks its exit code."""

    def run(*arguments, code=0):
        result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def refused(mps):
    """Runs a command that must end with exit code 2 and one error, which it returns."""

    def run(*arguments):
        result = mps(*arguments, code=2)
        errors = [line for line in result.stderr.splitlines() if line.startswith("Error: ")]
        assert len(errors) == 1
        assert result.stdout == ""
        return errors[0]

    return run
