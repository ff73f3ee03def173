"""One view of the things that hold sites: arrays, mappings, frames and grids."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Union

import numpy as np
import numpy.typing as npt

from . import _axes, _crs, _grids, _tables
from ._command import JSON, InputError
from ._tables import Column, Columns, Table

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

# Sites are in memory, and a Result is of the same kind: a Table for arrays and mappings.
Sites = Union["pd.DataFrame", "xr.DataArray", "xr.Dataset", Mapping[str, npt.ArrayLike], npt.ArrayLike]
Result = Union[Table, "pd.DataFrame", "xr.Dataset"]


class Source:
    """Named arrays. Subclasses stand for the other kinds."""

    crs: str | None = None

    def __init__(self, columns: Mapping[str, npt.ArrayLike], coordinates: Sequence[str] = ()) -> None:
        self._coordinates = list(coordinates)
        self._columns = {str(name): values for name, values in columns.items()}
        if len(self._columns) < len(list(columns.keys())):
            raise InputError("two columns have the same name")
        self.names = list(self._columns)

    def column(self, name: str) -> Column:
        return _tables.as_column(name, self._columns[name])

    def horizontal(self) -> tuple[str, str] | None:
        return _axes.horizontal(self.names)

    def coordinates(self) -> list[str]:
        """List them if they are beyond doubt. Otherwise the command chooses, or says why it cannot."""
        plain = self.crs is not None or sum(map(_axes.is_axis, self.names)) == 2
        return self._coordinates or list(plain and self.horizontal() or ())

    def result(self, coordinates: Sequence[str], found: Columns, crs: str | None, attrs: JSON) -> Result:
        """Return what was found at these sites, with a row for each."""
        return Table({**{name: np.array(self._columns[name]) for name in coordinates}, **found}, attrs)


class Frame(Source):
    """A pandas frame. The named levels of its index serve as columns, and GeoPandas' points as coordinates."""

    def __init__(self, frame: pd.DataFrame) -> None:
        super().__init__(frame)
        self._index, self._points, self._axes = frame.index, None, None
        for level in frame.index.names:
            if level is not None:
                self._columns.setdefault(str(level), frame.index.get_level_values(level))
        if _tables.is_instance(frame, "geopandas", "GeoDataFrame"):
            self._points, self.crs = frame.geometry, _crs.spell(frame.crs)
            if not (self._points.geom_type.dropna() == "Point").all():
                raise InputError("the geometries must be points: take their centroids, or explode multipoints")
            self._axes = ("lon", "lat") if frame.crs is not None and frame.crs.is_geographic else ("x", "y")
            self._columns.update(zip(self._axes, (self._points.x, self._points.y)))
            del self._columns[self._points.name]
        self.names = list(self._columns)

    def horizontal(self) -> tuple[str, str] | None:
        return self._axes or super().horizontal()

    def result(self, coordinates: Sequence[str], found: Columns, crs: str | None, attrs: JSON) -> Result:
        kept = {name: self._columns[name] for name in coordinates if name not in self._index.names}
        columns = {name: getattr(values, "array") for name, values in kept.items()}
        frame = sys.modules["pandas"].DataFrame({**columns, **found}, index=self._index)
        if self._points is not None:
            frame = sys.modules["geopandas"].GeoDataFrame(frame, geometry=self._points.array)
        frame.attrs = attrs
        return frame


class GridSource(Source):
    """An xarray grid, with a row for each cell."""

    def __init__(self, grid: _grids.Grid) -> None:
        super().__init__({})
        self.cells = _grids.Cells(grid)
        self.names, self.crs = list(self.cells.arrays), self.cells.crs

    def column(self, name: str) -> Column:
        return self.cells.column(name)

    def coordinates(self) -> list[str]:
        if sum(size > 1 for size in self.cells.shape) > 2:
            raise InputError(f"the grid has the dimensions {list(self.cells.sizes)}: list them in coords")
        return super().coordinates()

    def result(self, coordinates: Sequence[str], found: Columns, crs: str | None, attrs: JSON) -> Result:
        return self.cells.dataset(found, crs, attrs)


def source_of(sites: Sites, coordinates: Sequence[str], covariates: Sequence[str]) -> Source:
    """The columns of a plain array are the coordinates, x, y and z unless they are named, and then the covariates."""
    if _grids.is_grid(sites):
        return GridSource(sites)
    if _tables.is_instance(sites, "pandas", "DataFrame"):
        return Frame(sites)
    if isinstance(sites, Mapping):
        return Source({str(name): values for name, values in sites.items()})
    array = np.asanyarray(sites)
    if array.dtype.names:
        return Source({name: array[name] for name in array.dtype.names})
    if array.ndim not in (1, 2):
        raise InputError(f"an array of sites has a row for each, and this {type(sites).__name__} is {array.shape}")
    columns = list(array.T) if array.ndim == 2 else [array]
    coordinates = coordinates or ["x", "y", "z"][: len(columns) - len(set(covariates) - {"x", "y"})]
    names = list(dict.fromkeys([*coordinates, *covariates]))
    if len(names) != len(columns):
        raise InputError(f"the array has {len(columns)} columns, which must be {', '.join(names)}")
    return Source(dict(zip(names, columns)), coordinates)
