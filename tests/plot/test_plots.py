import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skdfm
from skdfm import plot
from skdfm.datasets import make_panel

ODD = "_a $^$"
DATA = make_panel(200, 4, 2, random_state=0)
X, Y = DATA.X.rename(columns={"asset0": ODD}), DATA.y.rename(columns={"index0": ODD})
FACTORS = skdfm.VolIndexForecaster(n_factors=2, underlyings=[0, 1]).fit(X, Y)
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


@pytest.mark.slow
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


# The numbers that each plot draws, worked out from the data.

#: The second index two steps ahead: its outcomes, and each model's forecasts and errors.
ORIGINS = slice(-43, -3)
ACTUAL = Y["index1"].shift(-2)[ORIGINS].to_numpy()
FORECASTS = [Y["index1"].rolling(5).mean()[ORIGINS].to_numpy(), Y["index1"][ORIGINS].to_numpy()]
ERRORS = [ACTUAL - forecasts for forecasts in FORECASTS]


def heights(ax):
    return [line.get_ydata() for line in ax.lines]


def points(ax):
    return np.vstack([dots.get_offsets() for dots in ax.collections])


def mean_squares(step):
    """The mean model's and flat's, by index."""
    actual = Y.shift(-step)[ORIGINS]
    return [((actual - forecast[ORIGINS]) ** 2).mean() for forecast in (Y.rolling(5).mean(), Y)]


def test_the_fans_bands_lie_between_the_quantiles(ax):
    bands = plot.forecast_fan(BAND, 4, series="index1", ax=ax).collections
    quantiles = BAND.forecast_quantiles(4)["index1"]
    for band, edges in zip(bands, ([0.05, 0.95], [0.25, 0.75]), strict=True):
        expected = np.unique([Y["index1"].iloc[-1], *quantiles[edges].to_numpy().ravel()])
        assert_allclose(np.unique(band.get_paths()[0].vertices[:, 1]), expected)


def test_forecasts_stand_on_the_dates_that_they_were_for(ax):
    plot.forecasts_against_outcomes(RESULT, 2, series="index1", ax=ax)
    assert_allclose(heights(ax), [ACTUAL, *FORECASTS])
    for line in ax.lines:
        assert list(line.get_xdata()) == list(Y.index[-41:-1])


@pytest.mark.parametrize(("signed", "size"), [(False, np.abs), (True, np.asarray)])
def test_the_rolling_error_is_the_mean_of_the_last_origins(ax, signed, size):
    plot.rolling_error(RESULT, 2, series="index1", window=7, signed=signed, ax=ax)
    for drawn, errors in zip(heights(ax), ERRORS, strict=True):
        assert np.isnan(drawn[:6]).all()
        assert_allclose(drawn[6:], np.convolve(size(errors), np.ones(7) / 7, "valid"))


def test_errors_by_level_are_in_equal_bins_of_the_outcome(ax):
    plot.error_by_level(RESULT, 2, series="index1", bins=4, ax=ax)
    bins = np.argsort(ACTUAL).reshape(4, 10)
    for line, errors in zip(ax.lines, ERRORS, strict=True):
        assert_allclose(line.get_xdata(), ACTUAL[bins].mean(axis=1))
        assert_allclose(line.get_ydata(), np.abs(errors)[bins].mean(axis=1))


def test_each_violin_spans_its_models_errors(ax):
    *bodies, _, _, _, medians = plot.error_distribution(
        RESULT, 2, series="index1", ax=ax
    ).collections
    for body, median, errors in zip(bodies, medians.get_segments(), ERRORS, strict=True):
        outline = body.get_paths()[0].vertices[:, 1]
        assert_allclose([outline.min(), outline.max()], [errors.min(), errors.max()])
        assert_allclose(median[:, 1], np.median(errors))


def test_the_score_is_flats_error_less_the_models(ax):
    _, of_mean, of_flat = heights(plot.score_by_step(RESULT, ax=ax))
    expected = [(flat - model).mean() for model, flat in map(mean_squares, (1, 2, 3))]
    assert_allclose(of_mean, expected)
    assert_allclose(of_flat, 0)


def test_accuracy_stands_against_each_models_seconds(ax):
    ratios = [model / flat for model, flat in map(mean_squares, (1, 2, 3))]
    expected = np.column_stack([RESULT.seconds, [np.mean(ratios), 1]])
    assert_allclose(points(plot.accuracy_against_time(RESULT, ax=ax)), expected)


def test_the_sharpe_ratio_is_that_of_the_rule_and_its_options(ax):
    returns = RESULT.timing("size", cost=0.01).returns[ODD]
    sharpe = np.sqrt(252) * returns.mean() / returns.std()
    drawn = points(plot.sharpe_against_time(RESULT, "size", cost=0.01, ax=ax))
    assert_allclose(drawn, np.column_stack([RESULT.seconds, [sharpe, 0]]))


def test_the_equity_adds_up_each_positions_return(ax):
    positions = RESULT.timing().positions[ODD].to_numpy()
    returns = (Y.shift(-1) / Y - 1)[ORIGINS].to_numpy()
    of_mean, of_flat = heights(plot.timing_equity(RESULT, ax=ax))
    assert positions.any()
    assert_allclose(of_mean, (positions * returns).mean(axis=1).cumsum(), atol=1e-12)
    assert_allclose(of_flat, 0)


def test_the_matrix_shows_each_pairs_statistic_and_p_value(ax):
    comparison = RESULT.compare(2)
    plot.pairwise_tests(comparison, ax=ax)
    cells = ax.images[0].get_array()
    model, flat = mean_squares(2)
    assert cells[0, 1] == -cells[1, 0] == comparison.statistic.loc[ODD, "flat"]
    assert np.sign(cells[0, 1]) == np.sign((model - flat).mean())
    assert [text.get_text() for text in ax.texts] == [f"{comparison.pvalue.iloc[0, 1]:.2f}"] * 2


def test_attribution_stacks_outward_from_zero(ax):
    table = pd.DataFrame({"a": [1.0, -2], "b": [-3.0, -1], "c": [2.0, 4]})
    bars = plot.attribution_bars(table, ax=ax).patches
    spans = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in bars]
    assert spans == [(0, 1), (0, -2), (0, -3), (-2, -3), (1, 3), (0, 4)]


def test_attribution_is_the_models_own(ax):
    widths = [bar.get_width() for bar in plot.attribution_bars(FACTORS, ax=ax).patches]
    assert_allclose(widths, FACTORS.attribution().to_numpy().ravel("F"), atol=1e-12)


def test_the_loadings_have_a_row_for_each_factor_and_white_for_zero(ax):
    (image,) = plot.factor_loadings(FACTORS, ax=ax).images
    assert_allclose(image.get_array(), FACTORS.factors_.loadings_.T)
    assert image.get_array().shape == (2, 4)
    assert image.norm(0.0) == 0.5


def test_the_spectrum_of_a_wave_holds_its_variance_at_its_frequency(ax):
    wave = 3 * np.sin(2 * np.pi * np.arange(256) / 8)
    (line,) = plot.spectrum(wave, segment=64, ax=ax).lines
    assert line.get_xdata()[line.get_ydata().argmax()] == 1 / 8
    assert line.get_ydata().sum() / 64 == pytest.approx(wave.var())
