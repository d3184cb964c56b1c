"""YWpcARIdiosyncratic's score."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm
from sklearn.model_selection import GridSearchCV

from skdfm import RollingOriginSplit, YWpcARIdiosyncratic

NOISE = np.random.default_rng(0).normal(0, 0.01, (600, 2))
X = pd.DataFrame(lfilter([1], [1, -0.6], NOISE, axis=0), pd.bdate_range("2020", periods=600))


def test_it_is_the_log_likelihood_of_each_steps_forecast():
    model = YWpcARIdiosyncratic().fit(X[:-3].assign(cash=0.0).rename(columns=str))
    later = X[-3:].assign(cash=0.0).rename(columns=str)
    later.iloc[1, 0] = np.nan
    assert model.idio_lags_.tolist() == [1, 1, 0]

    total = 0.0
    for series in (0, 1):
        past = X.iloc[:-3, series]
        slope = model.ar_coefs_[series, 0]
        for step in (1, 2, 3):
            mean = past.mean() + slope**step * (past.iloc[-1] - past.mean())
            density = norm.logpdf(later.iloc[step - 1, series], mean, past.std(ddof=0))
            total += np.nan_to_num(density)
    assert model.score(later) == pytest.approx(total / 3, rel=1e-3)


def test_a_search_finds_that_the_past_matters():
    search = GridSearchCV(
        YWpcARIdiosyncratic(), {"idio_lags": [0, "auto"]}, cv=RollingOriginSplit(horizon=1)
    )
    assert search.fit(X).best_params_ == {"idio_lags": "auto"}


def test_rows_before_the_origin_are_refused():
    with pytest.raises(ValueError, match="trained on their future"):
        YWpcARIdiosyncratic().fit(X).score(X[:10])
