"""Where predictions and draws are wanted, and the form in which they come back."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np

from . import _axes, _crs, _flags, _grids, _observations, _rasters, _tables
from ._call import Call
from ._command import JSON, InputError, warn
from ._flags import Flags
from ._observations import Data
from ._rasters import Plane, Raster
from ._sources import GridSource, Result, Sites, Source, source_of
from ._tables import Columns, Table

if TYPE_CHECKING:
    import xarray as xr


class Target:
    """Sites that a file or the flags give. Subclasses are for sites in memory.

    The model is the flags that name its columns, its rasters and its CRS.
    """

    def __init__(self, model: Flags, at: str | None = None, as_frame: bool = False) -> None:
        self._model, self._at, self._as_frame = model, at, as_frame
        self._coordinates = _flags.names(model, "coords")

    def stage(self, call: Call, flags: Flags) -> Flags:
        """Return the flags, with those that give the sites."""
        return {**flags, **_flags.given({"at": self._at})}

    def collect(self, path: Path, printed: JSON) -> Result:
        """Read the command's output."""
        if _rasters.is_placed(path):
            named = printed.get("columns", {}).get("coords", self._coordinates)
            return _rasters.read(path, named, self._crs_of_data(printed), attrs_of(printed))
        values = ["value", *_flags.names(printed.get("columns", {}), "value")]
        columns = {name: _from_text(column, name in values) for name, column in _tables.read(path).items()}
        if not self._as_frame:
            return Table(columns, attrs_of(printed))
        frame = sys.modules["pandas"].DataFrame(columns)
        frame.attrs = attrs_of(printed)
        return frame

    def _crs_of_data(self, printed: JSON) -> str | None:
        return _crs.spell(printed.get("columns", {}).get("crs") or self._model.get("crs") or printed.get("crs"))


class Rows(Target):
    """Sites that go as a table. Those that lack a number which the model needs are left out, and come back as NaN."""

    def __init__(self, model: Flags, source: Source) -> None:
        super().__init__(model)
        self._source, self._own_coordinates = source, self._match_coordinates(source)
        self._table = {name: source.column(own) for name, own in self._own_coordinates.items()}
        if found := source.horizontal():
            x, y = ([name for name, own in self._own_coordinates.items() if own == axis] for axis in found)
            if x and y:
                self._table[x[0]], self._table[y[0]] = _crs.reproject(
                    self._table[x[0]], self._table[y[0]], source.crs, _crs.spell(model.get("crs"))
                )
        self._table.update(self._columns(_observations.own_columns(model)))
        self._kept = ~np.any([_tables.is_missing(column) for column in self._table.values()], axis=0)
        if isinstance(source, GridSource):
            self._kept &= source.cells.filled()
        self._table.update(self._columns(_flags.names(model, "value", "noise_sd")))
        _tables.row_count(self._table)
        if not self._kept.any():
            raise InputError(f"no site has all of {', '.join(self._table)}")

    def _match_coordinates(self, source: Source) -> dict[str, str]:
        """Map the name that each coordinate is to have to the source's. Points and grids take the data's names."""
        wanted = self._coordinates or source.coordinates()
        own = {name: _tables.find(name, source.names) for name in wanted}
        found = source.horizontal()
        if found and len(wanted) > 1 and (source.crs is not None or not all(list(own.values())[:2])):
            axes = _axes.horizontal(wanted) or (wanted[0], wanted[1])
            convertible = source.crs is not None and "crs" in self._model
            if convertible or isinstance(source, GridSource) and found == ("x", "y"):
                own.update(zip(axes, found))
            elif not all(own[axis] for axis in axes):  # the command tells whether they are of the data's kind
                own = {**{axis: axis for axis in found}, **{name: own[name] for name in own if name not in axes}}
        matched = {name: theirs for name, theirs in own.items() if theirs is not None}
        if not own or len(matched) < len(own):
            raise InputError(f"the sites need the coordinates {', '.join(own)}, and have {', '.join(source.names)}")
        return matched

    def _columns(self, wanted: list[str]) -> Columns:
        found = {name: _tables.find(name, self._source.names) for name in wanted if name not in self._table}
        return {name: self._source.column(own) for name, own in found.items() if own is not None}

    def write(self, call: Call, name: str) -> str:
        whole = self._kept.all()
        return call.table(name, {column: c if whole else c[self._kept] for column, c in self._table.items()})

    def stage(self, call: Call, flags: Flags) -> Flags:
        if isinstance(self._source, GridSource):
            flags = self._for_cells(self._source.cells, flags)
        return {**flags, "at": self.write(call, "at")}

    def _for_cells(self, cells: _grids.Cells, flags: Flags) -> Flags:
        """Restate the flags that need a grid, since the command sees only a table of its cells."""
        if str(flags.get("output")).lower().endswith((".tif", ".tiff", ".asc")):
            raise InputError("this grid goes as a table of cells: leave out output, and save the result with rioxarray")
        systems = {cells.crs, _crs.spell(self._model.get("crs"))} - {None}
        in_plane = self._model.get("distance") == "euclidean" and len(systems) < 2
        if flags.get("support") == "cell" and in_plane and (plane := Plane.of(cells)):
            return {**flags, "support": (abs(plane.transform[1]), abs(plane.transform[5]))}
        return flags

    def collect(self, path: Path, printed: JSON) -> Result:
        found: Columns = {}
        for name, column in list(_tables.read(path).items())[len(self._own_coordinates):]:
            if column.dtype.kind == "f":  # the sites' own columns come back as text
                found[name] = np.full(len(self._kept), np.nan)
                found[name][self._kept] = column
        coordinates = list(self._own_coordinates.values())
        return self._source.result(coordinates, found, self._crs_of_data(printed), attrs_of(printed))


