"""Arrays and frames give the command's own numbers, to the last bit."""

import pickle
import subprocess
import sys
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tilegp

PARAMS = {"variance": 1 / 3, "range": 300, "smoothness": 0.5, "nugget": 0.1}
PARAMS_FLAG = f"--params variance={1 / 3!r},range=300,smoothness=0.5,nugget=0.1"


def test_fit(fit, saved):
    assert fit.result == saved
    assert list(fit.coefficients) == ["intercept", "height", "soil=none", 'soil=sandy, "löss"']
    assert_array_equal(np.sqrt(np.diag(fit.coefficient_covariance)), saved["coefficient_stderr"])
    assert (fit.crs, fit.converged, fit.n) == ("EPSG:28992", True, 150)
    assert f"{saved['loglik']:.3f}" in repr(fit) and "fixed" in repr(fit)


def test_predict_keeps_the_index_and_leaves_gaps(fit, saved, shell, survey):
    sites = survey.iloc[::-7].assign(x=lambda s: s.x + 1 / 3, soil=lambda s: s.soil.astype("category"))
    shell.save("sites.csv", sites.iloc[1:])
    line = "predict survey.csv --fit fit.json --at sites.csv --quantiles 0.05,0.95 --exceed 11 --latent"
    want = shell.table(line)
    sites.loc[sites.index[0], "soil"] = None
    got = fit.predict(sites, quantiles=[0.05, 0.95], exceed=11, latent=True)
    assert got.index.equals(sites.index) and len(got.columns) == 7
    assert_array_equal(got.iloc[1:], want[got.columns])
    assert got.iloc[0, 2:].isna().all()
    assert got.attrs["scores"] == shell(line)["scores"]


def test_arrays(shell, survey):
    shell.save("survey.csv", survey)
    sites = survey[["x", "y", "height"]].to_numpy()
    want = shell.table(f"predict survey.csv --value zinc --covariates height {PARAMS_FLAG} --at survey.csv")
    got = tilegp.predict(sites, sites, survey["zinc"].to_numpy(), covariates=["height"], params=PARAMS)
    assert isinstance(got, tilegp.Table)
    assert_array_equal(pd.DataFrame(got), want[["x", "y", "mean", "sd"]])


