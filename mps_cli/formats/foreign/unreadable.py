"""Formats that mps knows and does not read, each with the way to one that it does."""

import re

from ...errors import MpsError

_GDAL = "convert it with `gdal_translate IN OUT.tif`, or export it as GeoTIFF"
_STACK = "save it as a TIFF stack or .mhd, as Fiji can"
_PICTURE = "save it as PNG or TIFF"
_UNPACK = "unpack it first; only gzip is read directly"
_VECTOR = "export points as CSV with x and y, or rasterize polygons to GeoTIFF"
_GRDECL = "export the property as GRDECL, as ResInsight and Petrel can"

# A pattern for the file's first bytes, what it is, and the remedy.
_BINARY = (
    (rb"\xd0\xcf\x11\xe0", "an old Excel workbook or Office file", "save the sheet as CSV"),
    (rb"CDF\x05", "a NetCDF file with 64-bit data (CDF-5)", "convert it with `nccopy -k nc4 IN OUT`"),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", _GDAL),
    (rb"GRIB", "a GRIB file", _GDAL),
    (rb"DS[BR]B", "a Surfer grid", _GDAL),
    (rb"EHFA_HEADER_TAG", "an Erdas Imagine raster", _GDAL),
    (rb"GRID1\.2", "part of an ArcInfo binary grid", _GDAL),
    (rb"SQLite format 3", "a GeoPackage or SQLite database", "export a raster as GeoTIFF, or points as CSV"),
    (rb"\0\0\x27\x0a", "a shapefile", _VECTOR),
    (rb"[\xf7\xf8][\x04\x08]\0\0", "an iMOD IDF raster", "export it as ESRI ASCII or NetCDF"),
    (rb"LASF", "a lidar point cloud", "grid it and save GeoTIFF"),
    (rb"\0\0\0\x10[A-Z][A-Z0-9 ]{7}.{4}(INTE|REAL|DOUB|CHAR|LOGI|MESS)", "a binary Eclipse file", _GRDECL),
    (rb"roff-bin", "an RMS ROFF file", _GRDECL),
    (rb"\0\0\0\x20\xff\xff\xfc\x1c", "an IRAP surface", "export it as ESRI ASCII"),
    (rb".{128}DICM", "a DICOM image", _STACK),
    (rb".{344}n[+i]1\0|.{4}n[+i]2\0", "a NIfTI volume", _STACK),
    (rb".{208}MAP ", "an MRC volume", _STACK),
    (rb"GIF8[79]a", "a GIF picture", _PICTURE),
    (rb"RIFF.{4}WEBP", "a WebP picture", _PICTURE),
    (rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51", "a JPEG 2000 picture", f"{_PICTURE}, or a map as GeoTIFF"),
    (rb"P[456]\s", "a Netpbm picture", _PICTURE),
    (rb"7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar", "an archive", _UNPACK),
    (rb"RD[XA][23]\n|X\n\0\0\0[\2\3]", "an R data file", "write it from R as CSV or GeoTIFF"),
    (rb"PAR1", "a Parquet table", "save it as CSV"),
    (rb"\x80[\2-\5]", "a Python pickle", "save the array with numpy.save"),
)
_TEXT = (
    (rb"%PDF-", "a PDF document", "export the figure as PNG, or the table as CSV"),
    (rb"DSAA\s", "a Surfer grid", _GDAL),
    (rb"(![^\n]*\n)*@[^\n]*, *GRID *,", "a ZMAP grid", _GDAL),
    (rb"\s*-996\s+\d+\s+[\d.]+\s+[\d.]+\s*\n(\s*\S+){8}(\s+0){7}\s", "an IRAP surface", "export it as ESRI ASCII"),
    (rb'\s*\{.*"type"\s*:\s*"Feature', "a GeoJSON file", _VECTOR),
    (rb"<VRTDataset", "a GDAL virtual raster", _GDAL),
    (rb"ENVI\s+\w+[ \w]*=", "the header of an ENVI raster", _GDAL),
    (rb"north: *\S+\s+south:", "a GRASS ASCII grid", _GDAL),
    (rb"NRRD000\d", "an NRRD volume", _STACK),
    (rb"# (AmiraMesh|Avizo)", "an Amira or Avizo volume", _STACK),
    (rb"roff-asc", "an RMS ROFF file", _GRDECL),
    (rb"GOCAD \w+ \d", "a GOCAD object", "export the property as GSLIB or GRDECL"),
    (rb"(PROJCS|GEOGCS|PROJCRS|GEOGCRS)\[", "the .prj file of another file", "name the raster itself"),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file itself with `git lfs pull`"),
)


def refuse_known(data: bytes, is_text: bool) -> None:
    """Say what the file is, if that is known. The short marks of binary formats count only in what is no text."""
    for pattern, what, remedy in _TEXT if is_text else _BINARY:
        if re.match(pattern, data[:1024], re.DOTALL):
            raise MpsError(f"is {what}, which mps does not read; {remedy}")
