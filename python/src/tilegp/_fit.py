"""Fitted models."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import numpy.typing as npt

from . import _crs, _flags, _functions, _observations
from ._call import call
from ._command import JSON, InputError, warn
from ._flags import Flags
from ._model import Model
from ._observations import Data, File, Value
from ._sources import Result
from ._variogram import Variogram

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit(Model):
    """A fitted model, with a copy of its data. It can be pickled.

    Attributes:
        params, stderr: the covariance's parameters, and the errors of those that are neither fixed nor on a bound.
        coefficients, coefficient_stderr, coefficient_covariance: those of the mean.
        loglik, aic: None if the method gives no likelihood.
        n, method, converged, crs, notes: as `tilegp fit` reports them.
        result: all that the command printed.
    """

    def __init__(self, result: JSON, data: _observations.Observations) -> None:
        super().__init__(data, {"fit": result}, _columns_of(result))
        self.result = result
        self.params: dict[str, float] = {name: float(result["params"][name]) for name in _in_order(result["params"])}
        self.stderr: dict[str, float] = dict(result["stderr"])
        self.coefficients: dict[str, float] = dict(zip(result["coefficient_names"], result["coefficients"]))
        self.coefficient_stderr: dict[str, float] = dict(zip(self.coefficients, result["coefficient_stderr"]))
        matrix = result.get("coefficient_covariance", np.full((len(self.coefficients),) * 2, np.nan))
        self.coefficient_covariance: npt.NDArray[np.float64] = np.array(matrix, dtype=float)
        self.loglik: float | None = result.get("loglik")
        self.aic: float | None = result.get("aic")
        self.n: int = result["n"]
        self.method: str = result["method"]
        self.converged: bool = result["converged"]
        self.crs: str | None = result["columns"].get("crs")
        self.notes: list[str] = result.get("notes", [])

    def __repr__(self) -> str:
        r = self.result
        dropped = f" ({r['dropped']} dropped)" if r.get("dropped") else ""
        value = r["columns"]["value"]
        value = f"{r['columns']['transform']}({value})" if "transform" in r["columns"] else value
        lines = [f"tilegp fit of {value} from {self.n} values{dropped}: {r['kernel']} kernel, {self.method} method"]
        if self.loglik is not None:
            lines.append(f"{'restricted ' * r['reml']}log-likelihood {self.loglik:.3f}, AIC {self.aic:.3f}")
        if not self.converged:
            lines.append("It did not converge.")
        reasons = {**dict.fromkeys(r["at_bound"], "at bound"), **dict.fromkeys(r["fixed"], "fixed")}
        width = max(map(len, [*self.params, *self.coefficients]))
        lines.append(f"{'':{width}} {'estimate':>12} {'std. error':>12}")
        for estimates, errors in (self.params, self.stderr), (self.coefficients, self.coefficient_stderr):
            for name, estimate in estimates.items():
                error = f"{errors[name]:.3g}" if name in errors else reasons.get(name, "-")
                lines.append(f"{name:{width}} {estimate:12.6g} {error:>12}")
        return "\n".join(lines)

    def predict(self, at: Data | None = None, **flags: object) -> Result:
        """Krige, as `tilegp.predict` does."""
        return _functions.predict(self, at, None, **flags)

    def simulate(self, at: Data | None = None, *, conditional: bool = True, **flags: object) -> Result:
        """Draw the field, as `tilegp.simulate` does."""
        return _functions.simulate(self, at, None, conditional=conditional, **flags)

    def variogram(self, **flags: object) -> Variogram:
        """Return the variogram of the residuals, with the model's curve."""
        return _functions.variogram(self, None, **flags)

    def plot(self, ax: Axes | None = None, **flags: object) -> Axes:
        """Draw that variogram with Matplotlib. Of a model that has no single one, draw only the data's."""
        try:
            variogram = self.variogram(**flags)
        except InputError:
            columns = self.result["columns"]
            plain = {key: self._implied.get(key) for key in ("coords", "covariates")}
            plain |= {key: self.result[key] for key in ("mean", "distance")}
            plain |= {key: columns.get(key) for key in ("transform", "missing", "crs")}
            plain["categorical"] = [category["name"] for category in columns.get("categories", [])]
            plain["value"] = _flags.names(columns, "value")[0]
            variogram = _functions.variogram(Model(self._data, _flags.given(plain), {}), None, **flags)
            warn(f"this model has no single variogram, so only that of the data's {plain['value']} is drawn")
        return variogram.plot(ax)

    def report(self, path: File, **flags: object) -> None:
        """Write a page of HTML with maps and checks of the model."""
        _functions.run("report", self, None, output=path, **flags)

    def save(self, path: File) -> None:
        """Write the fit file that the command's --fit and `tilegp.load` read. It holds neither data nor rasters."""
        pending = Path(f"{os.fspath(path)}.{os.getpid()}.tmp")
        try:
            pending.write_text(json.dumps(self.result, indent=2) + "\n", encoding="utf-8")
            os.replace(pending, path)
        finally:
            pending.unlink(missing_ok=True)


