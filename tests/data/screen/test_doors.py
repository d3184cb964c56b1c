"""Each fault through each door: the same verdict, and about the answer of the clean closes."""

import io
import warnings
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.covariance import LedoitWolf
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import skdfm
from skdfm import LogReturns, RollingOriginSplit, backtest, forecast_panel
from skdfm.cli import main
from skdfm.covariance import backtest_covariance
from skdfm.factor_model import PAPER_SETTINGS
from skdfm.io import Panel, load_panel, load_prices
from skdfm.post_shock import Episode
from skdfm.risk import backtest_risk, portfolio_risk
from skdfm.volatility import EWMAVolatility, GARCHVolatility, HistoricalSimulation
from tests.data.screen.faults import (
    CLOSES,
    filled,
    returns_of,
    said,
    scaled,
    with_last_move,
    with_weekends,
    without_rows,
)

pytestmark = pytest.mark.slow

PRETRAINED = skdfm.PretrainedHARForecaster()
WEIGHTS = {"SPY": 0.6, "QQQ": 0.4}
CV = RollingOriginSplit(12, horizon=5, stride=5)

#: Each with its kind, and the number of last rows that it costs the series.
OF_PRICES = {
    "split of 4": (scaled("SPY", np.s_[-22:], 1 / 4), "split", 0),
    "split of 3 for 2": (scaled("SPY", np.s_[-7:], 2 / 3), "split", 0),
    "reverse split": (scaled("SPY", np.s_[-9:], 10), "split", 0),
    "split today": (scaled("SPY", -1, 1 / 2), "split", 0),
    "slipped decimal": (scaled("SPY", -9, 1 / 10), "bad print", 0),
    "pence on and off": (scaled("SPY", np.s_[-300:-1:2], 100), "bad print", 0),
    "another's price": (scaled("SPY", -60, 3.4), "bad print", 0),
    "frozen end": (filled("SPY", np.s_[-3:]), "frozen", 3),
    "filled stretch": (filled("SPY", np.s_[-90:-75]), "filled", 0),
    "interpolated": (filled("SPY", np.s_[-90:-75], "interpolate"), "filled", 0),
    "filled weekends": (with_weekends, "filled weekends", 0),
    "hole": (without_rows(np.s_[-250:-215]), "hole", 0),
}
OF_INDEXES = {
    "bad last print": (scaled("VIX", -1, 10), "bad print", 1),
    "contradicted last print": (with_last_move("VIX", 2), "bad print", 1),
    "earlier bad print": (scaled("VIX", -4, 10), "bad print", 0),
    "earlier doubling": (scaled("VIX", -9, 2.2), "bad print", 0),
    "frozen end": (filled("VIX", np.s_[-3:]), "frozen", 3),
    "filled stretch": (filled("VIX", np.s_[-50:-25]), "filled", 0),
    "interpolated": (filled("VIX", np.s_[-50:-25], "interpolate"), "filled", 0),
    "filled weekends": (with_weekends, "filled weekends", 0),
    "hole": (without_rows(np.s_[-250:-215]), "hole", 0),
}
#: Each with the words of its refusal, and the way on.
REFUSED_PRICES = {
    "near a split": (with_last_move("SPY", 1 / 2.06), "may be a split", "SPY=2018-09-14"),
    "long frozen": (filled("SPY", np.s_[-8:]), "frozen", "SPY=2018-09-05"),
}
REFUSED_INDEXES = {
    "change of unit": (scaled("VIX", np.s_[-12:], 10), "unit", "VIX=2018-08-29"),
    "long frozen": (filled("VIX", np.s_[-8:]), "frozen", "VIX=2018-09-05"),
}


