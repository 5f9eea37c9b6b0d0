"""TIFF files as GIS and imaging programs write them."""

import numpy as np
import pytest
import tifffile

from mps_cli import MpsError, MpsWarning, read_grid
from tests.formats.grids.test_grid_files import same

pytestmark = pytest.mark.usefixtures("folder")

Z, Y, X = np.indices((3, 32, 48))
BANDS = (X + 3 * Y + 50 * Z).astype(np.uint8)
HOLE = (X[0] > 40) & (Y[0] < 9)


def declaring(no_data):
    return [(42113, "s", 0, no_data, True)]


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("dtype", ["int16", "uint32", "float32", "float64"])
@pytest.mark.parametrize("compression", ["lzw", "zlib", "zstd"])
def test_compressed_values_are_exact(byteorder, dtype, compression):
    values = (BANDS[0] * 1.1).astype(dtype)
    tifffile.imwrite("a.tif", values, byteorder=byteorder, compression=compression, predictor=True, tile=(16, 16))
    same("a.tif", values)


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_rows_keep_their_stored_order(compression):
    tifffile.imwrite("a.tif", BANDS[0], compression=compression, extratags=[(274, "H", 1, 3, True)])
    same("a.tif", BANDS[0])


@pytest.mark.parametrize(
    ("dtype", "stored", "declared"),
    [
        ("uint8", 255, "255"),
        ("int16", -9999, "-9999.0"),
        ("float32", -0.1, "-0.1"),
        ("float32", -3.4e38, "-3.39999999999999996e+38"),
        ("float32", np.finfo("f4").max, "3.40282347e+38"),
        ("float32", -np.inf, "-inf"),
        ("float64", np.nan, "nan"),
    ],
)
def test_the_declared_no_data_value_is_missing(dtype, stored, declared):
    tifffile.imwrite(
        "a.tif", np.where(HOLE, stored, BANDS[0].astype(float)).astype(dtype), extratags=declaring(declared)
    )
    same("a.tif", np.where(HOLE, np.nan, BANDS[0]))


def test_a_no_data_value_that_no_pixel_can_hold_hides_nothing():
    tifffile.imwrite("a.tif", BANDS[2], extratags=declaring("-100"))
    same("a.tif", BANDS[2])
    tifffile.imwrite("a.tif", BANDS[2], extratags=declaring("none"))
    with pytest.raises(MpsError, match="no-data value 'none'"):
        read_grid("a.tif")


@pytest.mark.parametrize("planar", ["contig", "separate"])
@pytest.mark.parametrize("photometric", ["rgb", "minisblack"])
def test_bands_are_variables(planar, photometric):
    stored = BANDS if planar == "separate" else np.moveaxis(BANDS, 0, -1)
    tifffile.imwrite("a.tif", stored, planarconfig=planar, photometric=photometric, extratags=declaring("100"))
    for number, band in enumerate(BANDS, 1):
        same("a.tif", np.where(band == 100, np.nan, band), variable=number)


def test_samples_can_be_a_volume():
    volume = np.concatenate([BANDS, BANDS + 1])
    stored = np.moveaxis(volume, 0, -1)
    tifffile.imwrite("a.tif", stored, planarconfig="contig", photometric="minisblack", metadata=None)
    with pytest.warns(MpsWarning, match="`size=48x32x6` reads them as one volume"):
        same("a.tif", volume[0])
    same("a.tif", volume, size=(48, 32, 6))
    same("a.tif", stored, size=(6, 48, 32))


def test_a_painted_map_is_its_colours_less_what_is_hidden():
    facies = X[0] % 2
    painted = np.array([[255, 0, 0], [255, 255, 0]], np.uint8)[facies]
    tifffile.imwrite("a.tif", np.dstack([painted, np.where(HOLE, 0, 255).astype(np.uint8)]))
    same("a.tif", np.where(HOLE, np.nan, facies))
    tifffile.imwrite("b.tif", painted * ~HOLE[..., None], extratags=declaring("0"))
    same("b.tif", np.where(HOLE, np.nan, facies + 1))


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform", "ignore:The given matrix")
def test_gdals_overviews_masks_sparse_tiles_and_narrow_pixels():
    import rasterio

    def created(dtype, **options):
        return rasterio.open("a.tif", "w", "GTiff", 48, 32, 1, dtype=dtype, compress="lzw", **options)

    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), created("uint8", nbits=2) as file:
        file.write(BANDS[0] % 4, 1)
        file.write_mask(~HOLE)
        file.build_overviews([2, 4])
    same("a.tif", np.where(HOLE, np.nan, BANDS[0] % 4))
    with created("float32", nodata=-3.4e38, tiled=True, blockxsize=16, blockysize=16, sparse_ok=True) as file:
        file.write(np.ones((16, 16), "f4"), 1, window=((0, 16), (0, 16)))
    same("a.tif", np.where((X[0] < 16) & (Y[0] < 16), 1, np.nan))


def test_a_satellite_image_is_read_as_gdal_reads_it(data):
    import rasterio

    with rasterio.open(data / "landsat.tif") as file:
        for name, band in zip("RGB", file.read(masked=True), strict=True):
            same(data / "landsat.tif", band.astype(float).filled(np.nan)[::-1], variable=name)
