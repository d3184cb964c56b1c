import io
import pickle
import sys
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from examples.panels import WEEKLY_CV
from skdfm import (
    FlatForecaster,
    LogReturns,
    MeanForecaster,
    PooledHARForecaster,
    QuantileForecaster,
    RegressionForecaster,
    RollingOriginSplit,
    VolIndexForecaster,
    backtest,
)
from skdfm._core.wrapped import unwrap
from skdfm.exceptions import DataWarning
from skdfm.factor_model import PAPER_SETTINGS
from skdfm.metrics import flat_score
from tests.forecasting.models import FORECASTERS, SMALL
from tests.rounding import assert_same_table

QAR = FORECASTERS["paper qar"]
CV = RollingOriginSplit(7, horizon=4, stride=2)


def as_array(result, column="forecast"):
    """Origins × steps × series."""
    table = result.forecasts.pivot(index=["origin", "step"], columns="series", values=column)
    return table.to_numpy().reshape(result.forecasts["origin"].nunique(), -1, table.shape[1])


def by_hand(model, X, y, cv):
    forecasts = []
    for train, test in cv.split(X):
        fitted = unwrap(clone(model).fit(X.iloc[train], y.iloc[train])).forecaster
        forecasts.append(fitted.forecast(test[-1] - train[-1]).loc[test - train[-1]])
    return np.array(forecasts)


class Failing(FlatForecaster):
    def __init__(self, error=ValueError):
        self.error = error

    def fit(self, X, y):
        if len(y) == 250:
            raise self.error("no luck")
        return super().fit(X, 2 * y)


@pytest.mark.slow
@pytest.mark.parametrize("name", FORECASTERS)
@pytest.mark.parametrize(
    "cv",
    [
        RollingOriginSplit(3, horizon=4, stride=3),
        TimeSeriesSplit(2, test_size=3, gap=2, max_train_size=200),
    ],
    ids=["expanding", "sliding with a gap"],
)
@pytest.mark.filterwarnings("ignore:Origins before")
def test_the_result_equals_a_clone_at_each_origin(name, cv, X, y):
    model, y = FORECASTERS[name], y.iloc[:, :2]
    assert_allclose(as_array(backtest(model, X, y, cv)), by_hand(model, X, y, cv), rtol=1e-9)


@pytest.mark.parametrize("window", [None, 1, 40])
def test_a_window_holds_exactly_its_rows(y, window):
    table = backtest(MeanForecaster(), None, y, RollingOriginSplit(3, horizon=2, window=window))
    means = y["index0"].rolling(window or len(y), min_periods=1).mean()
    assert_allclose(as_array(table)[:, 0, 0], means[255:258])


def test_folds_may_come_in_any_order_with_steps_of_their_own():
    levels = np.arange(1.0, 11)
    folds = [([3, 4], [9, 6]), ([0], [1])]
    result = backtest(MeanForecaster(), None, levels, folds)
    columns = ["origin", "step", "date", "forecast", "flat", "actual"]
    assert result.forecasts[columns].to_numpy().tolist() == [
        [0, 1, 1, 1, 1, 2],
        [4, 2, 6, 4.5, 5, 7],
        [4, 5, 9, 4.5, 5, 10],
    ]
    assert result.score("mae").iloc[:, 0].to_dict() == {1: 0, 2: -0.5, 5: -0.5}


@pytest.mark.parametrize(
    ("folds", "message"),
    [
        ([], "has no folds"),
        ([([], [3])], "consecutive rows"),
        ([([0, 1], [])], "consecutive rows"),
        ([([0, 1, 3], [4])], "consecutive rows"),
        ([([0, 1, 2], [2, 3])], "test on later ones"),
        ([([-1, 0, 1], [2])], "outside the 10 rows"),
        ([([0, 1], [2, 10])], "outside the 10 rows"),
        ([([0, 1], [2]), ([1], [3]), ([5, 6], [7])], "the same origin"),
    ],
)
def test_bad_folds(folds, message):
    with pytest.raises(ValueError, match=message):
        backtest(FlatForecaster(), None, np.arange(1.0, 11), folds)


