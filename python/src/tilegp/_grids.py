"""xarray's grids as tables of cells, and as results."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, TypeGuard, Union

import numpy as np

from . import _axes, _crs, _tables
from ._command import JSON
from ._tables import Column, Columns

if TYPE_CHECKING:
    import xarray as xr

Grid = Union["xr.DataArray", "xr.Dataset"]


def is_grid(value: object) -> TypeGuard[Grid]:
    return _tables.is_instance(value, "xarray", "DataArray", "Dataset")


def _arrays(grid: Grid) -> dict[Hashable, xr.DataArray]:
    """List the variables and the coordinates."""
    import xarray as xr

    if isinstance(grid, xr.DataArray):
        return {**dict(grid.coords), "value" if grid.name is None or grid.name in grid.coords else grid.name: grid}
    return {**dict(grid.coords), **dict(grid.data_vars)}


def _grid_mapping(grid: Grid) -> Hashable | None:
    """Return the name of the variable that describes the CRS, by the CF conventions."""
    described = (name for name, array in _arrays(grid).items() if array.attrs.keys() & {"crs_wkt", "spatial_ref"})
    return next(described, None)


def crs_of(grid: Grid) -> str | None:
    if (name := _grid_mapping(grid)) is None:
        return _crs.spell(grid.attrs.get("crs"))
    attrs = _arrays(grid)[name].attrs
    return _crs.spell(attrs.get("crs_wkt") or attrs["spatial_ref"])


class Cells:
    """The cells of a grid, as the rows of a table."""

    def __init__(self, grid: Grid) -> None:
        mapping = _grid_mapping(grid)
        self.arrays = {str(name): array for name, array in _arrays(grid).items() if name != mapping}
        self.variables = [name for name in self.arrays if name not in grid.coords]
        self.crs = crs_of(grid)
        self._coords = {name: array for name, array in grid.coords.items() if name != mapping}
        self._mapping = None if mapping is None else _arrays(grid)[mapping].variable
        # Without variables to give the order, x varies fastest and then y.
        last = (_axes.horizontal(self.arrays) or ())[::-1]
        ordered = self.variables + [name for name in self.arrays if name not in last] + list(last)
        self.sizes = {dim: size for name in ordered for dim, size in self.arrays[name].sizes.items()}
        self.shape = tuple(self.sizes.values())

    def filled(self) -> Column:
        """Mark the cells in which some variable has a value, or all if there is no variable."""
        filled = np.full(np.prod(self.shape, dtype=int), not self.variables)
        for name in self.variables:
            column = self.column(name)
            filled |= column if column.dtype.kind == "b" and len(self.variables) == 1 else ~_tables.is_missing(column)
        return filled

    def column(self, name: str) -> Column:
        array = self.arrays[name]
        aligned = array.transpose(*(dim for dim in self.sizes if dim in array.dims)).values
        aligned = aligned.reshape([size if dim in array.dims else 1 for dim, size in self.sizes.items()])
        column = _tables.as_column(name, np.broadcast_to(aligned, self.shape).ravel())
        if "_FillValue" in array.attrs and column.dtype.kind in "iuf":  # as rioxarray leaves a file's NoData
            return np.where(column == array.attrs["_FillValue"], np.nan, column)
        return column

    def dataset(self, columns: Columns, crs: str | None, attrs: JSON) -> xr.Dataset:
        """Put columns on this grid. It takes the given CRS if it has none."""
        variables = {name: column.reshape(self.shape) for name, column in columns.items()}
        result = dataset(tuple(self.sizes), variables, self._coords, self.crs or crs, attrs)
        return result if self._mapping is None else result.assign_coords(spatial_ref=self._mapping)


def dataset(
    dims: tuple[Hashable, ...], variables: Columns, coords: Mapping[Hashable, object], crs: str | None, attrs: JSON
) -> xr.Dataset:
    import xarray as xr

    # NetCDF's attributes are flat.
    result = xr.Dataset({name: (dims, values) for name, values in variables.items()}, coords, _flattened(attrs))
    if crs is not None:
        result.attrs["crs"] = crs
        result.coords["spatial_ref"] = ((), 0, {"spatial_ref": crs})
        for name in variables:
            result[name].attrs["grid_mapping"] = "spatial_ref"
    return result


def _flattened(attrs: JSON, prefix: str = "") -> JSON:
    flat: JSON = {}
    for key, value in attrs.items():
        flat.update(_flattened(value, f"{prefix}{key}_") if isinstance(value, dict) else {prefix + key: value})
    return flat
