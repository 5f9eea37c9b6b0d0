"""Threads inside one realization give the cells of one thread, however many they are."""

import numpy as np
import pytest

from mps_cli import Genesim, Snesim, Zone, generate, high_quality, simulate
from mps_cli.parallel import granting
from mps_cli.sequential import crew

MAP, VOLUME = (36, 44), (8, 14, 16)
CHANNELS = generate("channels", (160, 160), categories=3, seed=2)
SPHERES = generate("spheres", (28, 32, 32), scale=7, seed=1)
TEXTURE = generate("texture", (50, 50), seed=1)
RANDOM = np.random.default_rng(1)
SOFT = np.where(RANDOM.random((*MAP, 1)) < 0.2, RANDOM.dirichlet([0.7] * 3, MAP), np.nan)
HARD = np.where(RANDOM.random(MAP) < 0.03, CHANNELS[: MAP[0], : MAP[1]], np.nan)
HALVES = np.indices(MAP)[1] // 22

MODELS = {
    "tree": lambda: Snesim(SPHERES, VOLUME, multiple_grids=1),
    "image, even template": lambda: Snesim(CHANNELS, MAP, template=(4, 6), realizations=1, mask=HARD != 1),
    "list, offsets": lambda: Snesim(CHANNELS, MAP, offsets=[(0, 5), (-1, 0), (3, -2), (0, -1)], structure="list"),
    "high": lambda: Snesim(CHANNELS, MAP, hard=HARD, **high_quality(CHANNELS)),
    "hard steering": lambda: Snesim(SPHERES, VOLUME, proportions=[0.5, 0.5], proportion_strength=200, repair_passes=2),
    "probabilities": lambda: Snesim(CHANNELS, MAP, soft=SOFT, soft_mode="probability", tau=[0.5, 1]),
    "zones": lambda: Snesim(CHANNELS, MAP, soft=SOFT, regions=HALVES, zones=[Zone(), Zone(rotation=90)]),
    "direct sampling": lambda: Genesim(SPHERES, VOLUME, max_iterations=1500),
    "enesim": lambda: Genesim(CHANNELS, MAP, max_count=20, max_points=8, radius=4, hard=HARD),
    "soft neighbours": lambda: Genesim(CHANNELS, MAP, max_points=4, soft=SOFT, max_soft_points=3, path="random"),
    "continuous": lambda: Genesim(TEXTURE, MAP, max_points=8, max_iterations=600),
    "co-located": lambda: Genesim(SPHERES[:4], (4, 16, 18), colocated=True, max_points=6),
}


@pytest.fixture
def crews(monkeypatch):
    """Makes even the least work worth sharing, and lists the crews that were formed."""
    formed, kernel = [], crew.Crew
    for name in ("_TRIAL_WORK", "_LEAST_QUERY", "_LEAST_SHARE", "_LEAST_SUSPECTS"):
        monkeypatch.setattr(crew, name, 1)
    monkeypatch.setattr(crew, "Crew", lambda *arguments: formed.append(kernel(*arguments)) or formed[-1])
    return formed


@pytest.mark.parametrize("name", MODELS)
def test_any_number_of_threads_gives_the_same_cells(crews, name):
    model = MODELS[name]()
    for extras in ({}, {"diagnostics": True, "entropy": model.is_categorical}):
        with granting(1):
            alone = model.sample_grids(7, 1, **extras)
        for threads in (2, 13):
            crews.clear()
            with granting(threads):
                np.testing.assert_equal(model.sample_grids(7, 1, **extras), alone)
            assert sum(each.redone for each in crews) > 0


def test_threads_are_shared_only_when_there_are_fewer_realizations(crews):
    model = MODELS["tree"]()
    apart = simulate(model, 2, seed=1, threads=2)
    assert not crews
    np.testing.assert_array_equal(simulate(model, 2, seed=1, threads=5), apart)
    assert crews


def test_cheap_queries_and_the_sequential_path_stay_on_one_thread(crews, monkeypatch):
    with granting(4):
        Snesim(SPHERES, VOLUME, path="sequential").sample(1)
        monkeypatch.setattr(crew, "_LEAST_QUERY", 10**9)
        MODELS["tree"]().sample(1)
    assert not crews


def test_an_interruption_dismisses_the_crew(crews):
    def interrupt(done):
        if crews:
            raise KeyboardInterrupt

    with granting(6), pytest.raises(KeyboardInterrupt):
        MODELS["direct sampling"]().sample(1, progress=interrupt)
