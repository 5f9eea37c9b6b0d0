"""Coordinate systems. Ours are text: "EPSG:25832" where the system has such a code, and otherwise WKT."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from ...errors import MpsError, errors_about, plain_text, quoted
from ..source import as_utf8, read_bytes


@contextmanager
def gdal() -> Iterator[Any]:
    """rasterio, which then prints nothing, and neither reads nor writes files beside those it is given."""
    import warnings

    import rasterio

    options = {"GDAL_PAM_ENABLED": "NO", "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR"}
    warnings.filterwarnings("ignore", category=rasterio.errors.NotGeoreferencedWarning)
    warnings.filterwarnings("ignore", category=PendingDeprecationWarning, module="rasterio")
    with rasterio.Env(**options):
        yield rasterio


@lru_cache(maxsize=64)
def system_of(text: str) -> Any:
    """rasterio's object for a code such as EPSG:25832 or 25832, for WKT, or for a PROJ string."""
    text = text.strip()
    with gdal() as rasterio:
        try:
            # Not `from_user_input`, which would also take the text for a file or an address to fetch.
            if code := re.fullmatch(r"(?:([A-Za-z_]{3,10}) ?:{1,2} ?)?(\d{1,9}|CRS\d\d)", text):
                return rasterio.crs.CRS.from_authority((code[1] or "EPSG").upper(), code[2])
            if text.startswith("+"):
                return rasterio.crs.CRS.from_proj4(text)
            return rasterio.crs.CRS.from_wkt(text)
        except ValueError:
            raise MpsError(
                f"{quoted(text)} is not a known coordinate system; give a code such as EPSG:25832, WKT, or a .prj file"
            ) from None


def text_of(system: Any) -> str | None:
    """Our text for rasterio's object."""
    return _shortest(system.to_wkt()) if system else None


@lru_cache(maxsize=64)
def _shortest(wkt: str) -> str:
    with gdal():
        authority = system_of(wkt).to_authority(confidence_threshold=90)
    return ":".join(authority) if authority and authority[0] in ("EPSG", "ESRI") else wkt


def parse_crs(text: str) -> str:
    """Our text for what a user gives: a code, WKT, a PROJ string, or the name of a file that holds one."""
    if text.lower().endswith((".prj", ".wkt")) or (os.path.isfile(text) and not text.isdigit()):
        with errors_about(text):
            return text_of(system_of(as_utf8(read_bytes(text))[0].decode())) or ""
    return text_of(system_of(text)) or text


def crs_name(crs: str) -> str:
    """Short enough for a message or a label."""
    named = re.match(r'\s*\w+\["([^"]+)"', crs)
    return plain_text(named[1] if named else crs)[:80]


def differ(first: str | None, second: str | None) -> bool:
    """A system that is not known is taken to be the other one."""
    return bool(first and second and first != second and system_of(first) != system_of(second))


@lru_cache(maxsize=8)
def esri_text(crs: str) -> str:
    """As a .prj file has it."""
    with gdal() as rasterio:
        try:
            return str(system_of(crs).to_wkt(version="WKT1_ESRI"))
        except rasterio.errors.CRSError:
            return str(system_of(crs).to_wkt())
