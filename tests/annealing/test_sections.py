"""Volumes from sections, and any number of phases."""

import logging
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mps_cli import (
    Anneal,
    AnnealModel,
    MpsError,
    MpsWarning,
    generate,
    load_model,
    read_grid,
    save_model,
    simulate,
    stats,
)
from mps_cli.annealing.segmentation import otsu, segment
from tests.annealing.media import phases_of, walls
from tests.support import ROOT

SECTIONS = {phases: phases_of((160, 160), 3, phases) for phases in (2, 3, 5)}
MODELS = {phases: AnnealModel(section, hierarchy="sampled") for phases, section in SECTIONS.items()}
LAYERED = phases_of((64, 96, 128), (1, 2, 4), 2)


@pytest.mark.parametrize(("phases", "shape"), [(2, (40, 36, 44)), (5, (28, 28, 28)), (3, (100, 90))])
def test_a_sample_has_the_sections_shares_walls_and_neighbours(phases, shape):
    section, sample = SECTIONS[phases], Anneal(MODELS[phases], shape, effort=0.2).sample(1)
    assert np.bincount(sample.ravel()) / sample.size == pytest.approx(1 / phases, abs=0.005)
    assert walls(sample) == pytest.approx(walls(section).mean(), rel=0.12)
    assert (abs(np.diff(sample.astype(int))) > 1).mean() < (abs(np.diff(section.astype(int))) > 1).mean() + 0.005
    diagonal = (slice(2, None),) * len(shape), (slice(-2),) * len(shape)
    as_far = section[3:, 2:] != section[:-3, :-2] if len(shape) == 3 else section[2:, 2:] != section[:-2, :-2]
    assert (sample[diagonal[0]] != sample[diagonal[1]]).mean() == pytest.approx(as_far.mean(), rel=0.1)


@pytest.mark.parametrize("source", ["sections", "volume"])
def test_three_sections_or_a_volume_keep_every_direction(source):
    model = AnnealModel(LAYERED, hierarchy="sampled")
    if source == "sections":
        with warnings.catch_warnings(action="ignore"):
            model = AnnealModel(list(LAYERED[::16]), xz=LAYERED[:, :1], yz=[LAYERED[..., 0], LAYERED[..., 64]])
    model = AnnealModel.from_arrays(*model.to_arrays())
    assert model.shape == LAYERED.shape
    assert walls(Anneal(model, (24, 36, 48), effort=0.2).sample(1)) == pytest.approx(walls(LAYERED), rel=0.15)
    flat = Anneal(model, (120, 160), effort=0.2).sample(1)
    assert walls(flat) == pytest.approx(walls(LAYERED[::16])[1:], rel=0.15)


@pytest.mark.parametrize("plane", ["xz", "yz"])
@pytest.mark.parametrize("sigmas", [(1, 3, 3), "fibres"])
def test_a_missing_plane_takes_the_sections_that_suit_it(plane, sigmas):
    if sigmas == "fibres":  # across the given plane
        sigmas = (1, 3, 1) if plane == "xz" else (1, 1, 3)
    upright = phases_of((200, 200), (sigmas[0], sigmas[2 if plane == "xz" else 1]), 2)
    lengths = AnnealModel(phases_of((200, 200), sigmas[1:], 2), **{plane: upright}).patterns[3].lengths
    assert lengths / lengths[0] == pytest.approx(sigmas, rel=0.2)


def test_sections_that_disagree_are_reconciled_with_a_word(caplog):
    xy, near, far = (generate("discs", (200, 200), scale=10, fraction=share) for share in (0.2, 0.22, 0.4))
    with caplog.at_level(logging.INFO):
        AnnealModel(xy, xz=near, yz=near)
    assert f"phase 1 has {xy.mean():.3f} in xy, {near.mean():.3f} in xz" in caplog.text
    with pytest.warns(MpsWarning, match="disagree in their proportions"):
        model = AnnealModel(xy, xz=far, yz=far)
    assert 0.28 < model.patterns[3].shares[1] < 0.38
    assert Anneal(model, (24, 24, 24), effort=0.1).sample(1).mean() == pytest.approx(
        model.patterns[3].shares[1], abs=0.005
    )


def test_sections_of_a_plane_are_pooled_by_area_or_weight_and_may_lack_a_phase():
    images = [SECTIONS[3], 2 * SECTIONS[2][:80]]
    counts = np.array([np.bincount(image.ravel()) for image in images])
    assert AnnealModel(images).patterns[3].shares == pytest.approx(counts.sum(axis=0) / counts.sum())
    equal = (counts / counts.sum(axis=1, keepdims=True)).mean(axis=0)
    assert AnnealModel(images, weights=[1, 1]).patterns[2].shares == pytest.approx(equal)


