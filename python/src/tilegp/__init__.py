"""Gaussian-process geostatistics for very large spatial data.

`fit`, `predict`, `simulate` and `variogram` run the tilegp command on NumPy arrays,
pandas frames, xarray grids or files. `run` runs any other of its commands, and
`tilegp.sklearn` has a scikit-learn estimator.

Every flag of the command is a keyword, with underscores for hyphens:

    --max-distance 500                 max_distance=500
    --reml                             reml=True
    --covariates a,b                   covariates=["a", "b"]
    --fix smoothness=0.5               fix={"smoothness": 0.5}
    --bounds range=0.01:5              bounds={"range": (0.01, 5)}
    --raster dist=dist.tif             raster={"dist": "dist.tif"}, or a DataArray

Beside them, `progress` is False or a function of a text and the share that is done,
and `token`, `user` and `password` are a cluster's credentials.
"""

from ._command import ConvergenceWarning, InputError, TilegpError, TilegpWarning, binary
from ._fit import Fit, fit, load
from ._functions import predict, run, simulate, variogram
from ._tables import Table
from ._variogram import Variogram

__all__ = [
    "ConvergenceWarning",
    "Fit",
    "InputError",
    "Table",
    "TilegpError",
    "TilegpWarning",
    "Variogram",
    "binary",
    "fit",
    "load",
    "predict",
    "run",
    "simulate",
    "variogram",
]
