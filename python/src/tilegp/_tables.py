"""Tables as columns of NumPy arrays, and the .npy files of records that carry them without loss."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt

from ._command import JSON, InputError

if TYPE_CHECKING:
    import pandas as pd

Column = npt.NDArray[Any]
Columns = dict[str, Column]


class Table(dict[str, Column]):
    """Columns by name. `attrs` holds the scores and the like, as it does in pandas and xarray."""

    def __init__(self, columns: Mapping[str, Column], attrs: JSON) -> None:
        super().__init__(columns)
        self.attrs = attrs


def is_instance(value: object, module: str, *classes: str) -> bool:
    """Test for the classes of an optional package, without importing it."""
    return module in sys.modules and isinstance(value, tuple(getattr(sys.modules[module], name) for name in classes))


def as_column(name: str, values: npt.ArrayLike) -> Column:
    """Return a copy as numbers, times, or UTF-8 text that is empty where missing."""
    if is_instance(values, "pandas", "Series", "Index", "Categorical"):
        values = _from_pandas(sys.modules["pandas"].Series(values))
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(values.mask, np.nan if values.dtype.kind in "biuf" else np.array(None), values.data)
    column = np.array(values)
    if column.ndim != 1:
        raise InputError(f"{name} has the shape {column.shape}, and must have one dimension")
    if column.dtype.kind in "UO":
        return _from_objects(column.tolist())
    if column.dtype.kind not in "biufMS":
        raise InputError(f"{name} is of type {column.dtype}, and must be numbers, text or datetime64")
    return column.astype(float, copy=False) if column.dtype.kind == "f" else column


def _from_pandas(series: pd.Series) -> npt.ArrayLike:
    values: npt.ArrayLike
    series = series.infer_objects()
    if getattr(series.dtype, "tz", None) is not None:
        series = series.dt.tz_convert(None)  # to UTC
    if series.dtype.kind in "OU":  # text and categories
        codes, labels = series.factorize()
        values = np.array([*(str(label).encode() for label in labels), b""])[codes]
    elif isinstance(series.dtype, np.dtype):
        values = series.to_numpy()
    else:
        values = series.to_numpy(dtype=float, na_value=np.nan)
    return values


def _from_objects(items: list[object]) -> Column:
    items = [None if isinstance(item, float) and np.isnan(item) else item for item in items]
    if all(item is None or isinstance(item, (int, float, np.number)) for item in items):
        return np.array(items, dtype=float)
    return np.array([b"" if item is None else str(item).encode() for item in items])


def is_missing(column: Column) -> npt.NDArray[np.bool_]:
    missing: npt.NDArray[np.bool_] = column == b"" if column.dtype.kind == "S" else column != column
    return missing


def row_count(columns: Mapping[str, Column]) -> int:
    lengths = {name: len(column) for name, column in columns.items()}
    if len(set(lengths.values())) != 1:
        raise InputError(f"a table needs columns of one length, and these have {lengths}")
    return max(lengths.values())


def find(wanted: str, names: Iterable[str]) -> str | None:
    """Match a name as the command does: in any letter case, if none matches exactly."""
    alike = [name for name in names if name.lower() == wanted.lower()]
    if not alike:
        return None
    return wanted if wanted in alike else alike[0]


def write(path: Path, columns: Mapping[str, Column]) -> None:
    records = np.empty(row_count(columns), dtype=[(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        records[name] = column
    with path.open("wb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Stored array in format")  # of names beyond Latin-1
        np.save(file, records)


def read(path: Path) -> Columns:
    records = np.load(path)
    return {name: np.ascontiguousarray(records[name]) for name in records.dtype.names}
