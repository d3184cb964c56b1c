import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import multivariate_normal, norm
from sklearn.base import clone
from sklearn.covariance import EmpiricalCovariance, LedoitWolf
from sklearn.decomposition import PCA
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, KFold, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from examples import panels
from skdfm import AdaptiveCovariance, DFVCMVolatility, HARForecaster, LogReturns, RollingOriginSplit
from skdfm.covariance import backtest_covariance
from skdfm.exceptions import DataWarning, NotEnoughDataError
from tests.rounding import assert_same_table

CV = RollingOriginSplit(12, horizon=5, stride=5)
MODELS = {
    "adaptive": AdaptiveCovariance(reversion_half_life=2),
    "factors": DFVCMVolatility(3, 2, 1, 2, window=52, variances="paper"),
    "shrunk": LedoitWolf(),
}
SEARCH = GridSearchCV(
    AdaptiveCovariance(), {"fast_half_life": [3, 30]}, cv=RollingOriginSplit(2, horizon=5)
)


class Fixed:
    """A plain class that says what it was told to."""

    def __init__(self, covariance):
        self.covariance = covariance

    def fit(self, X):
        self.covariance_ = self.covariance


def by_hand(model, X, cv, per_year=252):
    rows = []
    portfolios = []
    for train, test in cv.split(X):
        model.fit(X.iloc[train])
        steps = test - train[-1]
        if isinstance(model, LedoitWolf):
            matrices = [model.covariance_] * len(test)
        else:
            matrices = model.forecast_covariance(steps[-1])[steps - 1]
        safest = np.linalg.inv(np.mean(matrices, axis=0)).sum(axis=1)
        safest /= safest.sum()
        portfolios.append(safest)
        for returns, matrix in zip(X.to_numpy()[test], matrices, strict=True):
            variances = matrix.diagonal()
            rows.append(
                {
                    "density": multivariate_normal(cov=matrix).logpdf(returns),
                    "qlike": np.mean(np.log(variances) + returns**2 / variances),
                    "equal": returns.mean() / np.sqrt(matrix.mean()),
                    "safest": safest @ returns / np.sqrt(safest @ matrix @ safest),
                    "earned": safest @ returns,
                }
            )
    rows = pd.DataFrame(rows)
    return {
        "log_likelihood": rows["density"].mean(),
        "qlike": rows["qlike"].mean(),
        "equal_weight_bias": (rows["equal"] ** 2).mean() ** 0.5,
        "min_variance_bias": (rows["safest"] ** 2).mean() ** 0.5,
        "min_variance_volatility": rows["earned"].std() * per_year**0.5,
        "min_variance_turnover": pd.DataFrame(portfolios).diff()[1:].abs().sum(axis=1).mean(),
        "var_1_breaches": (norm.cdf(rows["equal"]) < 0.01).mean(),
        "var_5_breaches": (norm.cdf(rows["equal"]) < 0.05).mean(),
    }


def scores(result):
    return result.summary().drop(columns="seconds")


@pytest.mark.parametrize(
    "cv",
    [CV, RollingOriginSplit(9, horizon=4, window=80), TimeSeriesSplit(6, test_size=10, gap=3)],
    ids=["expanding", "sliding", "gap"],
)
@pytest.mark.filterwarnings("ignore:A forecast variance grows")
def test_the_summary_equals_a_loop_by_hand(X, cv):
    X.iloc[[-3, -9, -14]] = [[-0.06], [-0.02], [0.05]]  # so that the value at risk is broken
    summary = scores(backtest_covariance(MODELS, X, cv))
    assert not any(hasattr(model, "n_features_in_") for model in MODELS.values())
    assert summary["var_1_breaches"].any()
    for name, model in MODELS.items():
        expected = by_hand(clone(model), X, cv)
        assert summary.loc[name].to_dict() == pytest.approx(expected)