def test_the_levels_follow_the_structures_and_doubtful_sections_draw_a_warning():
    strides = [AnnealModel(phases_of((256, 256), sigma, 2)).patterns[3].strides[-1, 0] for sigma in (1, 2.5, 5, 10)]
    assert strides == [1, 2, 4, 8]
    with pytest.warns(MpsWarning, match="too small for its structures"):
        Anneal(phases_of((48, 48), 4, 2), (16, 16, 16))
    with pytest.warns(MpsWarning, match="times longer one way"):
        Anneal(phases_of((200, 200), (1, 4), 2), (16, 16, 16))


@settings(max_examples=30)
@given(
    st.lists(st.integers(1, 21), min_size=2, max_size=3),
    st.booleans(),
    st.sampled_from([2, 3, 5]),
    st.sampled_from([0, 0.05, 0.6, 1]),
    st.booleans(),
)
def test_any_size_keeps_its_data_and_proportions(shape, periodic, phases, known, is_exact):
    shape = [max(size, 3 if periodic else 1 + (len(shape) == 3)) for size in shape]
    rng = np.random.default_rng(shape)
    truth = rng.integers(0, phases, shape)
    hard, counts = np.where(rng.random(shape) < known, truth, np.nan), np.bincount(truth.ravel(), minlength=phases)
    proportions = counts / truth.size if is_exact else None
    sample = Anneal(MODELS[phases], shape, periodic=periodic, hard=hard, proportions=proportions, effort=0.01).sample(1)
    assert sample.shape == tuple(shape) and sample.max() < phases
    assert (sample == hard)[hard == hard].all()
    assert not is_exact or np.array_equal(np.bincount(sample.ravel(), minlength=phases), counts)


def test_a_porosity_leaves_the_other_phases_their_ratio_and_no_specks():
    sample = Anneal(AnnealModel(10 * SECTIONS[3]), (100, 100), porosity=0.5, phase=0, effort=0.2).sample(1)
    assert np.unique(sample, return_counts=True)[1].tolist() == [5000, 2500, 2500]
    assert walls(sample).mean() < 1.1 * walls(SECTIONS[3]).mean()


def test_a_measured_slice_carries_on_into_the_volume():
    hard = np.full((24, 40, 40), np.nan)
    hard[12] = SECTIONS[2][:40, :40]
    sample = Anneal(MODELS[2], hard.shape, effort=0.2).with_hard(hard).sample(1)
    assert np.array_equal(sample[12], hard[12])
    for lag in (1, 3):
        usual = (SECTIONS[2][lag:] != SECTIONS[2][:-lag]).mean()
        assert (sample[[12 - lag, 12 + lag]] != sample[12]).mean() < 1.3 * usual


def test_edges_have_no_bias_and_join_only_on_request():
    model = AnnealModel(generate("discs", (256, 256), scale=10, fraction=0.25), hierarchy="sampled")
    grids = simulate(Anneal(model, (40, 40), effort=0.05), 60, seed=1)
    assert np.mean([grids[:, [0, 1, -2, -1]].mean(), grids[..., [0, 1, -2, -1]].mean()]) == pytest.approx(
        0.25, rel=0.12
    )
    assert (grids[:, 0] != grids[:, -1]).mean() > 3 * walls(grids)[1]
    volume = Anneal(MODELS[2], (31, 33, 38), periodic=True, effort=0.1).sample(1)
    for axis in range(3):
        assert (volume.take(0, axis) != volume.take(-1, axis)).mean() < 1.8 * walls(volume)[axis]


def test_a_realization_depends_on_seed_and_index_alone_also_from_a_file(tmp_path):
    save_model(tmp_path / "model", MODELS[3])
    model, loaded = (Anneal(each, (12, 14, 20), effort=0.02) for each in (MODELS[3], load_model(tmp_path / "model")))
    grids, units = simulate(model, 3, seed=4, threads=2), []
    assert np.array_equal(grids[2], pickle.loads(pickle.dumps(loaded)).sample(4, 2, units.append))
    assert sum(units) == model.work and len({grid.tobytes() for grid in [*grids, model.sample(5)]}) == 4