def command(name, closes, *words, trust=None):
    """A command's table. Its warnings and its error are passed on as Python's."""
    with TemporaryDirectory() as folder:
        closes.to_csv(f"{folder}/closes.csv")
        words = [name, *words, f"{folder}/closes.csv", "--format", "csv"]
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
            status = main(words + (["--trust", trust] if trust else []))
    if status != 0:
        raise ValueError(err.getvalue())
    for line in err.getvalue().splitlines():
        if line.startswith("warning: "):
            warnings.warn(line, stacklevel=1)
    return pd.read_csv(io.StringIO(out.getvalue()))


def volatility(model):
    def door(closes, trust=None):
        fitted = clone(model).set_params(trust=trust).fit(returns_of(closes))
        return np.sqrt(fitted.forecast_variance(5)["SPY"].mean())

    return door


def forecast(model):
    def door(closes, trust=None):
        fitted = clone(model).set_params(trust=trust)
        return fitted.fit(returns_of(closes), closes[["VIX"]][1:]).forecast(5).to_numpy()

    return door


def updated(closes, trust=None):
    X = returns_of(closes)
    y = closes[["VIX"]][1:]
    model = clone(PRETRAINED).set_params(trust=trust).fit(X[:"2017-08"], y[:"2017-08"])
    return model.update(X["2017-09":], y["2017-09":], refit=False).forecast(5).to_numpy()


def from_prices(closes, trust=None):
    pipeline = make_pipeline(LogReturns(), skdfm.DFVCMVolatility(trust=trust))
    return np.sqrt(pipeline.fit(closes[["SPY", "QQQ"]])[-1].forecast_variance(5)["SPY"].mean())


def loaded_panel(closes, trust=None):
    panel = load_panel(closes, trust=trust)
    return forecast_panel(PRETRAINED, panel, 5).table["forecast"]


def bare_panel(closes, trust=None):
    panel = Panel(returns_of(closes), closes[["VIX"]][1:], {"VIX": "SPY"})
    return forecast_panel(clone(PRETRAINED).set_params(trust=trust), panel, 5).table["forecast"]


def loaded_prices(closes, trust=None):
    prices = load_prices(closes[["SPY", "QQQ"]], trust=trust)
    return portfolio_risk(prices, WEIGHTS).table["value_at_risk"][-3:]


def bare_prices(closes, trust=None):
    return portfolio_risk(closes[["SPY", "QQQ"]], WEIGHTS, trust=trust).table["value_at_risk"][-3:]


def risk_command(closes, trust=None):
    table = command("risk", closes[["SPY", "QQQ"]], "--weights=SPY=60%,QQQ=40%", trust=trust)
    return table["value_at_risk"][-3:]


def forecast_command(closes, trust=None):
    return command("forecast", closes, "--horizon=5", "--model=har", trust=trust)["forecast"]


def episode(closes, trust=None):
    returns = returns_of(closes)["SPY"]
    return Episode.from_history(
        returns, None, returns.index[-1], window=None, trust=trust
    ).returns.std()


READ_RETURNS = {
    "pretrained": forecast(PRETRAINED),
    "pooled": forecast(skdfm.PooledHARForecaster()),
    "uvf": forecast(skdfm.VolIndexForecaster()),
    "regression": forecast(skdfm.RegressionForecaster(Ridge(), max_horizon=5)),
    "combined": forecast(skdfm.CombinedForecaster([skdfm.HARForecaster(), PRETRAINED])),
    "update": updated,
    "load_panel": loaded_panel,
    "forecast_panel": bare_panel,
    "skdfm forecast": forecast_command,
}
PRICE_DOORS = READ_RETURNS | {
    "PretrainedVolatility": volatility(skdfm.PretrainedVolatility()),
    "EWMAVolatility": volatility(EWMAVolatility()),
    "HistoricalSimulation": volatility(HistoricalSimulation()),
    "GARCHVolatility": volatility(GARCHVolatility()),
    "AdaptiveCovariance": volatility(skdfm.AdaptiveCovariance()),
    "DFVCMVolatility": volatility(skdfm.DFVCMVolatility()),
    "LMDFMFactors": lambda closes, trust=None: (
        skdfm.LMDFMFactors(trust=trust).fit(returns_of(closes)).scale_
    ),
    "YWpcARIdiosyncratic": volatility(skdfm.YWpcARIdiosyncratic()),
    "Pipeline": from_prices,
    "load_prices": loaded_prices,
    "portfolio_risk": bare_prices,
    "skdfm risk": risk_command,
}
INDEX_DOORS = READ_RETURNS | {
    "flat": forecast(skdfm.FlatForecaster()),
    "mean": forecast(skdfm.MeanForecaster()),
    "har": forecast(skdfm.HARForecaster()),
    "arima": forecast(skdfm.ARIMAForecaster((1, 0, 0), log=True)),
    "garch": forecast(skdfm.GARCHForecaster()),
    "qar": forecast(skdfm.VolIndexForecaster("qar")),
    "paper": forecast(skdfm.VolIndexForecaster(**PAPER_SETTINGS | {"n_factors": 1})),
    "quantile": forecast(skdfm.QuantileForecaster(skdfm.FlatForecaster(), n_origins=5)),
}


