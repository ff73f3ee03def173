"""Regular grids in the form that the command reads and writes: an array, and a file that places it."""

from __future__ import annotations

import json
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from . import _axes, _crs, _grids, _tables
from ._command import JSON, InputError
from ._tables import Column

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Raster:
    """A copy of a grid's values by rows, with NaN for empty cells, and GDAL's transform of six numbers."""

    values: Column
    transform: tuple[float, ...]
    crs: str | None

    @staticmethod
    def of(name: str, grid: _grids.Grid) -> Raster:
        """Take a DataArray, or a Dataset's variable of this name. False is empty, as a mask's outside."""
        cells = _grids.Cells(grid)
        variable = _tables.find(name, cells.variables) if len(cells.variables) != 1 else cells.variables[0]
        if variable is None:
            raise InputError(f"{name}: give one variable of the Dataset, from {', '.join(cells.variables)}")
        values = cells.column(variable)
        if values.dtype.kind not in "biuf":
            raise InputError(f"{name}: a raster holds numbers, so give classes as codes and name them in categorical")
        values = np.where(values, 1.0, np.nan) if values.dtype.kind == "b" else values.astype(float)
        return Raster.on(name, cells, values)

    @staticmethod
    def filled(cells: _grids.Cells) -> Raster:
        """Mark the cells that are not empty."""
        return Raster.on("the grid", cells, np.where(cells.filled(), np.float32(1), np.float32(np.nan)))

    @staticmethod
    def on(name: str, cells: _grids.Cells, values: Column) -> Raster:
        plane = Plane.of(cells)
        if plane is None:
            raise InputError(f"{name}: a raster needs just two evenly spaced axes, such as x and y or lon and lat")
        dims = list(cells.sizes)
        by_rows = np.moveaxis(values.reshape(cells.shape), [dims.index(dim) for dim in plane.dims], [0, 1])
        return Raster(by_rows.reshape(by_rows.shape[:2]), plane.transform, cells.crs)

    def write(self, path: Path) -> None:
        with path.open("wb") as file:
            np.save(file, self.values)
        placement = {"format": "tilegp-grid", "version": 1, "transform": self.transform, "crs": self.crs or ""}
        _placement(path).write_text(json.dumps(placement))


@dataclass(frozen=True)
class Plane:
    """The dimensions of a grid's rows and columns, and its transform."""

    dims: tuple[Hashable, Hashable]
    transform: tuple[float, ...]

    @staticmethod
    def of(cells: _grids.Cells) -> Plane | None:
        """Return None unless the grid has two evenly spaced axes, and no other of more than one step."""
        x, y = [cells.arrays[name] for name in _axes.horizontal(cells.arrays) or ()] or (None, None)
        if x is None or y is None or x.ndim != 1 or y.ndim != 1 or x.dims == y.dims:
            return None
        across, down = _spacing(x.values), _spacing(y.values)
        if across is None or down is None or x.size * y.size != np.prod(cells.shape):
            return None
        return Plane((y.dims[0], x.dims[0]), (across[0], across[1], 0.0, down[0], 0.0, down[1]))

    def spread(self, by_rows: Column, cells: _grids.Cells) -> Column:
        """Put a raster's values in the order of the grid's cells."""
        order = [dim for dim in cells.sizes if dim in self.dims]
        return (by_rows if tuple(order) == self.dims else by_rows.T).ravel()


def _spacing(centres: Column) -> tuple[float, float] | None:
    """Return the first edge and the step, if the centres are even but for rounding."""
    if len(centres) < 2 or centres.dtype.kind not in "iuf":
        return None
    first, step = float(centres[0]), (float(centres[-1]) - float(centres[0])) / (len(centres) - 1)
    rounding = max(1e-6 * abs(step), 2 * float(np.spacing(np.abs(centres).max())))
    even = step != 0 and np.abs(centres - (first + step * np.arange(len(centres)))).max() <= rounding
    return (first - step / 2, step) if even else None


def _placement(path: Path) -> Path:
    return path.with_name(path.name + ".json")


def is_placed(path: Path) -> bool:
    return _placement(path).exists()


def levels(path: Path) -> tuple[str, Column]:
    """Return the name and the values of a grid's third axis."""
    axis = json.loads(_placement(path).read_text(encoding="utf-8"))["levels"]
    values = np.array(axis["values"], dtype=float)
    return axis["name"], np.round(values * 86400e3).astype("M8[ms]") if axis.get("dates") else values


def read(path: Path, coordinates: list[str], crs: str | None, attrs: JSON) -> xr.Dataset:
    """Read a grid that the command has laid out. Its axes get the names of the data's, if it is in their CRS."""
    bands, placement = _tables.read(path), json.loads(_placement(path).read_text(encoding="utf-8"))
    rows, columns = (np.arange(length) + 0.5 for length in next(iter(bands.values())).shape[-2:])
    t = placement["transform"]
    x, y = coordinates[:2] if coordinates and _crs.spell(placement.get("crs")) == crs else ("x", "y")
    dims: tuple[str, ...] = (y, x)
    coords: dict[Hashable, object] = {x: t[0] + t[1] * columns, y: t[3] + t[5] * rows}
    if t[2] != 0 or t[4] != 0:
        dims, rows = ("row", "column"), rows[:, None]
        coords = {x: (dims, t[0] + t[1] * columns + t[2] * rows), y: (dims, t[3] + t[4] * columns + t[5] * rows)}
    if placement.get("levels"):
        name, values = levels(path)
        dims, coords[name] = (name, *dims), values
    return _grids.dataset(dims, bands, coords, placement.get("crs"), attrs)