def test_a_stored_model_gives_its_stored_volume_and_one_of_release_0_2_says_what_it_lacks():
    stored = np.load(ROOT / "tests/stored/sections.npz")
    for model in (load_model(ROOT / "tests/stored/sections.model"), AnnealModel(stored["section"])):
        assert np.array_equal(Anneal(model, (16, 18, 20), effort=0.05).sample(7, 2), stored["volume"])
    with pytest.raises(MpsError, match="only 2D samples, not 8x8x8; learn it again"):
        Anneal(load_model(ROOT / "tests/stored/anneal_1.model"), (8, 8, 8))


@pytest.mark.parametrize("part", ["strides", "windows", "contacts", "shares", "structures"])
def test_damaged_patterns_are_refused(part):
    facts, arrays = MODELS[3].to_arrays()
    sound = arrays[f"{part}_3d"]
    for damage in (sound[:0], -1 - sound, sound[None], sound.astype(np.float32)):
        with pytest.raises((ValueError, LookupError)):
            AnnealModel.from_arrays(facts, arrays | {f"{part}_3d": damage})


@pytest.mark.parametrize(("phases", "dtype"), [(2, np.uint8), (3, np.uint16), (4, np.float32), (6, np.float64)])
def test_otsus_method_finds_phases_that_stand_apart(phases, dtype):
    truth = phases_of((80, 80), 2, phases)
    grey = ((truth + np.random.default_rng(0).uniform(0, 0.5, truth.shape)) * (9000 if phases == 3 else 40)).astype(
        dtype
    )
    if grey.dtype.kind == "f":
        grey[:5] = np.nan
    assert np.array_equal(
        segment(grey, "auto", phases).values()[0], np.where(grey == grey, truth, np.nan), equal_nan=True
    )


def test_otsus_thresholds_leave_the_least_variance():
    grey = np.random.default_rng(0).binomial(255, np.random.default_rng(1).beta(1, 2, 3000)).astype(np.uint8)
    grey[:2] = 0, 255

    def spread(thresholds):
        phases = np.searchsorted(thresholds, grey)
        return sum(grey[phases == n].var() * (phases == n).sum() for n in range(3))

    low, high = otsu(grey, 3)
    assert spread((low, high)) <= 1.00001 * min(spread((low + a, high + b)) for a in range(-3, 4) for b in range(-3, 4))


def test_likeness_of_a_volume_to_berea(data):
    volume = read_grid(data / "berea.npz").values
    sample = Anneal(volume[120], (96, 96, 96)).sample(1)
    assert sample.mean() == pytest.approx(volume[120].mean(), abs=0.002)
    assert walls(sample) == pytest.approx(walls(volume[120]).mean(), rel=0.05)
    assert stats.Clusters(stats.Phase(sample), "face").largest_share > 0.9


@pytest.mark.parametrize(
    ("learning", "sampling", "words"),
    [
        ({"hierarchy": "flat"}, {}, "a baseline for two phases"),
        ({"xz": LAYERED}, {}, "`xz` takes 2D sections"),
        ({"images": LAYERED, "yz": SECTIONS[2]}, {}, "has all three planes"),
        ({"xz": 7 * SECTIONS[2]}, {}, "`xz` section 1: its labels"),
        ({"images": np.where(np.indices((20, 20))[0] % 2, np.nan, np.arange(20) % 3)}, {}, "no 3×3"),
        ({"threshold": "otsu"}, {}, "or 'auto'"),
        ({"threshold": (1.5, 0.5)}, {}, "must ascend"),
        ({"threshold": (0.2, 0.5)}, {}, "a phase empty"),
        ({"threshold": 0.5, "phases": 3}, {}, "cannot make 3 phases"),
        ({"phases": 4}, {}, "too few for 4 phases"),
        ({"phases": 99}, {}, "from 2 to 8"),
        ({}, {"schedule": "paper"}, "is for frozen-state"),
        ({}, {"regions": np.ones((40, 40))}, "is for frozen-state"),
        ({}, {"proportions": (0.5, 0.5)}, "a share for each phase"),
        ({}, {"proportions": (0.5, 0.5, 0.5)}, "adding up to 1"),
        ({}, {"proportions": "image", "porosity": 0.2}, "not both"),
        ({}, {"proportions": (0.1, 0.1, 0.8), "hard": SECTIONS[3][:40, :40]}, "more than its 0.1"),
    ],
)
@pytest.mark.filterwarnings("ignore:the training image is too small")
def test_bad_input_is_refused(learning, sampling, words):
    with pytest.raises(MpsError, match=words):
        Anneal(AnnealModel(**{"images": SECTIONS[3][:40, :40]} | learning), **sampling)
