"""The parts of both pooled forecasters' forecasts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skdfm import PooledHARForecaster, PretrainedHARForecaster
from skdfm.datasets import load_vix
from tests.earnings import EVE, EVENTS, make_index, make_returns

VIX = load_vix()


@pytest.mark.parametrize("kind", [PooledHARForecaster, PretrainedHARForecaster])
def test_the_parts_add_up_to_the_log_change(kind):
    y = make_index().assign(VIX=make_index(lag=0, seed=1))[:EVE]
    X = make_returns().assign(events=np.log(y["VIX"]).diff().shift(-1).fillna(0.1))[:EVE]
    model = kind(events=EVENTS, exog="events").fit(X, y)
    parts = model.explain(5)
    assert list(parts) == [
        "distance from means",
        "recent returns",
        "other indexes",
        "weekday",
        "quarterly pattern",
        "events",
        "exog_events",
    ]
    assert parts.any().all()
    assert parts.index.tolist() == [(index, step) for index in y for step in range(1, 6)]
    assert_allclose(parts.sum(axis=1), np.log(model.forecast(5) / y.iloc[-1]).unstack())


def test_each_part_is_its_own_features_times_their_coefficients():
    model = PretrainedHARForecaster().fit(VIX.X, VIX.y)
    parts = model.explain(22).loc["VIX"]
    coefs = model.coef_
    others = coefs[["tuesday", "wednesday", "thursday", "friday"]].sum(axis=1)
    assert_allclose(parts["weekday"], 0.4 * coefs["monday"] - 0.1 * others)

    logs = np.log(VIX.y["VIX"])
    medians = logs.rolling(3, min_periods=1).median()
    spans = {"week": 5, "month": 22, "quarter": 66, "year": 252, "history": len(logs)}
    distances = [
        coefs[f"above_{name}"] * (logs.iloc[-1] - medians[-n:].mean()) for name, n in spans.items()
    ]
    assert_allclose(parts["distance from means"], sum(distances))


def test_one_index_has_no_part_for_others_and_none_for_what_the_model_lacks():
    model = PooledHARForecaster(seasonal=False).fit(None, VIX.y)
    parts = model.explain(3)
    assert list(parts) == ["distance from means", "quarterly pattern"]
    assert_allclose(parts["distance from means"], np.log(model.forecast(3)["VIX"] / 25.42))
