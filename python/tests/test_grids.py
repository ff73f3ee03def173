"""xarray's grids as covariates, as sites and as results."""

import pickle

import geopandas
import numpy as np
import pytest
import rioxarray
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from shapely.geometry import box

import tilegp

FIX = {"smoothness": 0.5}


@pytest.fixture(scope="module")
def on_raster(survey, height):
    return tilegp.fit(survey[["x", "y", "zinc"]], covariates="height", raster={"height": height}, fix=FIX, crs=28992)


def test_the_map_is_the_commands(on_raster, shell, survey, height):
    shell.save("survey.csv", survey[["x", "y", "zinc"]])
    height.rio.write_crs(28992).rio.write_nodata(np.nan).rio.to_raster("height.tif")
    want = shell("fit survey.csv --raster height=height.tif --covariates height --fix smoothness=0.5 --crs 28992 -o f")
    assert on_raster.loglik == want["loglik"]
    shell("predict survey.csv --fit f --like height.tif --support 100,100 --quantiles 0.9 -o map.tif")
    written = rioxarray.open_rasterio("map.tif", masked=True)
    again = pickle.loads(pickle.dumps(on_raster))
    for sites in {"at": height}, {"like": "height.tif"}:
        got = again.predict(support=(100, 100), quantiles=0.9, **sites)
        assert_array_equal(got.to_array(), written)
        assert tuple(got) == written.attrs["long_name"]
        assert got.rio.crs == written.rio.crs and got.rio.transform() == written.rio.transform()
    assert_array_equal(got["mean"].isnull(), height.isnull())


def test_any_order_of_axes_and_covariates_from_the_grid(on_raster, survey, height):
    want = on_raster.predict(height)
    turned = height.sortby("y").transpose("x", "y")
    from_column = tilegp.fit(survey, "zinc", covariates="height", fix=FIX, crs=28992)
    from_turned = tilegp.fit(survey, "zinc", covariates="h", raster={"h": turned}, fix=FIX, crs=28992)
    for fit in from_column, from_turned:
        got = fit.predict(turned)
        assert got["mean"].dims == ("x", "y") and got.rio.crs == 28992
        assert_allclose(got["mean"].reindex_like(want).T, want["mean"], rtol=1e-12)


def test_a_layer_that_the_raster_overrules_is_named(on_raster, height):
    with pytest.warns(tilegp.TilegpWarning, match="height is taken from the model's raster"):
        on_raster.predict(height + 1)


def test_masks(on_raster, height):
    whole = on_raster.predict(height)["mean"]
    east = (height.x > 151_000).broadcast_like(height).assign_attrs(height.attrs)
    polygon = geopandas.GeoSeries([box(151_000, 429_000, 153_000, 432_000)], crs=28992)
    for mask in east, polygon, polygon.to_crs(4326):
        assert_allclose(on_raster.predict(height, mask=mask)["mean"], whole.where(east), rtol=1e-12)


def test_a_grid_in_another_crs(survey):
    fit = tilegp.fit(survey, "zinc", fix=FIX, crs=28992)
    grid = xr.Dataset(coords={"lon": [5.325, 5.33, 5.335], "lat": [51.862, 51.866]}, attrs={"crs": "EPSG:4326"})
    got = fit.predict(grid)["mean"].to_dataframe().reset_index()
    points = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(got.lon, got.lat, crs=4326))
    assert got["mean"].std() > 0.1
    assert_allclose(got["mean"], fit.predict(points)["mean"], atol=1e-4)


def test_a_grid_over_the_data(shell, survey):
    shell.save("survey.csv", survey)
    fit = tilegp.fit(survey, "zinc", fix=FIX, output="fit.json")
    got = fit.predict(grid=(5, 4)).to_dataframe(["y", "x"]).reset_index()
    assert_allclose(got, shell.table("predict survey.csv --fit fit.json --grid 5x4")[got.columns], rtol=1e-15)
    draws = fit.simulate(grid=(5, 4), draws=2)
    want = shell.table("simulate --given survey.csv --fit fit.json --grid 5x4 --draws 2")
    assert_array_equal(draws["z2"].values.ravel(), want["z2"])


