"""The interface, what users have stored, and the results of fixed seeds stay. The files in stored/ are never remade."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import mps_cli
from mps_cli import MpsError, load_model, read_grid
from mps_cli.formats.runs.record import read_record
from tests.interface import interface, still_takes
from tests.support import realizations

STORED = Path(__file__).parent / "stored"
RUNS = {
    f"{path.parent.name}/{name}": line
    for path in sorted(STORED.glob("*/commands.json"))
    for name, line in json.loads(path.read_text()).items()
}
CORRECTED = {"0.2.0/anneal"}  # the runs among them that were wrong


def image(name):
    return np.load(STORED / "images.npz")[name]


def hard():
    return np.where(np.eye(24, 30, 3), image("channels")[:24, :30], np.nan)


MODELS = {
    "snesim": lambda: mps_cli.Snesim(image("channels"), (24, 30), hard=hard()),
    "snesim-3d": lambda: mps_cli.Snesim(image("spheres"), (8, 9, 10), multiple_grids=1, structure="list"),
    "snesim-high": lambda: mps_cli.Snesim(image("channels"), (40, 40), **mps_cli.high_quality(image("channels"))),
    "genesim": lambda: mps_cli.Genesim(image("channels"), (24, 30), hard=hard()),
    "genesim-continuous": lambda: mps_cli.Genesim(image("texture"), (12, 14), distance_power=1),
    "anneal": lambda: mps_cli.Anneal(image("discs"), (40, 48), effort=0.1),
    "texture": lambda: mps_cli.Texture(image("texture"), (20, 24), filter_shape=(4, 5)),
    "superdim": lambda: mps_cli.Superdim(image("spheres"), image("discs")[:16, :20], depth=10),
}
FROM_FILE = {
    "anneal": lambda learned: mps_cli.Anneal(learned, (40, 48), effort=0.1),
    "texture": lambda learned: mps_cli.Texture(learned, (20, 24)),
    "superdim": lambda learned: mps_cli.Superdim(learned, image("discs")[:16, :20], depth=10),
}


def assert_stored(name, model):
    tolerance = 1e-6 if name == "texture" else 0  # least squares agree to rounding
    corrected = STORED / f"corrected/{name}.npy"  # where the result in results.npz was wrong
    stored = np.load(corrected) if corrected.exists() else np.load(STORED / "results.npz")[name]
    np.testing.assert_allclose(model.sample(7, 2), stored, rtol=0, atol=tolerance)


@pytest.mark.parametrize("name", MODELS)
def test_fixed_seeds_give_the_stored_results(vector_path, name):
    assert_stored(name, MODELS[name]())


@pytest.mark.parametrize("kind", FROM_FILE)
def test_a_model_of_format_1_gives_them_too(kind):
    assert_stored(kind, FROM_FILE[kind](load_model(STORED / f"{kind}_1.model")))


def test_a_run_record_of_format_1_opens_whole():
    record = read_record(str(STORED / "run_1.json"))
    assert record == json.loads((STORED / "run_1.json").read_text())
    assert (record["seed"], list(record["realizations"])) == (7, ["0", "1"])


def test_a_file_of_a_newer_format_or_another_kind_is_refused(folder, monkeypatch):
    with pytest.raises(MpsError, match="is a model for `mps anneal`, not for `mps texture`"):
        load_model(STORED / "anneal_1.model", "texture")
    with pytest.raises(MpsError, match="is a saved model, not a grid"):
        read_grid(shutil.copy(STORED / "anneal_1.model", "a.npz"))
    for module, read, name in (("models", load_model, "anneal_1.model"), ("record", read_record, "run_1.json")):
        monkeypatch.setattr(f"mps_cli.formats.runs.{module}.FORMAT_VERSION", 0)
        with pytest.raises(MpsError, match="newer format; upgrade"):
            read(str(STORED / name))


@pytest.fixture(params=RUNS)
def released_run(request, folder):
    """A copy of what a release left: the run's name, its command line, and whether a correction has changed it."""
    release, name = request.param.split("/")
    shutil.copytree(STORED / release, folder, dirs_exist_ok=True)
    (path,) = Path(name).glob("*_run.json")
    record = read_record(str(path))
    assert record == json.loads(path.read_text()) and record["version"] == release
    return name, RUNS[request.param].split(), request.param in CORRECTED


def test_a_released_command_line_gives_the_released_results(mps, released_run):
    name, line, is_corrected = released_run
    released = realizations(name)
    shutil.rmtree(name)
    mps(*line)
    assert np.allclose(realizations(name), released, rtol=0, atol=1e-5) != is_corrected


def test_a_released_run_resumes_unless_its_results_were_corrected(mps, refused, released_run):
    name, line, is_corrected = released_run
    if is_corrected:
        assert "made by mps 0.2.0, in which" in refused(*line, "-n", 3, "--resume")
        return
    before = {path: path.stat().st_ino for path in Path(name).glob("*_sg_*")}
    mps(*line, "-n", 3, "--resume")
    assert len(realizations(name)) == 3 and before == {path: path.stat().st_ino for path in before}


@pytest.mark.parametrize("path", ["interface_1.json", "0.2.0/interface.json", "0.3.0/interface.json"])
def test_every_released_name_argument_and_flag_remains(path):
    now, released = interface(), json.loads((STORED / path).read_text())
    assert [name for name in released if name not in now or not still_takes(now[name], released[name])] == []


@pytest.mark.parametrize("now", ["b a=1 *c=2", "a b=0 *c=2", "a *b=1 *c=2", "a b=1", "a b=1 *c=2 *d", "a d=0 b=1 *c=2"])
def test_a_changed_signature_counts_as_a_break(now):
    assert still_takes("a b=1 d=0 *c=2 *e=3", "a b=1 *c=2") and not still_takes(now, "a b=1 *c=2")
