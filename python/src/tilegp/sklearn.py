"""A scikit-learn estimator."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal, overload

import numpy as np
import numpy.typing as npt
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d

from . import _axes, _fit, _flags, _tables
from ._command import InputError

__all__ = ["KrigingRegressor"]

Floats = npt.NDArray[np.float64]

# The column of y, under a name that no feature is likely to have.
_TARGET = "_target"


class KrigingRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Universal kriging, with the covariance estimated from the data.

    Parameters:
        coords: the features that are coordinates, by name or by position from 0. By default they are
            those named x and y, lon and lat or the like, and in an array the first two. The other
            features are covariates of the mean; in a frame, text and categories are classes.
        kernel, mean, method, fix: as for `tilegp.fit`.
        options: further keywords of `tilegp.fit`, such as {"transform": "log"}.
        predict_options: keywords of `tilegp.predict`, such as {"latent": True}.
        progress: whether to show progress.

    Attributes:
        fit_: the `tilegp.Fit`. The columns of an array are named x0, x1 and so on in it.
    """

    def __init__(
        self,
        coords: Sequence[str] | Sequence[int] | None = None,
        *,
        kernel: str | None = None,
        mean: str | None = None,
        method: str | None = None,
        fix: Mapping[str, float] | None = None,
        options: Mapping[str, object] | None = None,
        predict_options: Mapping[str, object] | None = None,
        progress: bool = False,
    ) -> None:
        self.coords = coords
        self.kernel = kernel
        self.mean = mean
        self.method = method
        self.fix = fix
        self.options = options
        self.predict_options = predict_options
        self.progress = progress

    def fit(self, X: npt.ArrayLike, y: npt.ArrayLike) -> KrigingRegressor:
        """Estimate the model. The estimator keeps the data, which kriging needs."""
        features, named = _features(X)
        coords = self._coordinates(list(features), named)
        options = dict(self.options or {})
        others = coords + _flags.names(options, "noise_sd")
        flags: _flags.Flags = {
            "coords": coords,
            "covariates": [name for name in features if name not in others] or None,
            "kernel": self.kernel,
            "mean": self.mean,
            "method": self.method,
            "fix": self.fix,
            "progress": self.progress,
        }
        target = column_or_1d(check_array(y, ensure_2d=False), warn=True)
        self.fit_ = _fit.fit({**features, _TARGET: target}, _TARGET, **{**flags, **options})
        self._names = list(features)
        self.n_features_in_ = len(features)
        if named:
            self.feature_names_in_ = np.array(self._names, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def _coordinates(self, names: list[str], named: bool) -> list[str]:
        if self.coords is not None:
            return [each if isinstance(each, str) else names[each] for each in self.coords]
        if not named or len(names) <= 2:
            return names[:2]
        if found := _axes.horizontal(names):
            return list(found)
        raise InputError(f"choose the coordinates with coords, from {', '.join(names)}")

    @overload
    def predict(self, X: npt.ArrayLike, return_std: Literal[False] = False) -> Floats:
        ...

    @overload
    def predict(self, X: npt.ArrayLike, return_std: Literal[True]) -> tuple[Floats, Floats]:
        ...

    def predict(self, X: npt.ArrayLike, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """Return the means, and with return_std the standard deviations of new observations.

        Both are on the scale of y, under a transform too.
        """
        check_is_fitted(self, "fit_")
        features, named = _features(X)
        if len(features) != self.n_features_in_:
            raise InputError(f"X has {len(features)} features, and the estimator expects {self.n_features_in_}")
        if not (named and hasattr(self, "feature_names_in_")):
            features = dict(zip(self._names, features.values()))
        flags: _flags.Flags = {"progress": self.progress}
        result = self.fit_.predict(features, **(flags | dict(self.predict_options or {})))
        prefix = "data_" if "data_mean" in result else ""
        mean, sd = np.asarray(result[prefix + "mean"]), np.asarray(result[prefix + "sd"])
        return (mean, sd) if return_std else mean


def _features(X: npt.ArrayLike) -> tuple[_tables.Columns, bool]:
    """Return the columns, and whether their names are their own. As scikit-learn does, refuse gaps."""
    labels = getattr(X, "columns", [None])
    if not all(isinstance(label, str) for label in labels):
        return {f"x{i}": column for i, column in enumerate(check_array(X).T)}, False
    columns = {name: _tables.as_column(name, values) for name, values in getattr(X, "items")()}
    for name, column in columns.items():
        if _tables.is_missing(column).any():
            raise InputError(f"the feature {name} has missing values (NaN)")
    return columns, True
