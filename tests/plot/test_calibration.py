import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skdfm
from skdfm import plot
from skdfm.datasets import load_vix
from skdfm.model_selection import BacktestResult

TABLE = pd.DataFrame(
    {
        "model": "_a $^$",
        "series": "VIX",
        "origin": range(4),
        "step": 1,
        "date": range(1, 5),
        "forecast": 10.0,
        "flat": 10.0,
        "actual": [8.0, 10.0, 13.0, 14.0],
        "q0.1": 9.0,
        "q0.9": 13.0,
        "p_rise_0.2": [0.1, 0.7, 0.3, 0.9],
        "seen_rise_0.2": [0, 0, 1, 1],
    }
)


def test_the_curves_hold_the_shares_counted_by_hand(ax):
    table = pd.concat([TABLE, TABLE.loc[:, :"actual"].assign(model="bare")])
    table.loc[2, "p_rise_0.2"] = np.nan
    table["seen_rise_0.2"] = np.tile(TABLE["seen_rise_0.2"], 2)
    assert plot.calibration(BacktestResult.from_frame(table), n_groups=2, ax=ax) is ax
    _, quantiles, chances = ax.lines
    assert_allclose(quantiles.get_xydata(), [[0.1, 0.25], [0.9, 0.75]])
    assert_allclose(chances.get_xydata(), [[0.4, 0.0], [0.9, 1.0]])
    assert ax.get_legend().texts[1].get_text() == r"_a \$^\$: chance of a 20% rise"


def test_a_model_without_a_distribution_is_refused(ax):
    with pytest.raises(ValueError, match="gave no quantiles or chances"):
        plot.calibration(BacktestResult.from_frame(TABLE.loc[:, :"actual"]), ax=ax)
    with pytest.raises(ValueError, match="`step` must be one of"):
        plot.calibration(BacktestResult.from_frame(TABLE), step=2, ax=ax)


def test_the_fan_draws_the_models_paths(ax):
    y = load_vix().y
    model = skdfm.PretrainedHARForecaster().fit(None, y)
    _, _, *paths = plot.forecast_fan(model, 4, n_paths=3, ax=ax).lines
    expected = model.sample_paths(4, 3, random_state=0)[..., 0]
    assert_allclose([path.get_ydata()[1:] for path in paths], expected)
    with pytest.raises(ValueError, match="no `sample_paths`"):
        plot.forecast_fan(skdfm.FlatForecaster().fit(None, y), n_paths=3, ax=ax)
