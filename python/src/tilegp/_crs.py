"""Coordinate reference systems, as text that the command reads."""

import re

from ._command import InputError
from ._tables import Column

WGS84 = "EPSG:4326"

# The code of the whole system comes last in well-known text.
_CODE = re.compile(r'(?:AUTHORITY|ID)\["EPSG", ?"?(\d+)"?\]\]\s*$')


def spell(crs: object) -> str | None:
    """Return an EPSG code if the system has one. It may be a number, text, or pyproj's or rasterio's object."""
    if crs is None:
        return None
    text = str(crs.to_wkt() if hasattr(crs, "to_wkt") else crs).strip()
    if text.endswith('ID["OGC","CRS84"]]'):
        return WGS84
    if code := _CODE.search(text) or re.fullmatch(r"(?i:epsg:)?(\d+)", text):
        return f"EPSG:{code[1]}"
    return text or None


def reproject(x: Column, y: Column, source: str | None, target: str | None) -> tuple[Column, Column]:
    """Move sites into the data's system. A system that is unknown is taken to be the other."""
    if source is None or target is None or source == target:
        return x, y
    try:
        from pyproj import Transformer
        from pyproj.exceptions import ProjError
    except ImportError:
        raise InputError(f"the sites are in {source} and the data in {target}: install pyproj to convert") from None
    try:
        x, y = Transformer.from_crs(source, target, always_xy=True).transform(x, y)
    except ProjError as error:
        raise InputError(f"the sites' CRS cannot be reconciled with the data's: {error}") from error
    return x, y
