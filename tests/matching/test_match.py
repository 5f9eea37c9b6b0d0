"""Every method against its NumPy twin."""

import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mps_cli import MpsError, generate, read_grid, simd
from mps_cli._kernels.matching import fft
from mps_cli.matching import Match, Matcher, fourier
from mps_cli.matching.entropy import Entropies
from mps_cli.matching.matcher import METHODS
from mps_cli.matching.planes import Planes
from mps_cli.matching.trials import draw_trials
from tests.matching import oracle

KINDS = {
    "binary": lambda rng, shape: (rng.random(shape) < 0.15).astype(np.uint8),
    "labels": lambda rng, shape: rng.choice([-3.5, -0.0, 0.0, 7, 1000], shape),
    "grey": lambda rng, shape: rng.integers(0, 256, shape),
    "extremes": lambda rng, shape: rng.choice([-100, 155], shape),
    "wide": lambda rng, shape: rng.integers(-30000, 30000, shape).astype(np.int16),
    "single": lambda rng, shape: rng.normal(size=shape).astype(np.float32),
    "smooth": lambda rng, shape: rng.normal(size=shape).cumsum(axis=-1),
    "skewed": lambda rng, shape: 1e-15 * np.exp(4 * rng.normal(size=shape)),
    "raised": lambda rng, shape: 1e6 + rng.random(shape) * (rng.random(shape) < 0.3),
    "flat": lambda rng, shape: np.full(shape, 0.1),
}


def cut(rng, images, shape, known, change):
    corner = [rng.integers(size - side + 1) for size, side in zip(images[0].shape, shape, strict=True)]
    templates = []
    for image in images:
        template = image[tuple(slice(at, at + side) for at, side in zip(corner, shape, strict=True))].astype(float)
        if change == "swap":
            template = np.where(rng.random(shape) < 0.2, rng.choice(image.ravel(), shape), template)
        elif change == "jitter":
            template += rng.normal(size=shape) * 0.3 * np.nanstd(image)
        template[rng.random(shape) > known] = np.nan
        templates.append(template)
    if np.isnan(templates[0]).all():
        templates[0].flat[0] = np.nanmax(images[0])
    return templates


def check(images, templates, methods=METHODS, weights=None, top=4, **options):
    matcher = Matcher(images if weights else images[0], weights=weights, **options)
    template = templates if weights else templates[0]
    for method in methods:
        expected, missing = oracle.score_map(images, templates, method, weights or (1,), **options)
        scores = matcher.score_map(template, method)
        if method == "ncc" or (method == "cc" and options.get("center")):
            size = 1 if method == "ncc" else np.nanmax(np.abs(images, dtype=float)) ** 2
            np.testing.assert_allclose(scores, expected, rtol=1e-9, atol=1e-9 * size, err_msg=method)
        else:
            np.testing.assert_array_equal(scores, expected, err_msg=method)
        best = [Match(index, scores[index]) for index in oracle.ranking(scores, missing, method)[:top]]
        first, found = matcher.find(template, method), matcher.find_top(template, top, method)
        assert first == (found[0] if found else None), method
        if method == "cfe":
            assert [each.score for each in found] == [each.score for each in best]
            assert [scores[each.index] for each in found] == [each.score for each in best]
            assert len({each.index for each in found}) == len(found)
        else:
            assert found == best, method


@st.composite
def cases(draw, variables=1, gaps=(0, 0, 0.05, 0.5)):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = [rng.integers(1, most) for most in draw(st.sampled_from([(300,), (6, 150), (24, 24), (6, 7, 12)]))]
    images = [KINDS[rng.choice(list(KINDS))](rng, shape) for _ in range(variables)]
    if share := rng.choice(gaps):
        images = [np.where(rng.random(shape) < share, np.nan, image) for image in images]
        for image in images:
            image.flat[0] = 1
    window = [rng.integers(1, (size if rng.random() < 0.3 else min(size, 8)) + 1) for size in shape]
    templates = cut(rng, images, window, rng.choice([0.3, 1]), rng.choice(["none", "swap", "jitter"]))
    options = {"center": rng.random() < 0.5, "overlap": rng.choice([0, 0.5, 1]), "top": int(rng.choice([2, 9, 5000]))}
    return images, templates, options