@cache
def clean_answer(door, n_lost):
    return door(CLOSES[: len(CLOSES) - n_lost])


@pytest.mark.parametrize("door", PRICE_DOORS)
@pytest.mark.parametrize("fault", OF_PRICES)
def test_a_false_price_is_repaired_or_left_out_at_every_door(fault, door):
    spoil, kind, n_lost = OF_PRICES[fault]
    with said() as texts:
        found = PRICE_DOORS[door](spoil(CLOSES))
    assert any(f"({kind}" in text for text in texts)
    n_lost *= door not in READ_RETURNS  # an index still starts from its own last close
    assert_allclose(found, clean_answer(PRICE_DOORS[door], n_lost), rtol=0.1)


@pytest.mark.parametrize("door", INDEX_DOORS)
@pytest.mark.parametrize("fault", OF_INDEXES)
def test_a_false_close_of_an_index_is_left_out_at_every_door(fault, door):
    spoil, kind, n_lost = OF_INDEXES[fault]
    with said() as texts:
        found = INDEX_DOORS[door](spoil(CLOSES))
    assert any("VIX" in text and f"({kind}" in text for text in texts)
    assert_allclose(found, clean_answer(INDEX_DOORS[door], n_lost), rtol=1e-4 if n_lost else 0.1)


@pytest.mark.parametrize(
    ("fault", "door"),
    [
        (fault, door)
        for fault in REFUSED_PRICES.values()
        for door in [*PRICE_DOORS.values(), episode]
    ]
    + [(fault, door) for fault in REFUSED_INDEXES.values() for door in INDEX_DOORS.values()],
)
def test_what_could_be_real_is_refused_at_every_door_and_its_way_on_works(fault, door):
    spoil, cause, trust = fault
    with pytest.raises(ValueError, match=f"{cause}.*--trust {trust}"):
        door(spoil(CLOSES))
    with said() as texts:
        assert np.all(np.isfinite(door(spoil(CLOSES), trust=trust)))
    assert not any("Left out" in text or "Repaired" in text for text in texts)


def by_date(table, column):
    return table.groupby("date")[column].first()


JUDGES = {
    "backtest_risk": lambda X: by_date(
        backtest_risk(EWMAVolatility(), X[["SPY"]], CV_OF_DAYS).forecasts, "return"
    ),
    "backtest_covariance": lambda X: by_date(
        backtest_covariance(LedoitWolf(), X, CV_OF_DAYS).forecasts, "equal_weight_return"
    ),
}
CV_OF_DAYS = RollingOriginSplit(95, horizon=1)


