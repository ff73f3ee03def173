"""The empirical variogram."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._command import JSON
from ._tables import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Variogram:
    """An empirical variogram.

    Attributes:
        bins: the columns pairs, distance and semivariance, over all directions.
        directions: the same for each azimuth that was asked for.
        curves: any model's distance and semivariance, for each azimuth or else for 0.
        result: all that the command printed.
    """

    def __init__(self, result: JSON) -> None:
        self.result = result
        self.bins = _bins(result["bins"])
        self.directions = {float(each["azimuth"]): _bins(each["bins"]) for each in result.get("directions", [])}
        self.curves = {
            float(curve["azimuth"]): Table({name: np.array(curve[name]) for name in ("distance", "semivariance")}, {})
            for curve in result.get("curves", [])
        }

    def __repr__(self) -> str:
        rows = (f"{b['pairs']:12} {b['distance']:12.6g} {b['semivariance']:12.6g}" for b in self.result["bins"])
        return "\n".join([f"{'pairs':>12} {'distance':>12} {'semivariance':>12}", *rows])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the bins and any model's curve with Matplotlib."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure().add_subplot()
        for azimuth, bins in (self.directions or {0.0: self.bins}).items():
            label = f"{azimuth:g}°" if self.directions else "empirical"
            [dots] = ax.plot(bins["distance"], bins["semivariance"], "o", label=label)
            if curve := self.curves.get(azimuth):
                label = "" if self.directions else "fitted"
                ax.plot(curve["distance"], curve["semivariance"], color=dots.get_color(), label=label)
        unit = "" if self.result["distance"] == "euclidean" else " (km)"
        scale = f" of the {self.result['scale']}" if "scale" in self.result else ""
        ax.set(xlabel="distance" + unit, ylabel="semivariance" + scale, xlim=(0, None), ylim=(0, None))
        ax.legend()
        return ax


def _bins(bins: list[JSON] | None) -> Table:
    names = ("pairs", "distance", "semivariance")
    return Table({name: np.array([each[name] for each in bins or []]) for name in names}, {})