@settings(max_examples=30)
@given(cases())
def test_every_method_equals_numpy(vector_path, case):
    check(*case[:2], **case[2])


@settings(max_examples=15)
@given(cases(variables=3), st.sampled_from([(1, 1, 1), (3, 1, 0.1), (2, 0, 5)]))
def test_several_variables_give_a_weighted_mean(vector_path, case, weights):
    check(*case[:2], weights=weights, **case[2] | {"center": False})


@settings(max_examples=30)
@given(cases(gaps=[0]) | cases(variables=2, gaps=[0]), st.sampled_from([2, 9, 1000]))
def test_the_fourier_shortlist_keeps_the_best(vector_path, case, step):
    def in_blocks(image, measure, window, comparisons):
        block = tuple(min(size, side + step) for size, side in zip(image.shape, window, strict=True))
        return fourier.FftBlocks(0, max(128, 1 << int(np.prod(block) - 1).bit_length()), block)

    images, templates, options = case
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fourier, "choose_layout", in_blocks)
        check(images, templates, ["ssd", "cc", "ncc"], (1, 0.3)[: len(images)], **options)


@pytest.mark.parametrize("length", [128, 256, 512, 1 << 13])
def test_the_transform_convolves(vector_path, length):
    signals = np.random.default_rng(0).normal(size=(2, length)).astype(np.float32)
    full = np.append(np.convolve(*signals.astype(float)), 0)
    roots, out = fourier.roots_for(1 << 13), np.empty(length, np.float32)
    for signal in signals:
        fft.transform(signal, roots, simd.active())
    fft.convolve(signals[:1], signals[1:], out, roots, simd.active())
    np.testing.assert_allclose(out * 2 / length, full[:length] - full[length:], atol=2e-7 * length)


@pytest.mark.parametrize("method", ["ssd", "ncc"])
def test_the_shortlist_of_a_large_image_is_short(method):
    image = np.random.default_rng(0).integers(0, 2, (1100, 1200), np.uint8)
    planes, measure = Planes(image[None, None], np.ones(1), center=False), METHODS[method][0]
    layout = fourier.choose_layout(planes, measure, (1, 50, 50), 2500 * image.size)
    assert layout.length < image.size
    template = image[None, None, -50:, 700:750].astype(float)
    gate, cut = fourier.Spectra(planes).shortlist(template, measure, layout, 1, lambda _: None)
    assert np.flatnonzero(gate <= cut).tolist() == [1050 * 1151 + 700]


@pytest.mark.parametrize(("kind", "change"), [("binary", "swap"), ("extremes", "none"), ("smooth", "swap")])
def test_templates_of_many_blocks(vector_path, kind, change):
    rng = np.random.default_rng(1)
    image = KINDS[kind](rng, (25, 92))
    check([image], cut(rng, [image], (23, 25), 0.9, change))


def test_sums_past_32_bits(vector_path):
    image = np.full((262, 263), 255, np.uint8)
    image[-1, -1] = 0
    check([image], [np.zeros((261, 261))], ["ssd", "best-ssd", "nn", "sad", "best-bsad"])


def test_every_template_size_works():
    rng = np.random.default_rng(2)
    image = rng.integers(0, 4, (4, 5))
    for shape in np.ndindex(image.shape):
        check([image], cut(rng, [image], np.add(shape, 1), 1, "none"))


@pytest.mark.parametrize("change", ["none", "jitter"])
@pytest.mark.parametrize("image", [generate("texture", (100, 140)), generate("channels", (10, 36, 80), categories=3)])
def test_searches_of_larger_images_agree_with_their_score_maps(vector_path, image, change):
    template = cut(np.random.default_rng(3), [image], (5, 24, 30)[-image.ndim :], 0.8, change)[0]
    matcher = Matcher(image)
    for method in METHODS.keys() - {"cfe"}:
        scores = matcher.score_map(template, method)
        best = [Match(at, scores[at]) for at in oracle.ranking(scores, np.zeros(scores.shape), method)[:3]]
        assert matcher.find_top(template, 3, method) == best, method
        assert matcher.find(template, method) == (best[0] if best else None), method


