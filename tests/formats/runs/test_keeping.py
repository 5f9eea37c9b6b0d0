"""Inputs and files of another kind survive any output, and a run survives its streams."""

import logging
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from mps_cli import Texture, generate, read_grid, save_model, write_grid
from mps_cli.formats.atomic import write_bytes
from mps_cli.formats.table import writable
from tests.support import BIN, write

JOB = "snesim-tree --ti ti.gslib --template 3x3 --threads 1"
has_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")


@pytest.fixture(autouse=True)
def inputs(folder):
    for name in ("ti.gslib", "other.gslib", "ti.png"):
        write_grid(name, generate("channels", (20, 24), scale=3))
    write_grid("holes.npy", np.where(np.eye(16), np.nan, np.random.default_rng(1).random((16, 16))))
    write("wells.csv", "well,x,y,facies\nA,1,2,0\nB,3,4,1\n")
    os.symlink("holes.npy", "link.npy")


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("infill holes.npy --filter 2x2 -o ./holes.npy --overwrite", "holes.npy"),
        ("infill holes.npy --filter 2x2 -o link.npy -n 1", "holes.npy"),
        ("coherency link.npy --filter 2x2 -o e.npy --residual holes.npy", "holes.npy"),
        ("convert ti.gslib ti.gslib --origin 5,5", "ti.gslib"),
        ("convert other.gslib ti.gslib --format npy", "ti.gslib"),
        ("texture --ti holes.npy --filter 2x2 --save-model other.gslib --overwrite", "other.gslib"),
        ("generate channels --size 20x20 -o g.npy --hard wells.csv --overwrite", "wells.csv"),
        ("plot ti.gslib -o ti.png", "ti.png"),
    ],
)
def test_the_old_file_gets_a_backup_name(mps, line, name):
    before = Path(name).read_bytes()
    assert f"{name}.bak" in mps(*line.split(), "--strict").stderr
    assert Path(f"{name}.bak").read_bytes() == before != Path(name).read_bytes()


def test_a_backup_is_never_replaced_and_two_outputs_of_one_name_both_stay(mps):
    for _ in range(2):
        mps("generate", "channels", "--size", "20x20", "-o", "g.gslib", "--hard", "g.gslib")
    assert read_grid("g.gslib.bak").values.shape == read_grid("g.gslib.3.bak").values.shape == (20, 20)


@pytest.mark.parametrize("has_links", [True, False])
def test_python_keeps_a_file_of_another_kind(caplog, monkeypatch, has_links):
    def refuse(*_):
        raise PermissionError

    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    before = Path("holes.npy").read_bytes()
    with caplog.at_level(logging.INFO, "mps_cli"):
        save_model("holes.npy", Texture(read_grid("holes.npy").values, filter_shape=(2, 2)).learned)
    assert Path("holes.npy.bak").read_bytes() == before and "holes.npy.bak" in caplog.text


@pytest.mark.parametrize("format", writable())
def test_a_file_of_the_same_kind_is_replaced_with_its_permissions(format):
    (path := Path(f"a.{format}")).touch()
    path.chmod(0o640)
    write_grid(path, np.eye(3))
    write_grid(path, np.where(np.tri(12, 15), np.nan, 7))
    assert (read_grid(path).values.shape, path.stat().st_mode & 0o777) == ((12, 15), 0o640)
    assert not list(Path().glob("*.bak"))


def test_pages_and_drawings_are_told_apart():
    for content in (b"<!DOCTYPE html>\n<p>a", b"<!doctype html><p>b", b'<?xml version="1.0"?>\n<svg>'):
        write_bytes("page", content)
    assert [path.read_bytes() for path in Path().glob("*.bak")] == [b"<!doctype html><p>b"]


@pytest.mark.parametrize(
    "line",
    [
        "snesim-tree --ti absent -o {}",
        "anneal --ti absent --save-model {}/m",
        "infill absent -o {}/a.npy",
        "convert absent {}/a.npy",
        "compare absent absent --report {}/a.html",
        "match --ti absent --plot -o {}",
        "match-study --ti absent -o {}",
        "summarize absent -o {}",
    ],
)
def test_a_folder_that_cannot_be_written_is_found_before_any_input_is_read(refused, monkeypatch, line):
    assert "ti.png is not a folder" in refused(*line.format("ti.png/out").split())
    usual = os.open

    def forbidden(path, *rest):  # permissions would not stop a test that runs as root
        if os.path.dirname(path) == "locked":
            raise PermissionError(13, "Permission denied")
        return usual(path, *rest)

    os.mkdir("locked")
    monkeypatch.setattr(os, "open", forbidden)
    assert "Permission denied" in refused(*line.format("locked/new").split())


def test_an_ensemble_that_cannot_fit_is_told_at_once(mps, refused, monkeypatch):
    monkeypatch.setattr("mps_cli.cli.running.room._free_bytes", lambda folder: (10_000, 4096))
    assert "take at least 8.2 TB" in refused(*JOB.split(), "-n", 2 * 10**9, "--resume")
    assert not Path("output").exists()
    assert "Warning: the files of 3 realizations" in mps(*JOB.split(), "-n", 3).stderr
    monkeypatch.setattr("mps_cli.cli.running.room._free_bytes", lambda folder: (2**63, 4096))
    monkeypatch.setattr("mps_cli.memory.available", lambda: 1e10)
    assert "in slices" in refused(*JOB.split(), "-n", 2 * 10**9)


def shell(line, **streams):
    return subprocess.run(f"{BIN}/mps {line}", shell=True, text=True, **({"stderr": subprocess.PIPE} | streams))


def test_a_run_outlives_the_reader_of_its_streams():
    reader, writer = os.pipe()
    os.close(reader)
    assert shell(f"{JOB} --debug 1", stdout=writer, stderr=writer).returncode == 0
    os.close(writer)
    assert shell(f"{JOB} -o closed >&- 2>&-").returncode == 0
    assert len(list(Path().glob("*/*_sg_0.gslib"))) == 2


@has_full_device
@pytest.mark.parametrize(("line", "code"), [(f"{JOB} --seed 1", 0), (f"{JOB} --seed 1 --json", 2), ("--version", 2)])
def test_a_full_stdout_gives_one_message_and_fails_if_the_result_was_lost(line, code):
    done = shell(f"{line} >/dev/full")
    assert (done.returncode, done.stderr.count("\n")) == (code, 1) and "No space left" in done.stderr
