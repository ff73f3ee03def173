"""The data, as the command will read them."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Union

import numpy.typing as npt

from . import _crs, _flags, _grids, _tables
from ._command import InputError
from ._flags import Flags
from ._rasters import Raster
from ._sources import Frame, GridSource, Sites, Source, source_of
from ._tables import Columns

File = Union[str, "os.PathLike[str]"]
Data = Union[Sites, File]
# A Value names one column or several, or holds the observations themselves.
Value = Union[str, Sequence[str], npt.ArrayLike, None]

# A fit file keeps none of these, or of a raster in memory only a name.
READING = ("raster", "values", "bbox", "sample", "time", "slice", "decimal", "sheet", "layer")


@dataclass(frozen=True)
class Observations:
    """A copy of the columns that the model may use, or a file's name, and the flags to read it by."""

    table: Columns | str
    reading: Flags
    from_frame: bool = False


def observe(data: Data, value: Value, keywords: Mapping[str, object]) -> tuple[Observations, Flags]:
    """Return the data, and the other flags with what the data say of themselves: columns, classes and CRS."""
    flags = normalised(keywords)
    reading = {name: flags.pop(name) for name in READING if name in flags}
    named = isinstance(value, str) or isinstance(value, (list, tuple)) and all(isinstance(v, str) for v in value)
    if named:
        flags["value"] = value
    if isinstance(data, (str, os.PathLike)):
        if value is not None and not named:
            raise InputError("the value of a file is the name of one of its columns")
        return Observations(os.path.abspath(data), reading), flags
    source = source_of(data, _flags.names(flags, "coords"), own_columns({**flags, **reading}, "noise_sd"))
    if source.crs is not None:
        flags.setdefault("crs", source.crs)
    if "coords" not in flags and source.coordinates():
        flags["coords"] = source.coordinates()
    if value is None and isinstance(source, GridSource) and len(source.cells.variables) == 1:
        flags["value"] = source.cells.variables[0]
    has_value = value is not None or "value" in flags
    table = _select(source, flags, rasters_of(reading), open_choice=not has_value or "coords" not in flags)
    if value is not None and not named:
        own = getattr(value, "name", None)
        flags["value"] = name = own if isinstance(own, str) and own not in table and "," not in own else "value"
        if name in table:
            raise InputError("a column of the data is named value: rename it, or give the value by its name")
        table[name] = _tables.as_column(name, value)
    _declare_classes(table, flags)
    _tables.row_count(table)
    if isinstance(source, GridSource) and not (filled := source.cells.filled()).all():
        table = {name: column[filled] for name, column in table.items()}
    return Observations(table, reading, isinstance(source, Frame)), flags


def normalised(keywords: Mapping[str, object]) -> Flags:
    """Copy any rasters in memory, and spell the CRS."""
    flags = _flags.given(keywords)
    rasters = flags.get("raster")
    if _grids.is_grid(rasters):
        rasters = dict.fromkeys(_grids.Cells(rasters).variables, rasters)
    if isinstance(rasters, Mapping):
        flags["raster"] = {name: _raster(name, raster) for name, raster in rasters.items()}
    elif rasters is not None:
        raise InputError("raster maps each column's name to a file or a DataArray, or is a Dataset")
    if "crs" in flags:
        flags["crs"] = _crs.spell(flags["crs"])
    return _flags.given(flags)


def _raster(name: str, raster: object) -> Raster | str:
    if isinstance(raster, (str, os.PathLike)):
        return os.path.abspath(raster)
    if isinstance(raster, Raster):
        return raster
    if _grids.is_grid(raster):
        return Raster.of(name, raster)
    raise InputError(f"the raster {name} must be a file or a DataArray, and is a {type(raster).__name__}")


def rasters_of(flags: Flags) -> Mapping[str, Raster | str]:
    rasters = flags.get("raster")
    return rasters if isinstance(rasters, Mapping) else {}


def own_columns(flags: Flags, *further: str) -> list[str]:
    """List the columns that the model needs at a site, and that no raster supplies."""
    names = dict.fromkeys(_flags.names(flags, *_flags.SITE_COLUMNS, *further))
    return [name for name in names if _tables.find(name, rasters_of(flags)) is None]


def _select(source: Source, flags: Flags, supplied: Iterable[str], open_choice: bool) -> Columns:
    """Copy the columns that flags name, or all if the command has to choose among them."""
    table = {}
    for wanted in _flags.names(flags, "coords", "value", "noise_sd", *_flags.SITE_COLUMNS):
        if name := _tables.find(wanted, source.names):
            table[name] = source.column(name)
        elif _tables.find(wanted, supplied) is None:
            raise InputError(f"there is no column {wanted!r}; the columns are {', '.join(source.names)}")
    for name in source.names if open_choice else ():
        if name not in table and name:
            with contextlib.suppress(InputError):  # of a type that can be neither a value nor a coordinate
                table[name] = source.column(name)
    return table


def _declare_classes(table: Columns, flags: Flags) -> None:
    """Name the covariates of text, whose labels may look like numbers."""
    covariates = [_tables.find(name, table) for name in _flags.names(flags, "covariates")]
    if classes := [name for name in covariates if name and table[name].dtype.kind == "S"]:
        flags["categorical"] = list(dict.fromkeys(_flags.names(flags, "categorical") + classes))
