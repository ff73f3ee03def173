"""What the commands that compute at given parameters start from."""

from __future__ import annotations

from collections.abc import Mapping

from . import _observations
from ._command import InputError
from ._flags import Flags
from ._observations import Data, Observations, Value


class Model:
    """Any data, the flags that go with them, and those that a fit file stands for."""

    def __init__(self, data: Observations | None, flags: Flags, implied: Flags) -> None:
        self._data, self._flags, self._implied = data, flags, implied


def resolve(
    source: Model | Data | None, value: Value, keywords: Mapping[str, object]
) -> tuple[Observations | None, Flags, Flags]:
    """Return the data, the flags to pass, and all the flags in force."""
    data, implied = None, {}
    if isinstance(source, Model):
        if value is not None:
            raise InputError("a fit has its own values")
        data, implied, flags = source._data, source._implied, {**source._flags, **_observations.normalised(keywords)}
    elif source is None:
        flags = _observations.normalised({**keywords, "value": value})
    else:
        data, flags = _observations.observe(source, value, keywords)
    layers = [implied, data.reading if data else {}, flags]
    rasters = {name: raster for layer in layers for name, raster in _observations.rasters_of(layer).items()}
    return data, flags, {**implied, **flags, "raster": rasters}