def test_the_true_matrix_is_calibrated_and_a_quarter_of_it_is_not():
    truth = 1e-4 * (0.3 + 0.7 * np.eye(4))
    returns = np.random.default_rng(0).multivariate_normal(np.zeros(4), truth, 20_020)
    models = {"true": Fixed(truth), "quarter": Fixed(truth / 4)}
    result = backtest_covariance(models, returns, RollingOriginSplit(40, horizon=500, stride=500))
    true, quarter = result.summary().to_dict("records")
    assert true["log_likelihood"] == pytest.approx(-multivariate_normal(cov=truth).entropy(), 0.01)
    assert [true["equal_weight_bias"], quarter["min_variance_bias"]] == pytest.approx([1, 2], 0.02)
    for name, chance in (("var_1_breaches", 0.01), ("var_5_breaches", 0.05)):
        assert true[name] == pytest.approx(chance, abs=3 * np.sqrt(chance / 20_000))
    assert true["min_variance_volatility"] == pytest.approx(np.sqrt(252 * truth.mean()), 0.02)

    for metric in ("log_likelihood", "qlike"):
        assert result.compare(metric).table["verdict"].tolist() == ["no difference", "worse"]
        assert result.compare(metric).confidence_set == ["true"]
    assert result.compare(benchmark="quarter").table.loc["true", "verdict"] == "better"
    assert result.compare().table.loc["true", "loss"] == pytest.approx(-true["log_likelihood"])
    same_weights = result.compare("min_variance").table
    assert same_weights["pvalue"].tolist() == [1, 1]
    assert_allclose(same_weights["loss"], 252 * truth.mean(), rtol=0.04)
    with pytest.raises(ValueError, match="`benchmark` must be one of"):
        result.compare(benchmark="flat")


def test_the_tests_allow_for_origins_that_share_outcomes(X):
    models = {"wide": Fixed(np.eye(12)), "narrow": Fixed(1e-4 * np.eye(12))}
    apart = backtest_covariance(models, X, RollingOriginSplit(60, horizon=4, stride=4))
    overlapping = backtest_covariance(models, X, RollingOriginSplit(60, horizon=10))
    assert apart.compare().degrees_of_freedom == 6
    assert overlapping.compare().degrees_of_freedom == 3


def test_the_tables_are_labelled(X):
    result = backtest_covariance(LedoitWolf(), X, CV)
    assert repr(result).endswith("['LedoitWolf']: 12 series, 12 origins, 5 steps>")
    last = result.forecasts.iloc[-1]
    assert last[:4].tolist() == ["LedoitWolf", X.index[-6], 5, X.index[-1]]
    assert last["equal_weight_return"] == pytest.approx(X.iloc[-1].mean())
    weights = result.weights.loc["LedoitWolf", X.index[-6]]
    assert last["min_variance_return"] == pytest.approx(weights @ X.iloc[-1])
    alike = backtest_covariance(LedoitWolf(), X.set_axis(["day"] * len(X)), CV)
    assert alike.origins.tolist() == list(range(199, 255, 5))


def test_arrays_and_polars_give_the_same_and_weeks_are_annualised_as_weeks(X):
    X.index = pd.date_range("2000-01-07", periods=len(X), freq="W", name="date")
    expected = scores(backtest_covariance(LedoitWolf(), X, CV))
    assert expected.iloc[0].to_dict() == pytest.approx(by_hand(LedoitWolf(), X, CV, per_year=52))
    on_array = backtest_covariance(LedoitWolf(), X.to_numpy(), CV, periods_per_year=52)
    assert_frame_equal(scores(on_array), expected)
    on_polars = backtest_covariance(LedoitWolf(), pl.from_pandas(X.reset_index()), CV)
    assert_frame_equal(scores(on_polars), expected)


@pytest.mark.parametrize("name", [*MODELS, "search", "pipeline"])
def test_changing_the_future_changes_no_forecast(X, name):
    model = {**MODELS, "search": SEARCH, "pipeline": make_pipeline(LogReturns(), SEARCH)}[name]
    changed = X.copy()
    changed.iloc[-15:] *= -3
    if name == "pipeline":
        X = np.exp(X.cumsum())
        changed = np.exp(changed.cumsum())
    cv = RollingOriginSplit(4, horizon=5, stride=5)
    before = backtest_covariance(model, X, cv)
    after = backtest_covariance(model, changed, cv)
    # The second origin is the last row that both share.
    assert_frame_equal(before.weights[:2], after.weights[:2], check_exact=True)
    said = ["equal_weight_volatility", "min_variance_volatility"]
    assert_frame_equal(before.forecasts[said][:10], after.forecasts[said][:10], check_exact=True)
    assert not np.allclose(before.weights[2:], after.weights[2:])


