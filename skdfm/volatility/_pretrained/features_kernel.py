"""The features of the log variance. Each is (p, T), free of units, and reads no later row.

docs/volatility.md gives their formulas.
"""

from dataclasses import dataclass

import numpy as np

from skdfm.utils._typing import Array
from skdfm.volatility._own_rows import OwnRows, ewma, ewma_of_known, lagged, running_mean
from skdfm.volatility._pretrained.learned import RowSpacing

#: Half-lives, in trading days.
_WEEK = 5
_RECENT = 8
_TWO_MONTHS = 42
_QUARTER = 63
_LONG_RUN = 504
#: Added to a ratio of variances, so that a few rows without a move do not dominate its log.
_FLOOR = 0.02
#: A few jumps may multiply the long-run variance by this much, and no more.
_MOST_FROM_JUMPS = 2
#: Trends and moves are held within this many deviations.
_LIMIT = 4
#: An asset's leverage effect starts from this many rows that show none.
_LEVERAGE_PRIOR = 500
#: Without it, a steady slide in an index would have a forecast far above any of its returns.
_LEVERAGE_LIMIT = 1
#: The largest share of an asset's variance that comes overnight.
_LONGEST_NIGHT = 0.8
#: In place of a mean of 0, which would be divided by.
_TINY = 1e-100
#: With a short history, these have coefficients of their own.
_ADJUSTED_WHEN_YOUNG = ("constant", "quarter_trend_squared", "thin_tails")
#: Ranges and implied indexes tell part of what these do, and so change their coefficients.
_ADJUSTED_BY_INPUTS = ("constant", "recent_size", "quarter_size", "week_trend")


@dataclass(frozen=True)
class InputFeatures:
    """The features that an optional input brings."""

    #: The name of their coefficients.
    group: str
    features: dict[str, Array]
    is_usable: Array


def return_features(rows: OwnRows, spacing: RowSpacing) -> tuple[Array, dict[str, Array]]:
    """The long-run variance, and the features of the log of a coming variance over it."""
    # Volatility follows the market's falls, whichever side the holder is on.
    returns = -rows.returns if rows.is_short else rows.returns
    squares = returns**2
    sizes = np.abs(returns)
    n_rows = np.arange(1, returns.shape[1] + 1)

    def mean(values: Array, days: float) -> Array:
        return ewma(values, spacing.rows(days))

    mean_square = mean(squares, _LONG_RUN)
    usual_size = mean(sizes, _LONG_RUN)
    variance_if_normal = np.pi / 2 * usual_size**2
    long_run = np.minimum(mean_square, _MOST_FROM_JUMPS * variance_if_normal)
    deviation = np.sqrt((mean(squares, _RECENT) + mean(squares, _QUARTER)) / 2 + _FLOOR * long_run)

    def trend(days: float) -> Array:
        """The mean return, in its standard errors."""
        n_effective = 2 * spacing.rows(days) / np.log(2)
        return np.clip(mean(returns, days) * np.sqrt(n_effective) / deviation, -_LIMIT, _LIMIT)

    recent_size = _log_square(mean(sizes, _RECENT) / usual_size)
    week_trend = trend(_WEEK)
    leverage = week_trend * _leverage_effect(week_trend, sizes, deviation)
    features = {
        "constant": np.broadcast_to(1.0, returns.shape),
        "recent_size": recent_size,
        "recent_size_squared": recent_size**2,
        "quarter_size": _log_square(mean(sizes, _QUARTER) / usual_size),
        "week_trend": week_trend,
        "week_trend_squared": week_trend**2,
        "quarter_trend_squared": trend(_QUARTER) ** 2,
        "leverage": np.clip(leverage, -_LEVERAGE_LIMIT, _LEVERAGE_LIMIT),
        # 0 for normal returns, and below it where a few jumps have raised the long-run variance.
        "thin_tails": np.log(variance_if_normal / long_run),
        "whole_history": np.log(running_mean(squares) / mean_square),
    }
    youth = spacing.rows(_QUARTER) / (n_rows + spacing.rows(_QUARTER))
    for name in _ADJUSTED_WHEN_YOUNG:
        features[f"young_{name}"] = youth * features[name]
    return long_run, features


