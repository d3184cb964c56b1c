"""The features of the pooled regressions, causal and free of units: T rows, h indexes."""

from dataclasses import dataclass, field

import numpy as np

from skdfm._core.steps import rows_in
from skdfm._data.running_means import RunningMeans
from skdfm.utils._typing import Array

LEVEL_FEATURES = ("above_week", "above_month", "above_quarter", "above_year", "above_history")
RETURN_FEATURES = ("return", "negative_return", "month_return")
WEEKDAY_FEATURES = ("monday", "tuesday", "wednesday", "thursday", "friday")
_OWN_FEATURES = (*LEVEL_FEATURES, *RETURN_FEATURES, "realized_gap")
ALL_FEATURES = (*_OWN_FEATURES, *[f"panel_{name}" for name in _OWN_FEATURES], *WEEKDAY_FEATURES)
#: A user's column is held within this many standard deviations of its mean.
_EXOG_LIMIT = 4


@dataclass(frozen=True)
class Observed:
    """The rows that a model reads. NaN is unknown: before an index starts, or a long gap."""

    log_levels: Array  # (T, h)
    #: Each index's underlying's, (T, h). None for a model of the levels alone.
    returns: Array | None
    #: Monday is 0, (T,). None for a model without weekday terms.
    weekdays: Array | None
    periods_per_year: float
    #: Which levels are no real closes, in a long gap or a short one, (T, h). None if all are real.
    is_filled: Array | None = None
    #: The user's own columns, each (T,), by their features' names.
    exog: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Design:
    """K features of each index, on all the rows or on R of them."""

    log_levels: Array  # (T, h), with zeros where they are unknown
    is_known: Array  # (T, h)
    rows: Array  # ascending, (R,)
    features: Array  # (R, h, K)
    names: list[str]
    #: How many of the last features are the user's own columns.
    n_exog: int

    def features_at(self, rows: Array) -> Array:
        """The features on some of this design's rows."""
        return self.features[self.rows.searchsorted(rows)]

    def after_burn_in(self, burn_in: int) -> Array:
        """Which levels are known, and come after their index's first rows, (T, h)."""
        is_warm = self.is_known.copy()
        for index, start in enumerate(self.is_known.argmax(axis=0).tolist()):
            is_warm[: start + burn_in, index] = False
        return is_warm

    def training_origins(self, burn_in: int, n_steps: int) -> Array:
        """Of those, the ones whose next `n_steps` rows do not run into a long gap."""
        is_origin = self.after_burn_in(burn_in)
        stops_here = self.is_known[:-1] > self.is_known[1:]
        for position in np.flatnonzero(stops_here).tolist():
            row, index = divmod(position, stops_here.shape[1])
            is_origin[max(row + 1 - n_steps, 0) : row + 1, index] = False
        return is_origin

    def count_training_rows(self, burn_in: int, n_steps: int) -> int:
        """On how many rows any index has such an origin."""
        return int(self.training_origins(burn_in, n_steps).any(axis=1).sum())


def build_design(
    observed: Observed, rows: Array | None = None, *, panel: bool = True, gap: bool = True
) -> Design:
    """The features on `rows`, by default all. A few rows cost little more than running sums.

    `panel` adds each feature's mean over the indexes, and `gap` adds `realized_gap`.
    """
    x = observed.log_levels
    if rows is None:
        rows = np.arange(len(x))
    is_known = ~np.isnan(x)
    has_level = is_known[rows]

    own = _level_features(x, rows, observed.periods_per_year)
    if observed.returns is not None:
        own |= _return_features(observed.returns, rows, observed.periods_per_year)
        if gap:
            own["realized_gap"] = _realized_gap(observed, rows)
    columns = {name: np.where(has_level, values, 0.0) for name, values in own.items()}
    if panel:
        n_started = np.maximum(has_level.sum(axis=1, keepdims=True), 1)
        for name in own:
            columns[f"panel_{name}"] = columns[name].sum(axis=1, keepdims=True) / n_started
    if observed.weekdays is not None:
        for weekday, name in enumerate(WEEKDAY_FEATURES):
            is_that_day = observed.weekdays[rows, None] == weekday
            columns[name] = (is_that_day - 0.2) / 2  # centred, since there is no constant
    for name, values in observed.exog.items():
        columns[name] = _standard_scores(values[:, None], rows)

    by_feature = np.empty((len(columns), *has_level.shape))
    for feature, values in zip(by_feature, columns.values(), strict=True):
        feature[...] = values
    features = np.moveaxis(by_feature, 0, -1)  # a view: products read either order as quickly
    log_levels = np.where(is_known, x, 0.0)
    return Design(log_levels, is_known, rows, features, list(columns), len(observed.exog))