def _in_order(parameters: Iterable[str]) -> list[str]:
    """Put the variances, the range and the smoothness first, and the nuggets last."""
    ranks = {"variance": -3, "range": -2, "smoothness": -1, "nugget": 1}
    return sorted(parameters, key=lambda name: ranks.get(name.partition("_")[0], 0))


def _columns_of(result: JSON) -> Flags:
    """Return the flags that name a fit's columns. A category stands once for all its indicators."""
    columns = result["columns"]
    source = {f"{c['name']}={label}": c["name"] for c in columns.get("categories", []) for label in c["classes"]}
    return _flags.given({
        **{key: columns.get(key) for key in ("coords", "value")},
        "distance": result["distance"],
        "crs": columns.get("crs", None if result["distance"] == "euclidean" else _crs.WGS84),
        **{key: result.get(key) for key in ("noise_sd", "variance_covariates", "range_covariates")},
        "covariates": list(dict.fromkeys(source.get(name, name) for name in columns.get("covariates", []))),
        "raster": {
            raster["name"]: ":".join(str(raster[key]) for key in ("path", "variable", "band") if key in raster)
            for raster in columns.get("rasters", [])
        },
    })


def fit(data: Data, value: Value = None, **flags: object) -> Fit:
    """Estimate a model, as `tilegp fit` does.

    Args:
        data: a pandas or GeoPandas frame, an xarray grid, a mapping of columns, a file, or an
            array whose columns are the coordinates and then any covariates.
        value: the column of observations, several columns, or the observations themselves.
            By default it is the one numeric column that is left.
        **flags: the command's, such as covariates=["dist"], fix={"smoothness": 0.5} or method="vecchia".

    A fit that does not converge is returned with a `ConvergenceWarning`.
    """
    observations, flags = _observations.observe(data, value, flags)
    with call() as c:
        return Fit(c.run("fit", observations, flags), observations)


def load(path: File, data: Data, value: Value = None, **flags: object) -> Fit:
    """Read a fit file, and join it to its data. The flags are those of reading, such as raster and bbox."""
    try:
        result = json.loads(Path(path).read_bytes())
        _columns_of(result)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{os.fspath(path)} is not a fit file, or is damaged") from error
    given = _observations.normalised(flags)
    for raster in result["columns"].get("rasters", []):
        folder = Path(path).resolve().parent
        places = folder / raster.pop("path_from_fit", ""), Path(raster["path"]), folder / Path(raster["path"]).name
        if found := [place for place in places if place.is_file()]:
            raster["path"] = str(found[0])
        elif raster["name"] not in _observations.rasters_of(given):
            raise InputError(f"the fit's raster {raster['name']} was in memory, or has moved: give it again in raster")
    if unknown := [name for name in given if name not in _observations.READING]:
        raise InputError(f"load takes only the flags of reading, and not {', '.join(unknown)}")
    columns = _columns_of(result)
    given["raster"] = {**_observations.rasters_of(columns), **_observations.rasters_of(given)}
    name = str(columns.pop("value"))
    observations, seen = _observations.observe(data, name if value is None else value, {**columns, **given})
    if value is not None and isinstance(observations.table, dict) and seen["value"] in list(observations.table):
        observations.table[name] = observations.table.pop(str(seen["value"]))
    elif seen["value"] != name:
        raise InputError(f"the fit's value is the column {name}")
    return Fit(result, observations)
