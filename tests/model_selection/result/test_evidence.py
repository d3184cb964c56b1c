import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.fft import dct
from scipy.stats import t
from sklearn.metrics import mean_pinball_loss

from examples.panels import vix_since_1990
from skdfm import (
    FlatForecaster,
    HARForecaster,
    MeanForecaster,
    QuantileForecaster,
    RollingOriginSplit,
    backtest,
)
from skdfm.model_selection import BacktestResult
from skdfm.model_selection._compare import compare_losses

MODELS = {"same": FlatForecaster(), "mean": MeanForecaster(), "twin": MeanForecaster()}


@pytest.fixture
def result(y):
    return backtest(MODELS, None, y, RollingOriginSplit(100, horizon=10, stride=2))


def cosine_statistic(differences, n_terms):
    """By SciPy's discrete cosine transform."""
    projections = dct(differences, norm="ortho")[1 : n_terms + 1]
    return differences.mean() / np.sqrt(np.mean(projections**2) / len(differences))


# The origins lie 2 rows apart, so 10 neighbours share step 20's outcome.
@pytest.mark.parametrize(("step", "n_terms"), [(1, 8), (10, 8), (13, 7), (20, 5)])
def test_diebold_mariano_uses_the_cosines_that_the_overlap_allows(y, step, n_terms):
    result = backtest(MODELS, None, y, RollingOriginSplit(100, horizon=20, stride=2))
    rows = result.forecasts.query("model == 'mean' and series == 'index1' and step == @step")
    differences = (rows.actual - rows.forecast).abs() - (rows.actual - rows.flat).abs()
    statistic = cosine_statistic(differences.to_numpy(), n_terms)

    comparison = result.compare(step, "index1", "mae")
    assert comparison.degrees_of_freedom == n_terms
    assert comparison.table.loc["mean", "statistic"] == pytest.approx(statistic)
    assert comparison.statistic.loc["flat", "mean"] == pytest.approx(-statistic)
    assert comparison.table.loc["mean", "pvalue"] == pytest.approx(
        2 * t.sf(abs(statistic), n_terms)
    )


def test_any_model_may_be_the_benchmark(result):
    against_flat = result.compare().table
    against_mean = result.compare(benchmark="mean").table
    assert against_mean["verdict"].tolist() == [
        "better",
        "no difference",
        "no difference",
        "better",
    ]
    statistic = against_mean.loc["flat", "statistic"]
    assert statistic == pytest.approx(-against_flat.loc["mean", "statistic"])
    with pytest.raises(ValueError, match=r"`benchmark` must be one of \['same', 'mean'"):
        result.compare(benchmark="har")


def test_identical_forecasts_do_not_differ_and_share_their_place_in_the_set(result):
    comparison = result.compare()
    assert comparison.table["verdict"].tolist() == [
        "no difference",
        "worse",
        "worse",
        "no difference",
    ]
    assert comparison.pvalue.loc["mean", "twin"] == 1
    assert comparison.confidence_set == ["same", "flat"]
    assert comparison.table.equals(result.compare().table)
    assert_allclose(comparison.table["loss"][:3], result.relative_loss(by="step").loc[1])


def test_flat_alone_and_a_constant_difference(y):
    alone = backtest({"flat": FlatForecaster()}, None, y, RollingOriginSplit(20)).compare()
    assert alone.confidence_set == ["flat"]
    losses = pd.DataFrame({"a": y["index0"], "b": y["index0"] + 1})
    comparison = compare_losses(losses, "b", 1, 0.1, 0, "less")
    assert comparison.confidence_set == ["a"]
    assert comparison.pvalue.to_numpy().tolist() == [[1, 0], [1, 1]]


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_losses_unit_changes_no_test(y, unit):
    expected = compare_losses(y, "index0", 1, 0.1, 0).table.drop(columns="loss")
    table = compare_losses(unit * y, "index0", 1, 0.1, 0).table.drop(columns="loss")
    pd.testing.assert_frame_equal(table, expected)


def test_series_keep_the_users_order_and_steps_ascend(y):
    table = backtest(MODELS, None, y.iloc[:, ::-1], RollingOriginSplit(5, horizon=3)).forecasts
    first_lacks_step_one = table.query("series != 'index2' or step > 1")
    result = BacktestResult.from_frame(first_lacks_step_one)
    assert result.score(by="series").index.tolist() == ["index2", "index1", "index0"]
    assert result.score(by="step").index.tolist() == [1, 2, 3]


@pytest.mark.parametrize("unit", [1, 1e-3])
def test_a_deviation_needs_two_changes(unit):
    levels = unit * np.array([10.0, 20, 10, 11, 30, 6])
    result = backtest({"m": MeanForecaster(2)}, None, levels, RollingOriginSplit(4, horizon=1))
    positions = result.timing("size", deviation_window=2).positions["m", 0]
    assert_allclose(positions[:2], [0, 5 / np.std([10, -10], ddof=1) / 2])


