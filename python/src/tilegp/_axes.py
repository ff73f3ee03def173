"""The names by which coordinates are known, as in the command."""

from collections.abc import Iterable

_PAIRS = [
    (("x",), ("y",)),
    (("lon", "long", "lng", "longitude"), ("lat", "latitude")),
    (("easting",), ("northing",)),
]


def is_axis(name: str) -> bool:
    return any(name.lower() in east + north for east, north in _PAIRS)


def horizontal(names: Iterable[str]) -> tuple[str, str] | None:
    """Return the names of the eastward and the northward axis, if they are among these."""
    spelling = {name.lower(): name for name in names}
    for east, north in _PAIRS:
        x, y = ([spelling[name] for name in known if name in spelling] for known in (east, north))
        if x and y:
            return x[0], y[0]
    return None
