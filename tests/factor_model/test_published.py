"""The outputs that Ling publishes for his own implementation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from examples.panels import MATCHING_INDEXES, read_published, read_weekly
from skdfm import DFVCMVolatility, LMDFMFactors, VolIndexForecaster
from skdfm.factor_model import PAPER_SETTINGS


@pytest.fixture(scope="module")
def published(shared):
    return read_published


@pytest.fixture(scope="module")
def factors(shared):
    return LMDFMFactors(5, 13, window=52, max_radius=None).fit(read_weekly("Weekly_VTS_6Yr.csv"))


@pytest.fixture(scope="module")
def qar(weekly):
    return VolIndexForecaster("qar", **PAPER_SETTINGS, max_radius=None).fit(weekly.X, weekly.y)


def test_factor_variance(factors, published):
    expected = published("factor_variance")
    assert_allclose(factors.explained_variance_, expected.loc[0], rtol=1e-5)
    assert_allclose(factors.forecast_factor_variance(13), expected.loc[1:], rtol=0.002)


def test_factor_error_variance(factors, published):
    expected = published("factor_error_variance")["error_variance"]
    assert_allclose(factors.error_variance_, expected, rtol=0.001)


def test_factor_forecast(factors, published):
    ours, expected = factors.forecast_factors(13).to_numpy(), published("factor_forecast").values
    assert_allclose(ours * np.sign((ours * expected).sum(axis=0)), expected, atol=0.01, rtol=0)


def test_series_variance(weekly, published):
    model = DFVCMVolatility(**PAPER_SETTINGS, max_radius=None).fit(weekly.X)
    ours = pd.concat([model.past_variance_, model.forecast_variance(13)])
    errors = (ours / published("series_variance") - 1).abs().to_numpy()
    assert np.median(errors) < 0.01
    assert errors.max() < 0.07


def test_qar_constants(qar, published):
    expected = published("qar_constants")
    assert_allclose(qar.alpha_, expected["alpha"][qar.alpha_.index], rtol=0.025)
    assert_allclose(qar.beta_[MATCHING_INDEXES], expected["beta"][MATCHING_INDEXES], rtol=0.04)


def test_qar_forecast_and_attribution(qar, published):
    assert_allclose(
        qar.forecast(13)[MATCHING_INDEXES],
        published("qar_forecast")[MATCHING_INDEXES][1:],
        rtol=0.005,
    )
    expected = published("qar_attribution").loc[MATCHING_INDEXES]
    assert list(qar.attribution().columns) == list(expected.columns)
    assert_allclose(qar.attribution().loc[MATCHING_INDEXES], expected, atol=0.005, rtol=0)
