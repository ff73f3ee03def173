"""The commands that take a fit, or data and parameters."""

from __future__ import annotations

from . import _model, _targets
from ._call import call
from ._command import JSON, InputError
from ._flags import Flags
from ._grids import is_grid
from ._model import Model
from ._observations import Data, Observations, Value
from ._sources import Result
from ._tables import Table
from ._variogram import Variogram


def predict(model: Model | Data, at: Data | None = None, value: Value = None, **flags: object) -> Result:
    """Krige, as `tilegp predict` does.

    Args:
        model: a `Fit`; or data as for `fit`, with their value and the flag params.
        at: the sites, of any kind that data may be, with the covariates that no raster supplies.
            Without it, give a flag such as grid=500, like="dem.tif" or folds=10.
        **flags: the command's, such as quantiles=[0.05, 0.95], mask="border.geojson" or latent=True.

    Returns:
        The coordinates, `mean`, `sd` and what else the flags ask for: in a frame with the index of `at`,
        in an xarray Dataset for any grid, or else in a `Table`. A site that lacks a covariate and an
        empty cell get NaN. `attrs` holds any scores. With the flag output, the file is written instead,
        and the table has no columns.
    """
    return _at_sites("predict", *_model.resolve(model, value, flags), at)


def simulate(
    model: Model | Data | None = None,
    at: Data | None = None,
    value: Value = None,
    *,
    conditional: bool = True,
    **flags: object,
) -> Result:
    """Draw a field, as `tilegp simulate` does.

    Args:
        model: a `Fit`; data, with their value and the flag params; or None, with params.
        at: the sites, as for `predict`. Without it, give a flag such as n=1000 or grid=200.
        conditional: whether the draws are given the data. Other draws have a mean of zero.
        **flags: the command's, such as draws=50 and seed=2. The same seed gives the same draws.

    Returns:
        The coordinates and `z`, or `z1`, `z2` and so on, in the form that `predict` has.
    """
    data, passed, in_force = _model.resolve(model, value, flags)
    if not conditional and not isinstance(model, Model) and data is not None:
        raise InputError("a draw that is not conditional takes a fit or params, and no data")
    if not conditional or data is None:
        data, in_force = None, {**in_force, "covariates": None}
        passed = {**passed, "raster": _targets.rasters_in_covariance(in_force)}
    return _at_sites("simulate", data, passed, in_force, at)


def _at_sites(command: str, data: Observations | None, flags: Flags, model: Flags, at: Data | None) -> Result:
    if at is not None and "like" in flags:
        raise InputError("give the sites by at or by like, and not by both")
    if is_grid(like := flags.get("like")):
        at, flags = like, {name: value for name, value in flags.items() if name != "like"}
    target = _targets.target_of(at, model, has_data=data is not None, as_frame=data is not None and data.from_frame)
    with call() as c:
        flags = target.stage(c, _targets.with_sites_staged(c, flags, model))
        if "output" in flags:
            return Table({}, _targets.attrs_of(c.run(command, data, flags)))
        output = c.folder / "output.npy"
        return target.collect(output, c.run(command, data, {**flags, "output": output}))


def variogram(model: Model | Data, value: Value = None, **flags: object) -> Variogram:
    """Compute the empirical variogram, as `tilegp variogram` does.

    Args:
        model: data as for `fit`, with their value; or a `Fit`, whose curve is then included.
        **flags: the command's, such as bins=20, cutoff=1500 or directions=[0, 90].
    """
    return Variogram(run("variogram", model, value, **flags))


def run(command: str, model: Model | Data | None = None, value: Value = None, **flags: object) -> JSON:
    """Run any command, such as "loglik", "plan" or "status", and return the JSON that it prints.

    Args:
        model: a `Fit`, data as for `fit` with their value, or None for a command without data.
    """
    data, passed, in_force = _model.resolve(model, value, flags)
    with call() as c:
        return c.run(command, data, _targets.with_sites_staged(c, passed, in_force))