def _log_square(ratio: Array) -> Array:
    return np.log(ratio**2 + _FLOOR)


def _leverage_effect(trend: Array, sizes: Array, deviation: Array) -> Array:
    """How the asset's own moves have gone with the trend before them. Below 0 for most stocks."""
    trend_before = lagged(trend, 0.0)
    moves = np.minimum(sizes / lagged(deviation, np.inf), _LIMIT)
    products = (trend_before - running_mean(trend_before)) * (moves - running_mean(moves))
    n_rows = np.arange(1, trend.shape[1] + 1)
    return 10 * np.cumsum(products, axis=1) / (n_rows + _LEVERAGE_PRIOR)


def input_features(
    rows: OwnRows, of_returns: dict[str, Array], spacing: RowSpacing
) -> list[InputFeatures]:
    """The features of each optional input that is given."""
    adjusted = {name: of_returns[name] for name in _ADJUSTED_BY_INPUTS}
    inputs = []
    if rows.ranges is not None:
        usual = ewma_of_known(rows.ranges, spacing.rows(_LONG_RUN))
        features = adjusted | _range_features(rows.ranges, usual, _RECENT, spacing)
        inputs.append(InputFeatures("ranges", features, is_usable(rows.ranges, spacing)))
    if rows.realized is not None:
        sizes, usual = _realized_sizes(rows.realized, rows.returns, spacing)
        # They are less noisy than ranges, so a shorter mean will do.
        features = adjusted | _range_features(sizes, usual, _WEEK, spacing)
        inputs.append(InputFeatures("ranges", features, is_usable(rows.realized, spacing)))
    if rows.implied is not None:
        variance = rows.implied**2
        features = {}
        for name, days in [("week_change", _WEEK), ("two_month_change", _TWO_MONTHS)]:
            features[name] = np.log(variance / ewma_of_known(variance, spacing.rows(days)))
        group = "market_index" if rows.is_market_index else "own_index"
        inputs.append(InputFeatures(group, adjusted | features, is_usable(rows.implied, spacing)))
    return inputs


def _range_features(
    ranges: Array, usual: Array, recent_days: float, spacing: RowSpacing
) -> dict[str, Array]:
    features = {}
    for name, days in [("last_range", 1), ("recent_range", recent_days)]:
        features[name] = _log_square(ewma_of_known(ranges, spacing.rows(days)) / usual)
    return features


def _realized_sizes(realized: Array, returns: Array, spacing: RowSpacing) -> tuple[Array, Array]:
    """The deviation of each whole row, night and session, and its usual value."""
    is_known = ~np.isnan(realized)

    def usual(values: Array) -> Array:
        """On the rows that have a realized variance."""
        mean = ewma_of_known(np.where(is_known, values, np.nan), spacing.rows(_LONG_RUN))
        return np.maximum(mean, _TINY)

    night_share = 1 - usual(realized) / usual(returns**2)
    night_share = np.clip(night_share, 0, _LONGEST_NIGHT)
    # The mean square of a normal night's return, given the session's variance and the whole return.
    night = night_share * realized + night_share**2 * returns**2
    sizes = np.sqrt(realized + night)

    # Intraday prices often cover the last months alone, which may all be calm or all be wild.
    whole_over_known = ewma(np.abs(returns), spacing.rows(_LONG_RUN)) / usual(np.abs(returns))
    return sizes, usual(sizes) * whole_over_known


def is_usable(values: Array, spacing: RowSpacing) -> Array:
    """Where an input is known, and has been on most recent rows, so that its means hold."""
    is_known = ~np.isnan(values)
    return is_known & (ewma(is_known.astype(float), spacing.rows(_QUARTER)) > 0.5)