def test_a_search_forecasts_each_step_with_its_best_model(X):
    cv = RollingOriginSplit(1, horizon=5)
    best = clone(SEARCH).fit(X[:-5]).best_estimator_
    summary = backtest_covariance(SEARCH, X, cv).summary()
    assert summary.loc["AdaptiveCovariance", "log_likelihood"] == pytest.approx(best.score(X[-5:]))
    assert np.isfinite(summary).all(axis=None)


def test_a_pipeline_from_prices_is_scored_on_its_returns(X):
    X.iloc[0] = 0.0
    prices = np.exp(X.cumsum()).to_numpy()
    pipeline = make_pipeline(LogReturns(), AdaptiveCovariance())
    expected = scores(backtest_covariance(AdaptiveCovariance(), X, CV))
    assert_frame_equal(scores(backtest_covariance(pipeline, prices, CV)), expected)
    with pytest.raises(ValueError, match="looks like prices"):
        backtest_covariance(LedoitWolf(), prices, CV)


@pytest.mark.slow
def test_workers_and_the_bar_change_nothing(X, capsys):
    expected = backtest_covariance(MODELS, X, CV)
    result = backtest_covariance(MODELS, X, CV, n_jobs=2, progress=True)
    assert_same_table(result.forecasts, expected.forecasts)
    assert_same_table(result.weights, expected.weights)
    assert "36/36" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_it_runs_on_a_cluster(X, cluster):
    import distributed

    with (
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
        distributed.get_task_stream(client) as stream,
    ):
        result = backtest_covariance(MODELS, X, CV)
    assert len(stream.data) > 1
    assert_frame_equal(result.forecasts, backtest_covariance(MODELS, X, CV).forecasts)


def test_series_take_part_only_once_they_have_a_history(X):
    X.iloc[:160, 0] = np.nan  # it has 63 returns from the sixth origin on
    X["cash"] = 0.0
    with pytest.warns(DataWarning, match="At 12 of 12 origins.*every model: 'asset0', 'cash'"):
        result = backtest_covariance(AdaptiveCovariance(), X, CV)
    assert (result.weights["asset0"] != 0).tolist() == [False] * 5 + [True] * 7
    assert not result.weights["cash"].any()
    without = backtest_covariance(AdaptiveCovariance(), X.iloc[:, 1:-1], CV)
    assert_frame_equal(result.forecasts[:25], without.forecasts[:25])


@pytest.mark.parametrize("later_return", [0.0, 0.05, np.nan])
@pytest.mark.filterwarnings("ignore::skdfm.exceptions.DataWarning")
def test_the_row_after_an_origin_does_not_decide_which_series_take_part(X, later_return):
    # Up to the origin, one series never moved, and another is a return short of its 63.
    X.iloc[:-1, 0] = 0.0
    X.iloc[:-63, 1] = np.nan
    X.iloc[-1, :2] = later_return
    result = backtest_covariance(AdaptiveCovariance(), X, RollingOriginSplit(1, horizon=1))
    assert (result.weights.iloc[0] != 0).tolist() == [False, False] + [True] * 10


def test_a_series_that_stops_is_dropped_once_that_can_be_known(X):
    X.iloc[-30:, 0] = np.nan
    with pytest.warns(DataWarning) as said:
        result = backtest_covariance(AdaptiveCovariance(), X, CV)
    assert [str(warning.message)[:18] for warning in said] == [
        "At 4 of 12 origins",
        "Some returns to be",
    ]
    assert (result.weights["asset0"] != 0).tolist() == [True] * 8 + [False] * 4