def test_pipelines_and_searches_fit_inside_each_window(X, y):
    prices, cv = np.exp(X.cumsum()), RollingOriginSplit(3, horizon=2, stride=9)
    grid = {"volindexforecaster__n_factors": [1, 4]}
    search = GridSearchCV(make_pipeline(LogReturns(), QAR), grid, cv=RollingOriginSplit(2))
    result = backtest(search, prices, y, cv)
    assert_allclose(as_array(result), by_hand(search, prices, y, cv))
    assert list(result.summary().index) == ["VolIndexForecaster"]


def test_changing_the_future_changes_no_forecast(X, y):
    before = as_array(backtest(QAR, X, y, CV))
    X.iloc[250:], y.iloc[250:] = -3 * X.iloc[250:], 1.5 * y.iloc[250:]
    after = as_array(backtest(QAR, X, y, CV))
    assert_array_equal(after[:4], before[:4])
    assert not np.allclose(after[4], before[4])


@pytest.mark.slow
@pytest.mark.parametrize("dated", [True, False])
def test_refit_moves_the_origin_in_between_and_n_jobs_changes_nothing(X, y, dated):
    model = clone(QAR).fit(X[:250], y[:250]).update(X[250:254], y[250:254], refit=False)
    prices = np.exp(X.cumsum())
    if not dated:
        X, y, prices = X.to_numpy(), y.to_numpy(), prices.to_numpy()
    serial = backtest(QAR, X, y, CV, refit=3)
    assert_allclose(as_array(serial)[5], model.forecast(4))
    assert_same_table(backtest(QAR, X, y, CV, refit=3, n_jobs=2).forecasts, serial.forecasts)
    piped = backtest(make_pipeline(LogReturns(), QAR), prices, y, CV, refit=3)
    assert_allclose(as_array(piped), as_array(serial))


def test_the_long_table(X, y):
    X, y = X.tz_localize("Europe/Paris"), y.tz_localize("Europe/Paris")
    table = backtest({"flat": FlatForecaster(), "qar": QAR}, X, y, CV).forecasts
    assert " ".join(table.columns) == "model series origin step date forecast flat actual"
    assert len(table) == 2 * 3 * 7 * 4
    last = table.iloc[-1]
    assert last.iloc[:5].tolist() == ["qar", "index2", y.index[-5], 4, y.index[-1]]
    assert (last["flat"], last["actual"]) == (y.iloc[-5, 2], y.iloc[-1, 2])


def test_pooled_folds_give_each_of_their_origins_once(y):
    cv = RollingOriginSplit(2, horizon=3, n_origins=4, stride=2)
    table = backtest(FlatForecaster(), None, y.to_numpy(), cv).forecasts
    assert table["origin"].unique().tolist() == list(range(251, 257))
    assert table["step"].max() == 3


def test_scores_agree_with_the_table(X, y):
    result = pickle.loads(pickle.dumps(backtest({"qar": QAR}, X, y, CV)))
    actual, forecast, flat = (as_array(result, name) for name in ("actual", "forecast", "flat"))
    expected = flat_score(actual[:, 2], forecast[:, 2], flat[:, 2], "r2")
    assert result.score("r2").loc[3, "qar"] == pytest.approx(expected)
    assert result.score(by=None)["qar"] == -result.score(by=None, paper_sign=True)["qar"]
    ratios = ((actual - forecast) ** 2).mean(axis=0) / ((actual - flat) ** 2).mean(axis=0)
    assert_allclose(result.relative_loss(by="series")["qar"], ratios.mean(axis=0))
    assert_allclose(result.relative_loss(by=["series", "step"])["qar"], ratios.T.ravel())
    summary = result.summary().loc["qar"]
    assert summary["relative_mse"] == pytest.approx(ratios.mean())
    assert summary["won"] == pytest.approx((ratios < 1).mean())
    assert summary["mae"] == pytest.approx(np.abs(actual - forecast).mean())
    assert summary["r2"] == pytest.approx(r2_score(actual.reshape(7, -1), forecast.reshape(7, -1)))
    assert summary["direction"] == pytest.approx(((forecast > flat) == (actual > flat)).mean())
    with pytest.raises(ValueError, match="not a loss"):
        result.relative_loss("r2")
    with pytest.raises(ValueError, match="`by` must be"):
        result.score(by="origin")


