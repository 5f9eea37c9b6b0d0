"""What every public model and measure does with the arrays that it is given."""

import copy
import pickle

import numpy as np
import pytest

import mps_cli
from mps_cli import CellData, Geometry, Grid, MpsError, MpsWarning, generate, read_grid, stats, write_grid
from tests.support import write

pytestmark = pytest.mark.filterwarnings("ignore:the filter misses")

CHANNELS, TEXTURE = generate("channels", (24, 30), scale=3), generate("texture", (24, 30))
SPHERES = generate("spheres", (10, 10, 10), scale=4)
SHAPE = (12, 16)
Y, X = np.indices(SHAPE)


def known(image):
    return np.where(X == Y, image[:12, :16], np.nan)


def sequential(model, image, given, **more):
    return model(given(image), SHAPE, hard=given(known(image)), mask=given(X < 14), **more)


def soft(given):
    return CellData(np.asarray(given(np.array([3, 40]))), np.asarray(given(np.array([[0.9, 0.1], [0.2, 0.8]]))))


def zoned(given):
    zones = [mps_cli.Zone(), mps_cli.Zone(given(CHANNELS.T))]
    return mps_cli.Snesim(given(CHANNELS), SHAPE, multiple_grids=1, regions=given(X // 8), zones=zones)


# Each gets a function through which all its arrays pass.
MODELS = {
    "snesim": lambda given: sequential(mps_cli.Snesim, CHANNELS, given, multiple_grids=1, soft=soft(given)),
    "snesim-zones": zoned,
    "snesim-proportions": lambda given: mps_cli.Snesim(
        given(CHANNELS), SHAPE, multiple_grids=1, proportions=given(np.dstack([X / 16, 1 - X / 16]))
    ),
    "genesim": lambda given: sequential(mps_cli.Genesim, CHANNELS, given, soft=given(np.dstack([X + 1.0, Y]))),
    "genesim-continuous": lambda given: sequential(mps_cli.Genesim, TEXTURE, given),
    "anneal": lambda given: mps_cli.Anneal(given(CHANNELS), SHAPE, effort=0.05, hard=given(known(CHANNELS))),
    "anneal-regions": lambda given: mps_cli.Anneal(
        [given(CHANNELS), given(CHANNELS[::-1])], SHAPE, effort=0.05, regions=given(X // 8)
    ),
    "texture": lambda given: mps_cli.Texture(given(TEXTURE), SHAPE, filter_shape=(2, 3), histogram=True),
    "texture-fourier": lambda given: mps_cli.Texture(given(TEXTURE), method="fourier"),
    "infill": lambda given: mps_cli.Infill(
        given(np.where(X == Y, np.nan, TEXTURE[:12, :16])), given(TEXTURE), filter_shape=(2, 3)
    ),
    "superdim": lambda given: mps_cli.Superdim(given(SPHERES), given(SPHERES[4]), depth=6, block=3),
    "superdim-list": lambda given: mps_cli.Superdim([given(SPHERES), given(SPHERES.T)], SPHERES[4], depth=6, block=3),
    "matcher": lambda given: mps_cli.Matcher(given(TEXTURE)),
}


def result(model):
    return model.score_map(TEXTURE[:4, :4]) if isinstance(model, mps_cli.Matcher) else model.sample(3)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_keeps_its_own_copies(name):
    arrays = []

    def kept(array):
        arrays.append(np.array(array, order="C"))
        return arrays[-1]

    model = MODELS[name](kept)
    for array in arrays:
        array[...] = 0
    np.testing.assert_array_equal(result(model), result(MODELS[name](np.array)))


@pytest.mark.parametrize("name", MODELS)
def test_a_model_takes_grids_for_arrays(name):
    np.testing.assert_array_equal(result(MODELS[name](Grid)), result(MODELS[name](np.array)))


@pytest.mark.parametrize(
    "use",
    [
        lambda given: np.asarray([given(CHANNELS), given(CHANNELS)], float),
        lambda given: mps_cli.describe(given(np.ma.masked_greater(TEXTURE, 1))),
        lambda given: mps_cli.compare(given(CHANNELS), [given(CHANNELS[::-1])]),
        lambda given: mps_cli.compare(given(SPHERES[0]), given(SPHERES[:2])),
        lambda given: mps_cli.coherency(given(TEXTURE)),
        lambda given: mps_cli.high_quality(given(CHANNELS)),
        lambda given: mps_cli.Matcher(given(SPHERES[:2]), weights=[1, 2]).find([given(SPHERES[0, :3])] * 2),
        lambda given: mps_cli.Matcher(given(SPHERES[0])).find_each(given(SPHERES[:2, :3]), threads=1),
        lambda given: stats.two_point(stats.Phase(given(CHANNELS))),
        lambda given: stats.variogram(given(TEXTURE)),
        lambda given: stats.largest_copy(given(CHANNELS), given(CHANNELS[3:])),
        lambda given: stats.pattern_divergence(given(CHANNELS), given(CHANNELS.T)),
    ],
)
def test_a_measure_takes_grids_for_arrays(use):
    np.testing.assert_equal(use(Grid), use(np.asanyarray))


def test_a_grid_is_written_with_its_place_and_name(folder):
    place = Geometry((5, 6, 0), (2, 3, 1))
    write_grid("a.vti", Grid(X, place, "column"))
    write_grid("b.vti", read_grid("a.vti"), geometry=Geometry((7, 8), (4, 4)), name="other")
    assert read_grid("a.vti")[1:] == (place, "column") and read_grid("b.vti")[1:] == (((7, 8, 0), (4, 4, 1)), "other")
    np.testing.assert_array_equal(read_grid("b.vti"), X)


def test_data_from_files_fit_only_their_shape(folder):
    hard = mps_cli.read_hard(write("hard.csv", "x,y,v\n9,9,1\n"), (16, 12))
    shares = mps_cli.read_soft(write("soft.csv", "x,y,p0\n9,9,0.5\n"), (16, 12), categories=[0, 1])
    for use in (
        lambda: mps_cli.Snesim(CHANNELS, SHAPE, hard=hard),
        lambda: mps_cli.Snesim(CHANNELS, SHAPE, soft=shares),
        lambda: mps_cli.Genesim(CHANNELS, SHAPE, hard=pickle.loads(pickle.dumps(hard))),
        lambda: mps_cli.Anneal(CHANNELS, SHAPE, hard=copy.deepcopy(hard)._replace(values=np.zeros(1))),
        lambda: mps_cli.compare(CHANNELS, [CHANNELS[:12, :16]], hard=hard),
    ):
        with pytest.raises(MpsError, match=r"made for a grid of shape \(16, 12\), not \(12, 16\)"):
            use()
    assert mps_cli.Genesim(CHANNELS, (1, 16, 12), hard=hard).sample(1)[0, 9, 9] == 1
    cells, values = hard
    assert hard == (cells, values) == CellData(cells, values) and hard._fields == ("cells", "values")


def test_hard_values_far_from_a_continuous_image_are_pointed_out():
    porosity = np.linspace(0.05, 0.25, 100).reshape(10, 10)
    with pytest.warns(MpsWarning, match=r"1 of 3 hard values, such as 21, lie far outside .*\(0.05 to 0.25\)"):
        mps_cli.Genesim(porosity, hard=CellData(np.arange(3), np.array([0, 0.35, 21])))


@pytest.mark.parametrize(
    "use",
    [
        lambda: generate("channels", 50),
        lambda: mps_cli.read_hard("a.csv", 50),
        lambda: mps_cli.read_mask("a.csv", (5, 5), Geometry((1,), (1,))),
        lambda: write_grid("a.vti", X, geometry=(0, 0)),
        lambda: read_grid("a.csv", missing="none"),
    ],
)
def test_arguments_of_the_wrong_form_get_our_error(folder, use):
    write("a.csv", "1,1,1\n")
    with pytest.raises(MpsError, match="must"):
        use()
