"""One run of the command, with the files that carry its input and output."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from . import _command, _crs, _flags, _grids, _observations, _tables
from ._command import JSON, InputError
from ._flags import Flags
from ._observations import Observations
from ._progress import Display, Listener
from ._rasters import Raster

# These go through the environment, since any user of the machine can read a command line.
_SECRETS = {"token": "TILEGP_TOKEN", "user": "TILEGP_USER", "password": "TILEGP_PASSWORD"}


class Call:
    """Stages files in a folder. The command's messages name them without it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def table(self, name: str, table: _tables.Columns | str) -> str:
        if isinstance(table, str):
            return table
        _tables.write(self.folder / name, table)
        return str(self.folder / name)

    def raster(self, name: str, raster: Raster | str) -> str:
        if isinstance(raster, str):
            return raster
        raster.write(self.folder / name)
        return str(self.folder / name)

    def document(self, name: str, content: object) -> str:
        (self.folder / name).write_text(json.dumps(content), encoding="utf-8")
        return str(self.folder / name)

    def run(self, command: str, data: Observations | None, flags: Flags) -> JSON:
        """Return what the command prints. `simulate` takes the data as --given, and the others as their argument."""
        files = []
        if data is not None:
            rasters = {**_observations.rasters_of(data.reading), **_observations.rasters_of(flags)}
            flags, files = {**data.reading, **flags, "raster": rasters}, ["--", self.table("data", data.table)]
        if command == "simulate" and files:
            flags["given"], files = files[1], []
        flags = {name: self._staged(name, value) for name, value in flags.items()}
        secrets = {variable: str(flags.pop(name)) for name, variable in _SECRETS.items() if name in flags}
        listener = _listener(flags.pop("progress", True))
        printed = _command.execute([command, *_flags.arguments(flags), *files], self.folder, secrets, listener)
        try:
            result: JSON = json.loads(printed)
        except ValueError:
            raise _command.TilegpError(f"tilegp {command} printed no result, but: {printed[:200]}") from None
        return result

    def _staged(self, name: str, value: object) -> object:
        """Put a flag's value in a file, if it is not one that a command line can hold."""
        if name == "raster":
            rasters = _observations.rasters_of({name: value}).items()
            return {column: self.raster(f"raster{i + 1}", raster) for i, (column, raster) in enumerate(rasters)}
        if name == "fit" and isinstance(value, dict):
            return self.document(name, value)
        if name == "like" and _grids.is_grid(value):
            return self.raster(name, Raster.filled(_grids.Cells(value)))
        if name == "mask" and _grids.is_grid(value):
            return self.raster(name, Raster.of(name, value))
        if name == "mask" and hasattr(value, "__geo_interface__"):
            shapes = dict(getattr(getattr(value, "geometry", value), "__geo_interface__"))
            if crs := _crs.spell(getattr(value, "crs", None)):
                shapes["crs"] = {"type": "name", "properties": {"name": crs}}
            return self.document("mask.geojson", shapes)
        return value


@contextmanager
def call() -> Iterator[Call]:
    with tempfile.TemporaryDirectory(prefix="tilegp-") as folder:
        yield Call(Path(folder))


def _listener(progress: object) -> Listener:
    if callable(progress):
        return Listener(progress)
    if not isinstance(progress, bool):
        raise InputError("progress is True, False or a function")
    return Display() if progress else Listener()