@pytest.mark.parametrize("judge", JUDGES)
@pytest.mark.parametrize("fault", [*OF_PRICES, *REFUSED_PRICES])
def test_a_backtest_of_risk_scores_only_real_returns(fault, judge):
    spoil, *_ = (OF_PRICES | REFUSED_PRICES)[fault]
    X = returns_of(spoil(CLOSES))
    with said():
        found = JUDGES[judge](X).dropna()
    real = returns_of(CLOSES).loc[found.index]
    assert len(found) >= 60
    if judge == "backtest_risk":
        is_real = np.isclose(found, real["SPY"])
    else:  # a row is scored on the series that have a return
        is_real = np.isclose(found, [real.mean(axis=1), real["QQQ"], real["QQQ"] / 2]).any(axis=0)
    # The close after one that is unknown has the move of both days.
    assert (~is_real).sum() == (fault == "another's price")


@pytest.mark.parametrize("fault", OF_PRICES)
def test_a_models_own_score_takes_only_real_returns(fault):
    spoil, *_ = OF_PRICES[fault]

    def judged(closes):
        X = returns_of(closes)
        model = skdfm.DFVCMVolatility().fit(X[:"2018-04"])
        return model.score(X["2018-05":])

    with said():
        assert judged(spoil(CLOSES)) == pytest.approx(judged(CLOSES), rel=0.1)


@pytest.mark.parametrize("wrap", [lambda model: model, make_pipeline], ids=["bare", "pipeline"])
@pytest.mark.parametrize("fault", [*OF_INDEXES, "change of unit"])
def test_a_false_close_is_no_origin_and_no_outcome_of_a_backtest(fault, wrap):
    spoil, *_ = (REFUSED_INDEXES | OF_INDEXES)[fault]
    closes = spoil(CLOSES)
    models = {"har": wrap(skdfm.HARForecaster()), "flat": skdfm.FlatForecaster()}
    cv = RollingOriginSplit(55, horizon=2)
    with said() as texts:
        table = backtest(models, returns_of(closes), closes[["VIX"]][1:], cv).forecasts
    assert "Left out: VIX" in texts[0]
    assert_allclose(table["actual"], CLOSES["VIX"][table["date"]])
    assert_allclose(table["flat"], CLOSES["VIX"][table["origin"]])
    (n_rows,) = set(table["model"].value_counts())
    assert n_rows >= 50


@pytest.mark.parametrize("n_origins", [1, 8])
@pytest.mark.parametrize("fault", ["bad last print", "earlier bad print", "frozen end"])
def test_a_scorer_scores_what_a_backtest_does(fault, n_origins):
    closes = OF_INDEXES[fault][0](CLOSES)
    X = returns_of(closes)
    y = closes[["VIX"]][1:]
    cv = RollingOriginSplit(1, horizon=5, n_origins=n_origins)
    ((train, test),) = cv.split(X)
    model = skdfm.HARForecaster().fit(X.iloc[train], y.iloc[train])
    with said():
        table = backtest(model, X, y, cv).forecasts
        found = cv.scorer()(model, X.iloc[test], y.iloc[test])
        own_score = model.score(X.iloc[test[:5]], y.iloc[test[:5]])
    gains = (table["flat"] - table["actual"]) ** 2 - (table["forecast"] - table["actual"]) ** 2
    assert found == pytest.approx(gains.groupby(table["step"]).mean().mean())
    assert own_score == pytest.approx(gains[table["origin"] == table["origin"][0]].mean())


@pytest.mark.parametrize("fault", [*OF_INDEXES, "change of unit"])
def test_track_scores_only_real_closes(fault, tmp_path):
    log = tmp_path / "log.csv"
    command("forecast", CLOSES[:-23], "--model=flat", f"--log={log}")
    command("forecast", CLOSES[:-55], "--model=flat", f"--log={log}")
    command("forecast", CLOSES[:-12], "--model=flat", f"--log={log}")
    with said() as texts:
        table = command("track", (REFUSED_INDEXES | OF_INDEXES)[fault][0](CLOSES), str(log))
    is_said = any("Left out" in text and "VIX" in text for text in texts)
    assert is_said or fault == "hole"  # which lies before the logged forecasts
    scored = table.dropna(subset="actual")
    assert len(scored) >= 30
    assert_allclose(scored["actual"], CLOSES["VIX"][scored["date"]])
