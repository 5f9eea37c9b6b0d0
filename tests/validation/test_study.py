"""`validate`: whole wells are left out, nothing of them leaks, and the scores are the ensemble's."""

from types import SimpleNamespace

import numpy as np
import pytest

from mps_cli import CellData, Genesim, MpsError, MpsWarning, Snesim, generate, simulate, validate

IMAGE = generate("channels", (60, 60))
SHAPE = (20, 24)


def wells_in(image, step=4):
    hard = np.full(SHAPE, np.nan)
    hard[::step, ::step] = image[:20:step, :24:step]
    return hard


class Spy:
    """It notes the cells that each fold is given, and predicts `guess` everywhere else."""

    work, sample_bytes = 1, 1

    def __init__(self, guess):
        self.shape, self.guess, self.given = guess.shape, guess, []

    def with_hard(self, hard):
        self.given.append(set(hard.cells.tolist()))
        (other := Spy(self.guess.copy())).guess.flat[hard.cells] = hard.values
        return other

    def sample(self, seed, index, progress):
        return self.guess


def left_out(hard, shape, **options):
    spy = Spy(np.zeros(shape))
    result = validate(spy, hard, threads=1, realizations=2, **options)
    assert result["brier"] == 1
    return sorted(sorted(set.union(*spy.given) - each) for each in spy.given)


def test_a_column_is_left_out_whole():
    hard = np.full((3, 4, 5), np.nan)
    hard[:, 0, 0] = hard[1:, 2, 1] = hard[0, 3, 4] = 1
    assert left_out(hard, hard.shape) == [[0, 20, 40], [19], [31, 51]]


def test_a_line_of_a_vertical_section_is_left_out_whole():
    hard = np.full((5, 6), np.nan)
    hard[:, [1, 4]] = 1
    assert left_out(hard, hard.shape) == [[1, 7, 13, 19, 25], [4, 10, 16, 22, 28]]


def test_a_named_well_is_left_out_whole_wherever_it_goes():
    hard = CellData(np.array([42, 0, 7, 21, 20, 19, 40]), np.array([1, 1, np.nan, 1, 1, 1, 1]))
    names = ["a", "a", "gone", "a", None, "b", ""]
    assert left_out(hard, (3, 4, 5), wells=names) == [[0, 20, 21, 40, 42], [19]]


def test_folds_are_even_and_follow_the_seed():
    hard = wells_in(np.ones(SHAPE))
    first, again, other = (left_out(hard, SHAPE, folds=4, seed=seed) for seed in (1, 1, 2))
    assert first == again != other and sorted(map(len, first)) == [7, 7, 8, 8]


def test_the_score_is_that_of_models_built_without_the_wells():
    hard, soft = wells_in(IMAGE), np.broadcast_to([0.4, 0.6], (*SHAPE, 2))
    result = validate(Snesim(IMAGE, SHAPE, hard=hard, soft=soft), hard, folds=3, realizations=4, seed=7, threads=2)
    cells, errors = np.flatnonzero(hard == hard), []
    for fold in range(3):
        out, rest = cells[[each["fold"] == fold for each in result["by_well"]]], hard.copy()
        rest.flat[out] = np.nan
        made = simulate(Snesim(IMAGE, SHAPE, hard=rest, soft=soft), 4, seed=7, first=4 * fold)
        errors += list(made.mean(axis=0).flat[out] - hard.flat[out])
    assert result["brier"] == pytest.approx(np.mean(np.square(errors))) and result["brier"] > 0


def test_models_are_ranked_on_the_same_folds():
    truth = np.random.default_rng(1).integers(0, 2, SHAPE)
    models = {"wrong": Spy(1 - truth), "right": Spy(truth)}
    result = validate(models, wells_in(truth, 2), threads=1)
    assert models["wrong"].given == models["right"].given
    assert [(each["name"], each["brier"]) for each in result["ranking"]] == [("right", 0), ("wrong", 1)]
    assert result["accuracy"] == 0 and {each["verdict"] for each in result["against"].values()} == {"worse"}
    assert result["verdict"][-1] == "[right] ranks first, and is better than [wrong]."


def test_continuous_values_get_rmse_and_crps():
    truth = np.random.default_rng(1).normal(size=SHAPE)
    result = validate(Spy(truth + 2), wells_in(truth))
    assert [result[key] for key in ("rmse", "crps", "bias")] == pytest.approx([2, 2, 2]) and "brier" not in result


def test_wells_outside_the_mask_are_not_scored():
    mask = np.ones(SHAPE, bool)
    mask[:, 12:] = False
    with pytest.warns(MpsWarning, match="15 of 30 data cells are not simulated"):
        assert validate(Snesim(IMAGE, SHAPE, mask=mask), wells_in(IMAGE), realizations=1)["wells"] == 15


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"folds": 1}, "folds must be"),
        ({"seed": 0}, "seed 0"),
        ({"hard": wells_in(IMAGE, 99)}, "at least two"),
        ({"hard": None}, "at least two"),
        ({"hard": wells_in(IMAGE) + 5}, "is no category"),
        ({"wells": ["a"]}, "must name a well for each"),
        ({"cell_size": (1, 0)}, "cell_size must be"),
        ({"model": {}}, "one grid"),
        ({"model": {"a": Spy(IMAGE), "b": Spy(IMAGE[1:])}}, "one grid"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(MpsError, match=message):
        validate(**{"model": Snesim(IMAGE, SHAPE), "hard": wells_in(IMAGE)} | change)


def test_models_that_cannot_be_scored_together_are_refused():
    texture, hard = generate("texture", (30, 30)), wells_in(IMAGE)
    with pytest.raises(MpsError, match="'a' simulates categories and 'b' continuous"):
        validate({"a": Spy(IMAGE[:20, :24]), "b": Genesim(texture, SHAPE)}, hard, folds=2, realizations=1)
    with pytest.raises(MpsError, match="takes no hard data"):
        validate(SimpleNamespace(sample=print, sample_bytes=1), hard)