def test_one_origin_and_an_index_that_stands_still_give_no_nan(X, y):
    y.iloc[-5:, 0] = 20.0
    result = backtest(QAR, X, y, RollingOriginSplit(1, horizon=4), trust="index0")
    with pytest.warns(UserWarning, match="flat forecast has no error for.*'index0'"):
        assert np.isfinite(result.summary()).all(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize("n_jobs", [None, 2])
def test_an_error_names_its_model_and_origin_or_becomes_flat(X, y, n_jobs):
    with pytest.raises(ValueError, match="Model 'bad' failed at origin 2000-12-15: no luck"):
        backtest({"bad": Failing()}, X, y, CV, n_jobs=n_jobs)
    with pytest.warns(DataWarning, match="'bad' failed at 1 of 7 origins.*2000-12-15.*no luck"):
        result = backtest({"bad": Failing()}, X, y, CV, n_jobs=n_jobs, on_error="flat")
    assert result.summary()["failures"].tolist() == [1]
    assert result.failures.values.tolist() == [["bad", y.index[249], "ValueError: no luck"]]
    assert (as_array(result) / as_array(result, "flat"))[:, 0, 0].tolist() == [2, 2, 2, 1, 2, 2, 2]


def test_an_infinite_return_fails_only_the_origins_that_read_it(X, y):
    X.iloc[187, 5] = np.inf  # the model reads 66 rows
    with pytest.warns(DataWarning, match="failed at 5 of 7 origins"):
        result = backtest(QAR, X, y, CV, on_error="flat")
    assert result.failures["origin"].tolist() == list(y.index[243:253:2])


@pytest.mark.parametrize(
    "model",
    [
        PooledHARForecaster(ridge=-1),
        make_pipeline(PooledHARForecaster(ridge=-1)),
        QuantileForecaster(make_pipeline(PooledHARForecaster(ridge=-1))),
        GridSearchCV(PooledHARForecaster(), {"ridge": [-1]}, cv=RollingOriginSplit(2)),
        RegressionForecaster(Ridge(alpha=-1)),
        VolIndexForecaster(underlyings={"index0": "SPX"}),
    ],
)
def test_a_bad_setting_is_never_scored_as_flat(model, X, y):
    with pytest.raises(
        ValueError, match="`ridge` must be|'alpha' parameter|`underlyings`|well-known"
    ):
        backtest(model, X, y, CV, on_error="flat")


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_other_joblib_backends_give_the_same(X, y, backend):
    with joblib.parallel_config(backend=backend):
        result = backtest(QAR, X, y, CV, n_jobs=2)
    assert_same_table(result.forecasts, backtest(QAR, X, y, CV).forecasts)


def test_each_model_may_have_a_refit_of_its_own(X, y):
    table = backtest({"often": QAR, "seldom": QAR}, X, y, CV, refit={"seldom": 3}).forecasts
    for name, refit in [("often", 1), ("seldom", 3)]:
        expected = backtest(QAR, X, y, CV, refit=refit).forecasts["forecast"]
        assert_array_equal(table.loc[table["model"] == name, "forecast"], expected)
    with pytest.raises(ValueError, match="`refit` names 'other'"):
        backtest(QAR, X, y, CV, refit={"other": 2})


def test_the_result_says_what_was_tested_in_members_and_in_html(X, y):
    result = backtest({"<qar>": QAR, "flat": FlatForecaster()}, X, y, CV)
    assert result.models.tolist() == ["<qar>", "flat"]
    assert result.series.tolist() == y.columns.tolist()
    assert result.origins.tolist() == y.index[243:256:2].tolist()
    assert result.steps.tolist() == [1, 2, 3, 4]
    html = result._repr_html_()
    assert "3 series, 7 origins from 2000-12-07 to 2000-12-25, 4 steps" in html
    assert f"<td>{result.relative_loss()['<qar>']:.3f}</td>" in html
    assert "&lt;qar&gt;" in html
    assert "<qar>" not in html
    y.iloc[240:] = 20.0
    assert "flat forecast has no error" in backtest(QAR, X, y, CV, trust=True)._repr_html_()


def test_each_models_seconds_are_its_own(y, monkeypatch):
    clock = SimpleNamespace(perf_counter=iter([10.0, 12.0, 20.0, 25.0]).__next__)
    monkeypatch.setattr("skdfm.model_selection._runs.time", clock)
    result = backtest({"flat": FlatForecaster(), "mean": MeanForecaster()}, None, y, CV)
    assert result.summary()["seconds"].to_dict() == {"flat": 2, "mean": 5}


def test_ctrl_c_is_never_swallowed(X, y):
    with pytest.raises(KeyboardInterrupt):
        backtest(Failing(KeyboardInterrupt), X, y, CV, on_error="flat", progress=True)


@pytest.mark.slow
@pytest.mark.parametrize("n_jobs", [None, 2])
def test_a_warning_is_said_once(X, y, n_jobs):
    with pytest.warns(UserWarning, match="is constant") as caught:
        backtest(QAR, X.assign(asset0=0.0), y, CV, n_jobs=n_jobs)
    assert len(caught) == 1


def test_progress_is_shown_only_to_someone_watching(y, capsys, monkeypatch):
    backtest(FlatForecaster(), None, y, CV)
    assert capsys.readouterr() == ("", "")
    backtest(FlatForecaster(), None, y, CV, progress=True, n_jobs=2)
    assert "7/7" in capsys.readouterr().err

    import tqdm

    terminal, real = io.StringIO(), tqdm.tqdm
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(tqdm, "tqdm", lambda **options: real(**{**options, "delay": 0}))
    backtest(FlatForecaster(), None, y, CV)
    assert "0/7" in terminal.getvalue()


def test_the_walk_does_no_pandas_work(X, y):
    def count_calls(n_origins):
        calls = []
        sys.setprofile(lambda frame, *_: calls.append("pandas" in frame.f_code.co_filename))
        try:
            backtest(VolIndexForecaster("average", **SMALL), X, y, RollingOriginSplit(n_origins))
        finally:
            sys.setprofile(None)
        return sum(calls)

    count_calls(2)
    assert count_calls(12) == count_calls(2)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"cv": KFold(3)}, ValueError, "sees its own future.*RollingOriginSplit"),
        ({"cv": 5}, ValueError, "must be a splitter"),
        ({"models": Ridge()}, TypeError, "Ridge is not a forecaster"),
        ({"models": {}}, ValueError, "dict of them"),
        ({"refit": 0}, ValueError, "`refit` must be at least 1"),
        ({"n_jobs": 0}, ValueError, "`n_jobs` must be"),
        ({"y": pd.DataFrame({"a": 1.0, "b": [np.nan] * 259 + [1.0]})}, ValueError, "first origin"),
    ],
)
def test_bad_arguments(X, y, change, error, message):
    with pytest.raises(error, match=message):
        backtest(**{"models": QAR, "X": X, "y": y, "cv": CV, **change})


@pytest.mark.parametrize(("radius", "expected"), [(None, [1.18, 1.36]), (0.99, [1.04, 1.30])])
def test_the_papers_uvf_and_qar_lose_to_flat_on_lings_data(weekly, radius, expected):
    settings = {**PAPER_SETTINGS, "max_radius": radius}
    models = {method: VolIndexForecaster(method, **settings) for method in ("uvf", "qar")}
    result = backtest(models, weekly.X, weekly.y, WEEKLY_CV)
    assert_allclose(result.relative_loss(), expected, atol=0.02, rtol=0)