def _standard_scores(values: Array, rows: Array) -> Array:
    """One column, (T, 1), less its mean so far, over its deviation so far. 0 until it varies."""
    # Measured from its first value, so that a large offset costs no precision.
    values = values - values[np.isnan(values).argmin()]
    mean = RunningMeans(values).over(len(values), rows)
    variance = RunningMeans(values**2).over(len(values), rows) - mean**2
    scores = (values[rows] - mean) / np.sqrt(np.where(variance > 0, variance, np.inf))
    return np.nan_to_num(scores).clip(-_EXOG_LIMIT, _EXOG_LIMIT)


def _three_row_medians(x: Array) -> Array:
    """The median of each row and the two before it, or of as many as follow without a hole."""
    medians = x.copy()
    of_two = (x[1:] + x[:-1]) / 2
    np.copyto(medians[1:], of_two, where=~np.isnan(of_two))
    lower = np.minimum(x[:-2], x[1:-1])
    upper = np.maximum(x[:-2], x[1:-1])
    of_three = np.minimum(np.maximum(x[2:], lower), upper)
    np.copyto(medians[2:], of_three, where=~np.isnan(of_three))
    return medians


def _level_features(x: Array, rows: Array, periods_per_year: float) -> dict[str, Array]:
    """The log level x less its mean over a week, a month, a quarter, a year and all rows so far."""
    # The means are of medians, so that one bad print does not linger in them.
    means = RunningMeans(_three_row_medians(x))
    spans = [rows_in(days, periods_per_year, 2) for days in (5, 22, 66, 252)]
    levels = x[rows]
    features = {}
    for name, span in zip(LEVEL_FEATURES, [*spans, len(x)], strict=True):
        features[name] = levels - means.over(span, rows)
    return features


def _yearly_variance(squares: RunningMeans, rows: Array, periods_per_year: float) -> Array:
    """The past year's mean squared return. NaN where the underlying has not moved."""
    variance = squares.over(rows_in(252, periods_per_year, 2), rows)
    # Rounding in the running sums must not pass for movement.
    has_moved = variance > 1e-10 * squares.over(rows[-1] + 1, rows)
    return np.where(has_moved, variance, np.nan)


def _return_features(r: Array, rows: Array, periods_per_year: float) -> dict[str, Array]:
    """Features of the returns r, in units of their past year's volatility. Unknown ones are 0."""
    month = rows_in(22, periods_per_year, 2)
    recent = np.arange(max(rows[0] + 1 - month, 0), len(r))  # all that a month's mean reaches
    z = r[recent] / np.sqrt(_yearly_variance(RunningMeans(r**2), recent, periods_per_year))
    z[np.isnan(z)] = 0.0
    # A month's mean is over the rows since the first return.
    z_since_start = np.where(recent[:, None] >= np.isnan(r).argmin(axis=0), z, np.nan)
    positions = rows - recent[0]
    month_mean = RunningMeans(z_since_start).over(month, positions)
    z = z[positions]
    # The divisors bring these to the size of the other features, for the sake of the ridge.
    features = (z / 10, np.minimum(z, 0) / 10, month_mean / 5)
    return dict(zip(RETURN_FEATURES, features, strict=True))


def _realized_gap(observed: Observed, rows: Array) -> Array:
    """The log of a month's realized volatility over the index, less its mean so far."""
    assert observed.returns is not None
    all_rows = np.arange(len(observed.returns))
    squares = RunningMeans(observed.returns**2)
    yearly_variance = _yearly_variance(squares, all_rows, observed.periods_per_year)
    monthly_variance = squares.over(rows_in(22, observed.periods_per_year, 2), all_rows)
    log_volatility = np.log(np.maximum(monthly_variance, 1e-4 * yearly_variance)) / 2
    gap = log_volatility - observed.log_levels
    # Taking away its mean so far frees the gap of both units.
    gap = gap[rows] - RunningMeans(gap).over(len(gap), rows)
    return np.where(np.isnan(gap), 0.0, gap / 3)