def test_space_and_time_on_the_sphere():
    axes = {"time": np.arange("2021-03-14", "2021-03-17", dtype="M8[D]"), "lat": [50, 51, 53], "lon": [4, 5, 6, 7]}
    params = {"variance": 1, "range": 200, "smoothness": 0.5, "time_range": 2, "time_power": 1, "interaction": 0.5}
    flags = {"kernel": "gneiting", "params": params}
    field = tilegp.simulate(at=xr.Dataset(coords=axes), coords=["lon", "lat", "time"], **flags)["z"]
    assert field.dims == ("time", "lat", "lon")
    with pytest.raises(tilegp.InputError, match="list them in coords"):
        tilegp.predict(field, field, **flags)
    # Without a nugget, kriging returns the observations.
    got = tilegp.predict(field, field.coords.to_dataset(), coords=["lon", "lat", "time"], **flags)
    assert_allclose(got["mean"], field, atol=1e-9)


def test_an_uneven_raster_is_refused(survey, height):
    with pytest.raises(tilegp.InputError, match="evenly spaced"):
        tilegp.fit(survey, "zinc", covariates="h", raster={"h": height.isel(x=[0, 1, 5])})


def test_the_cells_of_a_grid_of_covariates_are_blocks(survey, height):
    fit = tilegp.fit(survey, "zinc", covariates="height", fix=FIX, crs=28992)
    xr.testing.assert_identical(fit.predict(height, support="cell"), fit.predict(height, support=(100, 100)))
    with pytest.raises(tilegp.InputError, match="save the result with rioxarray"):
        fit.predict(height, output="map.tif")


def test_a_map_on_the_log_scale_draws_no_warning(survey, height):
    cells = tilegp.fit(survey, "zinc", transform="log", fix=FIX, crs=28992).predict(height)
    assert cells.attrs["scale"] == "log"
    assert_allclose(cells["median"], np.exp(cells["mean"]))


def test_a_plane_grid_takes_levels(survey, height):
    days = np.array(["2021-03-14", "2021-03-15", "2021-03-17"], dtype="M8[ns]")
    fix = {"variance": 1, "range": 300, "smoothness": 0.5, "nugget": 0.2, "range_y": 300, "range_z": 2}
    data = survey.assign(day=np.resize(days, len(survey)))
    fit = tilegp.fit(data, "zinc", coords=["x", "y", "day"], axis_ranges=True, fix=fix, crs=28992)
    got = fit.predict(height.T, levels=days[1:])
    assert got["mean"].dims == ("day", "x", "y") and got.rio.crs == 28992
    xr.testing.assert_allclose(got, fit.predict(height.T.expand_dims(day=days[1:])))


def test_flags_take_grids_and_points_in_another_crs(on_raster, survey, height, tmp_path):
    on_raster.report("report.html", like=height)
    assert '"size":[100,100],"cells":true' in (tmp_path / "report.html").read_text()
    points = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(survey.x + 7, survey.y, crs=28992))[:40]
    params = {"variance": 1, "range": 300, "smoothness": 0.5}
    plain = tilegp.fit(survey, "zinc", fix=FIX, crs=28992)
    got, want = (tilegp.run("assess", plain, at=at, true=params)["mloe"] for at in (points.to_crs(3857), points))
    assert got == pytest.approx(want, rel=1e-3)
    gaps = height.where(height.x < 150_700).rio.write_crs(28992)
    table = gaps.to_dataframe().dropna().reset_index()
    assert on_raster.predict(gaps=gaps).attrs == on_raster.predict(gaps=table).attrs


def test_a_saved_fit_needs_its_rasters_from_memory_again(on_raster, survey, height):
    on_raster.save("fit.json")
    data = survey[["x", "y", "zinc"]]
    xr.testing.assert_identical(tilegp.load("fit.json", data, raster=height).predict(height), on_raster.predict(height))
    with pytest.raises(tilegp.InputError, match="raster height was in memory"):
        tilegp.load("fit.json", data)
