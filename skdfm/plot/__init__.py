"""Figures, with matplotlib. Each function takes `ax` and returns it."""

from skdfm.plot._breaches import value_at_risk_breaches
from skdfm.plot._calibration import calibration
from skdfm.plot._errors import (
    error_by_level,
    error_distribution,
    forecasts_against_outcomes,
    rolling_error,
)
from skdfm.plot._factors import (
    attribution_bars,
    attribution_over_time,
    factor_loadings,
    search_scores,
)
from skdfm.plot._forecasts import forecast_fan, forecast_parts
from skdfm.plot._intraday import (
    intraday_components,
    intraday_curves,
    intraday_errors,
    intraday_path,
    score_regions,
)
from skdfm.plot._post_shock import post_shock_figure, shock_effects, shock_forecasts, shock_weights
from skdfm.plot._risk import risk_against_realized
from skdfm.plot._scores import (
    accuracy_against_time,
    loss_heatmap,
    pairwise_tests,
    score_by_step,
    sharpe_against_time,
    timing_equity,
)
from skdfm.plot._series import index_against_realized, spectrum
from skdfm.plot._term_structure import term_structure_curve, term_structure_states

__all__ = [
    "accuracy_against_time",
    "attribution_bars",
    "attribution_over_time",
    "calibration",
    "error_by_level",
    "error_distribution",
    "factor_loadings",
    "forecast_fan",
    "forecast_parts",
    "forecasts_against_outcomes",
    "index_against_realized",
    "intraday_components",
    "intraday_curves",
    "intraday_errors",
    "intraday_path",
    "loss_heatmap",
    "pairwise_tests",
    "post_shock_figure",
    "risk_against_realized",
    "rolling_error",
    "score_by_step",
    "score_regions",
    "search_scores",
    "sharpe_against_time",
    "shock_effects",
    "shock_forecasts",
    "shock_weights",
    "spectrum",
    "term_structure_curve",
    "term_structure_states",
    "timing_equity",
    "value_at_risk_breaches",
]