def test_missing_outcomes_are_left_out_for_every_model(X):
    X = X.iloc[:, :3].copy()
    X.iloc[-1, 0] = np.nan
    X.iloc[-2] = np.nan
    matrix = 1e-4 * np.array([[1, 0.5, 0], [0.5, 2, 0.3], [0, 0.3, 3]])
    models = {"fixed": Fixed(matrix), "filled": make_pipeline(SimpleImputer(), LedoitWolf())}
    with pytest.warns(DataWarning, match="Some returns to be scored are missing"):
        table = backtest_covariance(models, X, CV).forecasts
    assert table["model"].value_counts().tolist() == [59, 59]
    last = table.iloc[58]
    known = X.iloc[-1, 1:].to_numpy()
    part = matrix[1:, 1:]
    assert last["log_likelihood"] == pytest.approx(multivariate_normal(cov=part).logpdf(known))
    variances = part.diagonal()
    assert last["qlike"] == pytest.approx(np.mean(np.log(variances) + known**2 / variances))
    assert last["equal_weight_return"] == pytest.approx(known.sum() / 3)
    assert last["equal_weight_volatility"] == pytest.approx(np.sqrt(part.sum()) / 3)


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ([LedoitWolf()], "one covariance estimator, or a dict"),
        ({}, "one covariance estimator, or a dict"),
        (LedoitWolf, "must be an estimator, such as DFVCMVolatility"),
        (HARForecaster(), "forecasts an index, and no covariance"),
        (StandardScaler(), "StandardScaler gives no covariance"),
        (FrozenEstimator(LedoitWolf().fit(np.eye(12))), "is frozen"),
        (FrozenEstimator(GridSearchCV(LedoitWolf(), {}).fit(np.eye(12))), "is frozen"),
        (make_pipeline(PCA(2), LedoitWolf()), "No step may add or drop a column"),
        (
            {"a": LedoitWolf(), "b": make_pipeline(StandardScaler(), LedoitWolf())},
            "'a' and 'b' forecast different returns",
        ),
        (Fixed(np.diag([1] * 11 + [np.nan])), "no positive variance for 'asset11'"),
        (Fixed(np.where(np.eye(12), 1, np.nan)), "hold NaN or infinity"),
        (Fixed(np.triu(np.ones((12, 12)))), "is not symmetric"),
        ({"odd": AdaptiveCovariance(slow_half_life=0)}, "'odd' failed at origin 2000-10-06: `slow"),
    ],
)
def test_bad_models_are_refused(X, models, message):
    with pytest.raises(ValueError, match=message):
        backtest_covariance(models, X, CV)


@pytest.mark.parametrize("window", [8, 12])
def test_a_singular_matrix_is_refused_even_where_rounding_would_pass_it(X, window):
    for last in range(250, 260):
        with pytest.raises(ValueError, match="not positive definite.*more rows than series"):
            cv = RollingOriginSplit(1, horizon=5, window=window)
            backtest_covariance(EmpiricalCovariance(), X[:last], cv)


def test_bad_folds_and_data_are_refused(X):
    with pytest.raises(ValueError, match="sees its own future"):
        backtest_covariance(LedoitWolf(), X, KFold(3))
    with pytest.raises(NotEnoughDataError, match="every series is constant"):
        backtest_covariance(LedoitWolf(), 0 * X, CV)
    X.iloc[-1, 2] = np.inf
    with pytest.raises(ValueError, match="infinite value in column 'asset2' on 2000-12-29"):
        backtest_covariance(LedoitWolf(), X, CV)


@pytest.mark.parametrize(
    ("name", "n_origins", "likelihood", "volatility"),
    [("weekly", 167, 196.5, 0.0115), ("funds", 107, 151, 0.0126), ("stocks", 107, 285, 0.139)],
)
@pytest.mark.benchmark
def test_it_reaches_its_marks_on_real_returns(shared, name, n_origins, likelihood, volatility):
    result = backtest_covariance(AdaptiveCovariance(), *panels.covariance_panels()[name])
    summary = result.summary().iloc[0]
    assert len(result.origins) == n_origins
    assert summary["log_likelihood"] >= likelihood
    assert summary["min_variance_volatility"] <= volatility
