"""Python's keywords as the command's flags."""

import datetime
import os
from collections.abc import Iterable, Mapping

import numpy as np

from ._command import InputError

# Flags holds the keywords of a call.
Flags = dict[str, object]

# These flags take one item at a time, since an item may have a comma.
_REPEATED = ("raster", "missing")

# These name the columns that a model needs at every site, beside the coordinates.
SITE_COLUMNS = ("covariates", "variance_covariates", "range_covariates")


def given(flags: Mapping[str, object]) -> Flags:
    """Leave out the keywords that are None."""
    return {name: value for name, value in flags.items() if value is not None}


def names(flags: Mapping[str, object], *keywords: str) -> list[str]:
    """List the columns that some flags name."""
    listed = [flags[keyword] for keyword in keywords if flags.get(keyword) is not None]
    return [name.strip() for value in listed for name in _spell(value).split(",") if name.strip()]


def arguments(flags: Mapping[str, object]) -> list[str]:
    words = []
    for name, value in flags.items():
        try:
            if name in _REPEATED:
                texts = _items(value)
            else:
                texts = [("x" if name == "grid" else ",").join(_items(value))]
        except TypeError as error:
            raise InputError(f"{name}: {error}") from None
        words += [f"--{name.replace('_', '-')}={text}" for text in texts]
    return words


def _spell(value: object) -> str:
    return ",".join(_items(value))


def _items(value: object) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{key}={':'.join(_items(item))}" for key, item in value.items()]
    if isinstance(value, np.ndarray):
        value = list(value.flat)  # tolist would make integers of nanoseconds
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_scalar(item) for item in value]
    return [_scalar(value)]


def _scalar(value: object) -> str:
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if isinstance(value, (float, np.floating)):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, (str, int, np.integer, np.datetime64, datetime.date)):
        return str(value)
    raise TypeError(f"the type {type(value).__name__} cannot be passed to the command")
