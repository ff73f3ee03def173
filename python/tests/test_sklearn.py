import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import tilegp
from tilegp.sklearn import KrigingRegressor

FIX = {"smoothness": 0.5}


def test_it_agrees_with_scikit_learns_own_process(survey):
    sites, values = survey[["x", "y"]].to_numpy(), survey["zinc"].to_numpy() - 10
    kernel = 2 * kernels.Matern(300, nu=0.5) + kernels.WhiteKernel(0.1)
    want = GaussianProcessRegressor(kernel, alpha=0, optimizer=None).fit(sites, values)
    got = KrigingRegressor(mean="zero", fix={"variance": 2, "range": 300, "nugget": 0.1, **FIX}).fit(sites, values)
    assert_allclose(got.predict(sites + 40, return_std=True), want.predict(sites + 40, return_std=True), atol=1e-8)


def test_a_frame_has_covariates_and_classes(fit, survey):
    features = survey[["height", "y", "soil", "x"]]
    estimator = clone(KrigingRegressor(fix=FIX)).fit(features, survey["zinc"])
    assert_array_equal(estimator.predict(features[["x", "y", "soil", "height"]]), fit.predict(survey)["mean"])
    assert list(estimator.feature_names_in_) == list(features)


def test_cross_validation_of_a_pipeline(survey):
    pipeline = make_pipeline(StandardScaler(), KrigingRegressor(fix={"nugget": 0.2, **FIX}))
    values = survey["zinc"] - 2 * (survey["soil"] == "none")
    assert cross_val_score(pipeline, survey[["x", "y", "height"]], values, cv=3, error_score="raise").min() > 0.4


def test_a_transform_is_undone(survey):
    estimator = KrigingRegressor(fix=FIX, options={"transform": "log"}).fit(survey[["x", "y"]], survey["zinc"])
    logs = estimator.fit_.predict(survey[["x", "y"]])
    assert_allclose(estimator.predict(survey[["x", "y"]]), np.exp(logs["mean"] + logs["sd"] ** 2 / 2))


def test_misuse(survey):
    estimator, sites = KrigingRegressor(fix=FIX), survey[["x", "y"]].to_numpy()
    with pytest.raises(NotFittedError):
        estimator.predict(sites)
    with pytest.raises(tilegp.InputError, match="1 features"):
        estimator.fit(sites, survey["zinc"]).predict(sites[:, :1])
    with pytest.raises(ValueError, match="NaN"):
        estimator.predict([[np.nan, 1]])