@pytest.mark.parametrize("level", [0, 1e6])
def test_ncc_is_bounded_on_flat_and_raised_images(vector_path, level):
    image = np.full((60, 90), level + 0.1)
    image[30:] += np.random.default_rng(4).random((30, 90)) * 1e-3
    matcher = Matcher(image)
    scores = matcher.score_map(image[35:55, 7:27], "ncc")
    assert np.abs(scores).max() <= 1
    assert not scores[:11].any()
    assert matcher.find(image[35:55, 7:27], "ncc") == Match((35, 7), 1)
    assert matcher.find(image[:20, :20], "ncc") == Match((0, 0), 0)


@pytest.mark.parametrize(("side", "sad", "bsad"), [(16, 3, 2), (32, 12, 6), (48, 28, 14), (64, 49, 25)])
def test_default_thresholds_are_the_papers(side, sad, bsad):
    image = np.zeros((side + 1, side))
    image[-1] = 2
    for method, threshold in (("skip-sad", sad), ("skip-ssd", sad), ("skip-bsad", bsad)):
        for wrong, expected in ((threshold, Match((0, 0), threshold)), (threshold + 1, None)):
            template = np.full((side, side), np.nan)
            template.flat[: round(0.3 * side * side)] = 0
            template.flat[:wrong] = 1
            assert Matcher(image).find(template, method) == expected
            assert Matcher(image).find(template, method, threshold=wrong) == Match((0, 0), wrong)


def test_cfe_draws_ties_evenly_from_the_seed():
    matcher = Matcher(np.tile([0, 1, 2], 4))
    picks = [matcher.find([0, 1], "cfe", seed=seed).index[0] for seed in range(1, 401)]
    assert picks[:9] == [matcher.find([0, 1], "cfe", seed=seed).index[0] for seed in range(1, 10)]
    places, counts = np.unique(picks, return_counts=True)
    assert places.tolist() == [0, 3, 6, 9]
    assert counts.min() > 70


def test_cfe_preselects_by_entropy_and_maps_each_size_once(monkeypatch):
    sizes, make = [], Entropies._map
    monkeypatch.setattr(Entropies, "_map", lambda self, size, *rest: sizes.append(size) or make(self, size, *rest))
    matcher, template = Matcher([5, 1, 2, 3, 9, 9, 9, 9]), [5, np.nan, np.nan, np.nan]
    assert matcher.find(template, "cfe") == Match((3,), 2)
    assert matcher.find(template, "cfe", threshold=0) == Match((4,), 4)
    assert matcher.find(template, "cfe", threshold=2) == Match((0,), 0)
    assert matcher.find([1, 2, 3, 4, 5, 6, 7, 8], "cfe", threshold=0.5) is None
    assert sizes == [(1, 1, 4), (1, 1, 8)]


def test_holes_in_the_image():
    image = np.array([1, np.nan, np.nan, 7, 1, 2, np.nan, 1, 2, 3])
    assert Matcher(image).find_top([1, 2, 3], 2, "sad") == [Match((7,), 0), Match((4,), 0)]
    assert Matcher(image).find([1, 3], "sad") == Match((0,), 0)
    assert Matcher(image, overlap=1).find([1, 3], "sad") == Match((4,), 1)
    assert Matcher(image, overlap=1).find([1, 2, 3, 4], "sad") is None
    assert Matcher(np.ma.masked_equal([4, 0, 1], 0)).find([0], "sad") == Match((2,), 1)


def test_the_default_method_suits_the_image():
    assert Matcher([0, 9, 3, 3]).find([1, 8]) == Match((0,), 2)
    assert Matcher([0.5, 9.5, 3.25, 3.75]).find([1, 7]) == Match((0,), 3)


