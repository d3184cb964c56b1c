import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skdfm
from skdfm import plot
from skdfm.datasets import make_panel

ODD = "_a $^$"
DATA = make_panel(200, 4, 2, random_state=0)
X, Y = DATA.X.rename(columns={"asset0": ODD}), DATA.y.rename(columns={"index0": ODD})
FACTORS = skdfm.VolIndexForecaster(n_factors=2).fit(X, Y)
BAND = skdfm.QuantileForecaster(skdfm.MeanForecaster(5)).fit(None, Y)
MODELS = {ODD: skdfm.MeanForecaster(5), "flat": skdfm.FlatForecaster()}
RESULT = skdfm.backtest(MODELS, None, Y, skdfm.RollingOriginSplit(40, horizon=3))

ARGUMENTS = {
    "forecast_fan": [BAND],
    "attribution_bars": [FACTORS],
    "factor_loadings": [FACTORS],
    "index_against_realized": [Y[ODD], X[ODD]],
    "spectrum": [Y],
    **dict.fromkeys(
        [
            "accuracy_against_time",
            "error_by_level",
            "error_distribution",
            "forecasts_against_outcomes",
            "loss_heatmap",
            "pairwise_tests",
            "rolling_error",
            "score_by_step",
            "sharpe_against_time",
            "timing_equity",
        ],
        [RESULT],
    ),
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_each_plot_draws_on_its_axes_and_shows_names_as_text(name, ax):
    from matplotlib import rc_context

    assert getattr(plot, name)(*ARGUMENTS[name], ax=ax) is ax
    with rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg := io.StringIO(), format="svg")
    assert ODD in svg.getvalue()


def test_the_fan_starts_at_the_origin_and_shows_the_forecast(ax):
    past, ahead = plot.forecast_fan(BAND, 4, series="index1", history=9, ax=ax).lines
    assert_allclose(past.get_ydata(), Y["index1"][-9:])
    assert_allclose(ahead.get_ydata(), [Y["index1"].iloc[-1], *BAND.forecast(4)["index1"]])
    assert [text.get_text() for text in ax.get_legend().texts][2:] == ["90% band", "50% band"]
    with pytest.raises(ValueError, match="`series` must be one of"):
        plot.forecast_fan(BAND, series="VIX", ax=ax)


def test_the_heat_map_holds_the_relative_losses(ax):
    cells = plot.loss_heatmap(RESULT, ax=ax).images[0].get_array()
    assert_allclose(cells.ravel(), RESULT.relative_loss(by=["series", "step"])[ODD])


def test_realized_volatility_is_that_of_the_later_rows(ax):
    realized = plot.index_against_realized(Y[ODD], X[ODD], ax=ax).lines[1].get_ydata()
    assert realized[0] == pytest.approx(100 * np.sqrt(252 * (X[ODD][1:22] ** 2).mean()))


def test_the_matrix_of_p_values_names_its_step():
    assert "at step 1" in plot.pairwise_tests(RESULT).get_title()
    assert "at step 3" in plot.pairwise_tests(RESULT.compare(3)).get_title()