def test_arrays_need_only_numpy():
    script = """
import sys, numpy as np, tilegp
field = tilegp.simulate(n=50, params={"variance": 1, "range": 0.2, "smoothness": 0.5})
tilegp.fit(np.c_[field["x"], field["y"]], field["z"], fix={"smoothness": 0.5, "nugget": 0}).predict([[0.5, 0.5]])
assert not {"pandas", "xarray", "sklearn", "matplotlib", "pyproj"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.filterwarnings("ignore::tilegp.TilegpWarning")
def test_every_bit_goes_and_comes_back():
    random = np.random.default_rng(2)
    data = {"x": random.normal(size=60) * 10.0 ** random.integers(-30, 3, 60), "y": random.random(60)}
    data["größe 土"] = random.normal(size=60)
    got = tilegp.predict(data, params=PARAMS, folds=2)
    assert sorted(zip(*(got[name] for name in data))) == sorted(zip(*data.values()))


def test_missing_values_of_every_kind_are_dropped(survey):
    frame = survey.astype({"zinc": "Float64", "soil": "string"})
    frame.loc[0, "zinc"], frame.loc[1, "soil"] = pd.NA, pd.NA
    flags = {"value": "zinc", "covariates": "soil", "params": PARAMS}
    want = tilegp.run("loglik", survey[2:], **flags)["loglik"]
    masked = {**survey, "zinc": np.ma.array(survey["zinc"], mask=survey.index == 0)}
    masked["soil"] = [None if row == 1 else soil for row, soil in enumerate(survey["soil"])]
    for data in frame, masked:
        with pytest.warns(tilegp.TilegpWarning, match="dropped 2 of 150"):
            assert tilegp.run("loglik", data, **flags)["loglik"] == want


def test_categories_of_numbers_are_classes(survey):
    zone = pd.Categorical(np.arange(150) % 3 * 5)
    result = tilegp.run("loglik", survey.assign(zone=zone), "zinc", covariates="zone", params=PARAMS)
    assert result["coefficient_names"] == ["intercept", "zone=5", "zone=10"]


def test_times_are_a_coordinate(shell, survey):
    frame = survey.assign(time=pd.date_range("2021-03-14 01:00", periods=150, freq="437min", tz="Europe/Amsterdam"))
    shell.save("survey.csv", frame)
    flags = {"coords": ["x", "y", "time"], "axis_ranges": True, "params": {**PARAMS, "range_y": 300, "range_z": 9}}
    line = f"predict survey.csv --value zinc --coords x,y,time --axis-ranges {PARAMS_FLAG},range_y=300,range_z=9"
    got = tilegp.predict(frame, frame, "zinc", **flags)
    assert_array_equal(got["mean"], shell.table(line + " --at survey.csv")["mean"])
    assert got["time"].equals(frame["time"])
    left_out = tilegp.predict(frame, None, "zinc", folds=2, **flags)
    assert_array_equal(np.sort(left_out["time"]), frame["time"].dt.tz_convert(None))


def test_points_carry_their_crs(fit, survey):
    geometry = geopandas.points_from_xy(survey.x, survey.y, crs=28992)
    points = geopandas.GeoDataFrame(survey.drop(columns=["x", "y"]), geometry=geometry)
    assert tilegp.fit(points, "zinc", covariates=["height", "soil"], fix={"smoothness": 0.5}).result == fit.result
    got = fit.predict(points.to_crs(4326))
    assert got.crs == 4326
    assert_allclose(got["mean"], fit.predict(survey)["mean"], atol=1e-4)


def test_several_variables(shell, survey):
    shell.save("survey.csv", survey)
    fix = {"smoothness_zinc": 0.5, "smoothness_height": 0.5, "nugget_height": 0.1, "range": 300}
    both = tilegp.fit(survey, ["zinc", "height"], fix=fix)
    both.save("fit.json")
    got = both.predict(survey[["x", "y"]])
    assert list(got) == ["x", "y", "mean_zinc", "sd_zinc", "mean_height", "sd_height"]
    assert_array_equal(got, shell.table("predict survey.csv --fit fit.json --at survey.csv")[got.columns])
    with pytest.warns(tilegp.TilegpWarning, match="no single variogram"):
        assert len(both.plot().lines) == 1


def test_simulate(fit, saved, shell, survey):
    want = shell.table("simulate --given survey.csv --fit fit.json --at survey.csv --draws 2 --seed 5")
    assert_array_equal(fit.simulate(survey, draws=2, seed=5), want[["x", "y", "z1", "z2"]])
    want = shell.table("simulate --fit fit.json --at survey.csv")
    assert_array_equal(fit.simulate(survey[["x", "y"]], conditional=False), want)
    assert_array_equal(tilegp.simulate(n=30, params=PARAMS)["z"], shell.table(f"simulate --n 30 {PARAMS_FLAG}")["z"])


def test_variogram_and_plot(fit, saved, shell):
    want = shell("variogram survey.csv --fit fit.json --bins 6 --directions 0,90")
    assert fit.variogram(bins=6, directions=[0, 90]).result == want
    dots, curve = fit.plot(bins=6).lines
    assert list(dots.get_ydata()) == [each["semivariance"] for each in want["bins"]]
    p = fit.params
    assert_allclose(curve.get_ydata(), p["nugget"] + p["variance"] * -np.expm1(-curve.get_xdata() / p["range"]))


def test_a_fit_keeps_its_data_and_its_rows(survey):
    frame, flags = survey.copy(), {"bbox": [150_000, 430_000, 151_500, 431_500], "sample": 70}
    fit = tilegp.fit(frame, "zinc", fix={"smoothness": 0.5, "nugget": 0.2}, seed=3, **flags)
    frame["zinc"] *= 2
    fit.save("fit.json")
    for again in pickle.loads(pickle.dumps(fit)), tilegp.load("fit.json", survey, **flags):
        assert tilegp.run("loglik", again)["loglik"] == pytest.approx(fit.loglik, abs=1e-9)


def test_files_and_the_report(fit, saved, survey):
    loaded = tilegp.load("fit.json", Path("survey.csv"))
    assert_array_equal(loaded.predict("survey.csv")["mean"], fit.predict(survey)["mean"])
    fit.report("report.html")
    assert "zinc" in Path("report.html").read_text()