class Lattice(Target):
    """A regular grid that supplies nothing but its cells, and goes as --like. A third coordinate adds levels."""

    def __init__(self, model: Flags, cells: _grids.Cells, plane: Plane) -> None:
        super().__init__(model)
        self._cells, self._plane = cells, plane

    def stage(self, call: Call, flags: Flags) -> Flags:
        return {**flags, "like": call.raster("like", Raster.filled(self._cells))}

    def collect(self, path: Path, printed: JSON) -> Result:
        bands, crs, attrs = _tables.read(path), self._crs_of_data(printed), attrs_of(printed)
        if len(self._coordinates) < 3:
            return self._on_grid(bands, crs, attrs)
        import xarray as xr

        name, levels = _rasters.levels(path)
        layers = (self._on_grid({key: band[i] for key, band in bands.items()}, crs, attrs) for i in range(len(levels)))
        return xr.concat(list(layers), xr.DataArray(levels, dims=name, name=name))

    def _on_grid(self, bands: Columns, crs: str | None, attrs: JSON) -> xr.Dataset:
        found = {name: self._plane.spread(band, self._cells) for name, band in bands.items()}
        return self._cells.dataset(found, crs, attrs)


def target_of(at: Data | None, model: Flags, has_data: bool, as_frame: bool) -> Target:
    if at is None or isinstance(at, (str, os.PathLike)):
        return Target(model, None if at is None else os.path.abspath(at), as_frame)
    coordinates, needed = _flags.names(model, "coords"), _observations.own_columns(model)
    source = source_of(at, coordinates, needed)
    _warn_of_shadowed(source, model)
    supplies = not set(needed) <= set(coordinates) or any(_tables.find(name, source.names) for name in coordinates[2:])
    if isinstance(source, GridSource) and has_data and not supplies:
        if plane := Plane.of(source.cells):
            return Lattice(model, source.cells, plane)
    return Rows(model, source)


def with_sites_staged(call: Call, flags: Flags, model: Flags) -> Flags:
    """Put in files the sites that flags hold in memory, in the data's CRS. Gaps need only their coordinates."""
    staged = dict(flags)
    for name, needs in ("at", model), ("gaps", {key: model[key] for key in ("coords", "crs") if key in model}):
        if name in flags and not isinstance(flags[name], (str, os.PathLike)):
            coordinates, columns = _flags.names(needs, "coords"), _observations.own_columns(needs)
            source = source_of(cast(Sites, flags[name]), coordinates, columns)
            staged[name] = Rows(needs, source).write(call, name)
    return staged


def _warn_of_shadowed(source: Source, model: Flags) -> None:
    """The command samples a raster at the sites too, whatever they hold under its name."""
    for name, raster in _observations.rasters_of(model).items():
        if (own := _tables.find(name, source.names)) is None:
            continue
        if isinstance(source, GridSource) and isinstance(raster, Raster) and (plane := Plane.of(source.cells)):
            theirs, ours = plane.spread(raster.values, source.cells), source.column(own)
            if ours.dtype.kind in "iuf" and np.array_equal(theirs, ours, equal_nan=True):
                continue
        warn(f"{name} is taken from the model's raster, and not from the sites")


def rasters_in_covariance(model: Flags) -> Flags:
    """Leave out those of the mean, which a draw without data has not."""
    used = _flags.names(model, "variance_covariates", "range_covariates", "noise_sd")
    return {name: raster for name, raster in _observations.rasters_of(model).items() if _tables.find(name, used)}


def attrs_of(printed: JSON) -> JSON:
    return {key: printed[key] for key in ("scores", "scale") if key in printed}


def _from_text(column: _tables.Column, numeric: bool) -> _tables.Column:
    if column.dtype.kind != "S":
        return column
    if numeric:
        try:
            return column.astype(float)
        except ValueError:  # as a file may spell what is missing
            pass
    return np.char.decode(column, "utf-8", "replace")