def test_bad_comparisons(result, y):
    with pytest.raises(ValueError, match="`step` must be one of"):
        result.compare(11)
    with pytest.raises(ValueError, match="`series` must be among"):
        result.compare(series="VIX")
    with pytest.raises(ValueError, match="needs 8 origins; got 5"):
        backtest(MODELS, None, y, RollingOriginSplit(5)).compare()
    with pytest.raises(ValueError, match="Wrap one in QuantileForecaster"):
        result.coverage()


def test_coverage_agrees_with_the_table(y):
    model = QuantileForecaster(FlatForecaster(), quantiles=[0.8])
    result = backtest({"band": model, **MODELS}, None, y, RollingOriginSplit(30, horizon=2))
    rows = result.forecasts.query("model == 'band' and step == 2")
    loss = mean_pinball_loss(rows.actual, rows["q0.8"], alpha=0.8)
    assert_allclose(result.coverage().loc["band", 2], [(rows.actual <= rows["q0.8"]).mean(), loss])
    assert_allclose(result.coverage(by=None).loc["band"], result.coverage().mean())


def test_timing_by_hand():
    levels = [10.0, 20, 10, 10, 12, 6]
    result = backtest({"m": MeanForecaster(2)}, None, levels, RollingOriginSplit(4, horizon=1))
    timing = result.timing(cost=0.01)
    assert timing.positions["m", 0].tolist() == [-1, 1, 0, 0]  # the last signal is too weak
    returns = np.array([0.5 - 0.01, -0.02, -0.01, 0])
    assert_allclose(timing.returns["m"], returns)
    sharpe = np.sqrt(252) * returns.mean() / returns.std(ddof=1)
    assert_allclose(timing.table.loc["m"], [sharpe, 0.5, 0.5, 1])
    changes = np.log([0.75, 1.5])
    sizes = result.timing("size").positions["m", 0]
    assert_allclose(sizes[:2], [-0.5, changes[1] / np.sqrt(np.mean(changes**2)) / 2])


def test_a_single_trade_that_gains_is_a_hit_rate_of_one():
    levels = [10.0, 20, 10, 11, 11]
    result = backtest({"m": MeanForecaster(2)}, None, levels, RollingOriginSplit(3, horizon=1))
    timing = result.timing(threshold=1.1)
    assert timing.positions["m", 0].tolist() == [0, 1, 0]
    assert timing.table.loc["m", "hit_rate"] == 1


def test_positions_stay_within_one_and_need_no_unit(result, y):
    positions = result.timing("size", deviation_window=2).positions["mean"]
    assert (positions.min(axis=None), positions.max(axis=None)) == (-1, 1)
    small = backtest(MODELS, None, y / 1e3, RollingOriginSplit(100, horizon=10, stride=2))
    assert_allclose(small.timing("size").positions, result.timing("size").positions)


def test_indexes_are_traded_in_equal_parts(result):
    alone = [result.timing(step=2, series=name, cost=0.01) for name in result.series]
    together = result.timing(step=2, cost=0.01)
    assert_allclose(together.returns, sum(timing.returns for timing in alone) / 3)
    shares = ["active", "turnover"]
    assert_allclose(together.table[shares], sum(timing.table[shares] for timing in alone) / 3)


def test_timing_uses_the_past_only_and_never_overlaps(result, y):
    y.iloc[200:] *= 2
    changed = backtest(MODELS, None, y, RollingOriginSplit(100, horizon=10, stride=2))
    for rule in ("sign", "size"):
        before, after = (
            r.timing(rule, step=3).positions[: y.index[199]] for r in (result, changed)
        )
        assert before.equals(after)
    timing = result.timing(step=3, threshold=0)
    assert len(timing.returns) == 50
    assert timing.table.loc["mean", "turnover"] == pytest.approx(2 - 1 / 50)  # opened and closed
    assert not timing.table.loc["same"].any()


@pytest.mark.parametrize(("step", "rows_apart"), [(2, 2), (3, 4), (10, 10)])
def test_the_sharpe_ratio_counts_the_holding_periods_in_a_year(result, step, rows_apart):
    for periods_per_year, rows_a_year in [(None, 252), (365, 365)]:
        timing = result.timing(step=step, periods_per_year=periods_per_year)
        returns = timing.returns["mean"]
        expected = np.sqrt(rows_a_year / rows_apart) * returns.mean() / returns.std()
        assert timing.table.loc["mean", "sharpe"] == pytest.approx(expected)


def test_a_threshold_on_the_deviation_of_actual_changes(result, y):
    timing = result.timing(step=2, series="index1", threshold=1.5, deviation_window=30)
    rows = result.forecasts.query("model == 'mean' and series == 'index1' and step == 2")
    expected = []
    for row in rows.itertuples():
        deviation = y.loc[: row.origin, "index1"].diff(2)[-30:].std()
        change = row.forecast - row.flat
        expected.append(np.sign(change) * (abs(change) > 1.5 * deviation))
    assert set(expected) == {-1, 0, 1}
    assert timing.positions["mean", "index1"].tolist() == expected


def test_har_trades_about_as_seldom_as_in_the_thesis(shared):
    model = HARForecaster(window=300, max_horizon=1)
    result = backtest(model, None, vix_since_1990().y, RollingOriginSplit(252, horizon=1))
    active = result.timing(deviation_window=300).table["active"].item()
    assert active == pytest.approx(0.028, abs=0.01)
