import json
import subprocess

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tilegp

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Work in a folder of the test's own, and require that no temporary file stays."""
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    yield
    assert list(temporary.iterdir()) == []


class Shell:
    """The command on text files, as someone would run it without the package."""

    def __call__(self, line):
        words = [tilegp.binary(), "--json", *line.split()]
        return json.loads(subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout)

    def table(self, line):
        self(line + " -o table.csv")
        return pd.read_csv("table.csv", float_precision="round_trip")

    def save(self, name, frame):
        frame.to_csv(name, index=False, float_format="%.17g")


@pytest.fixture
def shell():
    return Shell()


@pytest.fixture(scope="session")
def height():
    """A raster of 20 by 15 cells, with an empty corner."""
    x, y = 150_050.0 + 100 * np.arange(20), 431_450.0 - 100 * np.arange(15)
    values = np.sin(x / 300) + np.cos(y / 400)[:, None]
    values[:3, :4] = np.nan
    return xr.DataArray(values, {"y": y, "x": x}, ("y", "x"), "height", {"crs": "EPSG:28992"})


@pytest.fixture(scope="session")
def survey(height):
    random = np.random.default_rng(1)
    frame = pd.DataFrame({"x": random.uniform(150_400, 152_000, 150), "y": random.uniform(430_000, 431_500, 150)})
    frame["height"] = height.sel(frame.to_xarray(), method="nearest").values
    frame["soil"] = random.choice(["clay", "none", 'sandy, "löss"'], len(frame))
    params = {"variance": 1, "range": 300, "smoothness": 0.5, "nugget": 0.2}
    field = tilegp.simulate(at=frame[["x", "y"]], params=params)["z"]
    return frame.assign(zinc=10 + field + frame["height"] + 2 * (frame["soil"] == "none"))


@pytest.fixture(scope="session")
def fit(survey):
    return tilegp.fit(survey, "zinc", covariates=["height", "soil"], fix={"smoothness": 0.5}, crs=28992)


@pytest.fixture
def saved(shell, survey):
    """That fit by the command, with its files survey.csv and fit.json."""
    shell.save("survey.csv", survey)
    return shell("fit survey.csv --value zinc --covariates height,soil --fix smoothness=0.5 --crs 28992 -o fit.json")
