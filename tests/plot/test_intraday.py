import numpy as np
import pytest
from numpy.testing import assert_allclose

from skdfm import plot
from skdfm.intraday import CumulativeReturns, IntradayForecaster, outlying_days, walk_forward
from tests.intraday.simulated import make_curves

CURVES = make_curves()
RETURNS = CumulativeReturns().fit_transform(CURVES)
DAYS = outlying_days(RETURNS)
OUTLIERS = DAYS["density"].nsmallest(4).index
TODAY = CURVES.iloc[-1]
MODEL = IntradayForecaster().fit(CURVES[:-1])


def test_every_day_is_drawn_and_the_outliers_last_under_their_dates(ax):
    drawn = [line.get_ydata() for line in plot.intraday_curves(RETURNS, ax=ax).lines]
    assert_allclose(drawn[:-4], RETURNS.drop(OUTLIERS))
    assert_allclose(drawn[-4:], RETURNS.loc[OUTLIERS])
    names = [text.get_text() for text in ax.get_legend().texts]
    assert names == OUTLIERS.strftime("%Y-%m-%d").tolist()


def test_each_day_stands_at_its_scores_and_only_the_outliers_are_named(ax):
    scores = DAYS[["score0", "score1"]]
    plot.score_regions(RETURNS, ax=ax)
    assert_allclose(ax.collections[-1].get_offsets(), scores)
    assert_allclose([text.xy for text in ax.texts], scores.loc[OUTLIERS])


def test_the_components_are_the_models(ax):
    drawn = [line.get_ydata() for line in plot.intraday_components(MODEL, ax=ax).lines]
    assert_allclose(drawn, MODEL.components_[:8])


def test_the_path_goes_on_from_the_ticks_seen(ax):
    observed = TODAY.iloc[:15]
    seen, forecast, outcome = plot.intraday_path(MODEL, observed, actual=TODAY, ax=ax).lines
    assert_allclose(seen.get_ydata(), observed)
    assert_allclose(forecast.get_xydata().T, [np.arange(15, 40), MODEL.forecast(observed)])
    assert_allclose(outcome.get_ydata(), TODAY.iloc[15:])
    edges = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(np.unique(edges), np.unique(MODEL.forecast_interval(observed, level=0.8)))


@pytest.mark.parametrize(("by", "measure"), [("update", "msfe"), ("time", "mcpdc")])
def test_each_models_errors_are_drawn_by_the_time_of_day(ax, by, measure):
    result = walk_forward(["last", "flr"], CURVES, 3, updates=["10:00", "11:00"], level=None)
    plot.intraday_errors(result, measure, by=by, ax=ax)
    for line, model in zip(ax.lines, ["last", "flr"], strict=True):
        assert_allclose(line.get_ydata(), result.summary(by).loc[model, measure])
    first_time = {"update": "10:00", "time": "10:05"}[by]
    assert ax.get_xticklabels()[0].get_text() == first_time