def test_batches_do_not_depend_on_threads_and_matchers_pickle():
    image = generate("texture", (70, 80))
    templates = [trial.template[0] for trial in draw_trials(image[None], (20, 24), 0.9, 0.1, 1, 9)]
    matcher = Matcher(image)
    for method in METHODS:
        expected = [matcher.find(template, method, seed=5) for template in templates]
        assert Matcher(image).find_each(templates, method, seed=5, threads=3) == expected
        assert pickle.loads(pickle.dumps(matcher)).find_each(templates, method, seed=5, threads=1) == expected
    with pytest.raises(MpsError, match="template 1: every cell"):
        matcher.find_each([[1], [np.nan]])


@pytest.mark.parametrize("method", ["sad", "nn"])
def test_a_long_search_can_be_stopped(method):
    def progress(done):
        if not done:
            raise KeyboardInterrupt

    rng = np.random.default_rng(5)
    with pytest.raises(KeyboardInterrupt):
        Matcher(rng.integers(0, 9, (900, 900))).find_each([rng.integers(0, 9, (90, 90))], method, progress=progress)


@pytest.mark.parametrize("method", METHODS)
def test_memory_is_a_small_multiple_of_the_image(method):
    image = np.random.default_rng(6).random((500, 500))
    tracemalloc.start()
    try:
        Matcher(image).find(image[9:49, 9:49], method)
        assert tracemalloc.get_traced_memory()[1] < 7 * image.nbytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.find(np.full((2, 2), np.nan)), "every cell of the template is unknown"),
        (lambda m: m.find(np.ones((2, 6))), "of 6x2 cells, does not fit in the image, of 5x4"),
        (lambda m: m.find(np.ones((2, 2, 2))), "does not fit"),
        (lambda m: m.find(np.ones((0, 2))), "at least one cell"),
        (lambda m: m.find([[np.inf]]), "infinite"),
        (lambda m: m.find([["a"]]), "real numbers"),
        (lambda m: m.find([1], "SAD"), "method must be one of sad, "),
        (lambda m: m.find([1], "ssd", threshold=1), "takes no threshold"),
        (lambda m: m.find([1], "cfe", threshold=np.nan), "threshold must be"),
        (lambda m: m.find_top([1], 0), "count must be"),
        (lambda m: Matcher([np.nan]), "every cell of the image"),
        (lambda m: Matcher([1, -np.inf]), "infinite"),
        (lambda m: Matcher([1], overlap=2), "overlap must be"),
        (lambda m: Matcher([[1], [2]], weights=[1, -1]), "weights must be"),
        (lambda m: Matcher([[1], [2]], weights=[1, 1, 1]), "sequence of 3 arrays"),
        (lambda m: Matcher([[1], [2, 3]], weights=[1, 1]), "differ in size"),
        (lambda m: Matcher([[1], [2]], weights=[1, 1]).find(5), "sequence of 2 arrays"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(MpsError, match=message):
        call(Matcher(np.ones((4, 5))))


def test_noisy_templates_in_the_lena_delta(data, vector_path):
    image = read_grid(data / "lena.SGEMS").values
    matcher = Matcher(image)
    for trial in draw_trials(image[None], (60, 60), 0.3, 0.1, 1, 2):
        template = trial.template[0]
        y, x = trial.corner
        truth = Match((y, x), np.nansum((image[y : y + 60, x : x + 60] - template) ** 2))
        assert [matcher.find(template, method) for method in ("ssd", "best-ssd", "nn")] == [truth] * 3


def test_nn_searches_the_tree_and_best_ssd_does_not(monkeypatch):
    image, asked, boxes = generate("texture", (40, 50)), [], Planes.boxes.func
    monkeypatch.setattr(Planes, "boxes", property(lambda planes: asked.append(planes) or boxes(planes)))
    assert Matcher(image).find(image[5:15, 8:20], "best-ssd").index == (5, 8) and not asked
    assert Matcher(image).find(image[5:15, 8:20], "nn").index == (5, 8) and asked
