"""Kernels that move the learned numbers toward a user's rows: S steps, T rows, h indexes."""

from dataclasses import dataclass, replace

import numpy as np

from skdfm._core.steps import rows_in
from skdfm._data.pretraining import is_learned_spacing
from skdfm.forecasting._pooled.events.effects import EventEffects
from skdfm.forecasting._pooled.features import Design, Observed, build_design
from skdfm.forecasting._pooled.huber_kernel import Prior
from skdfm.forecasting._pooled.kernel import (
    PooledFit,
    fit_pooled,
    past_errors,
    rows_for_forecast,
)
from skdfm.forecasting._pooled.parts import ForecastParts, forecast_parts
from skdfm.forecasting._pooled.settings import Calendar
from skdfm.forecasting._pretrained.calibration import (
    Adjustment,
    fit_adjustment,
    rows_to_compare,
    with_allowance,
)
from skdfm.forecasting._pretrained.learned import load_learned
from skdfm.forecasting._pretrained.rise import upper_stretch
from skdfm.forecasting._pretrained.scale import (
    Conditions,
    ErrorDistribution,
    forget_filled,
    learned_distribution,
    read_conditions,
)
from skdfm.utils._typing import Array

#: The fixed penalty on leaving the learned coefficients, for one daily step.
_PRIOR_STRENGTH = 12.0
#: With a history of this many years the penalty is doubled, and with less it grows quickly.
_YEARS_TO_TRUST = 2.0
#: Two long passes come about as near Huber's estimate as PooledHAR's four, in half the time.
_PASSES = (1.5, 1.5)
#: The regressions were fitted on these very rows, so a median error is mostly luck.
_IN_SAMPLE_SHIFT = 0.03


@dataclass(frozen=True)
class Plan:
    """What the settings and the dates decide at a fit."""

    calendar: Calendar
    spacing: str  # the name of the learned numbers
    n_steps: int
    ridge: float
    shrinkage: float


@dataclass(frozen=True)
class Estimates:
    """What holds from one fit to the next."""

    plan: Plan
    fit: PooledFit
    adjustment: Adjustment


@dataclass(frozen=True)
class LogForecast:
    """The estimates, and the distribution that they give from one origin."""

    estimates: Estimates
    parts: ForecastParts
    distribution: ErrorDistribution


@dataclass(frozen=True)
class PastErrors:
    """A fit's log errors from some rows, and the learned distribution there, each (S, R, h)."""

    errors: Array
    distribution: ErrorDistribution


def estimate_from_prior(observed: Observed, events: EventEffects, plan: Plan) -> LogForecast:
    """Fit the regressions, and then hold their errors against the learned distribution."""
    design = pretrained_design(observed, rows=None)
    fit = _fit_centre(design, plan).without_season(events.has_dates)
    rows = rows_to_compare(observed)
    conditions = conditions_on(rows, observed, design, plan)
    past = errors_of_fit(observed, design, fit, plan, rows, conditions)
    learned = load_learned(plan.spacing)
    adjustment = fit_adjustment(past.errors, past.distribution, rows, learned, _IN_SAMPLE_SHIFT)
    estimates = Estimates(plan, fit, adjustment)
    return _log_forecast(observed, design, conditions.at_last_row(), events, estimates)


def errors_of_fit(
    observed: Observed,
    design: Design,
    fit: PooledFit,
    plan: Plan,
    rows: Array,
    conditions: Conditions,
) -> PastErrors:
    """The errors from some rows of a whole design, which have these conditions."""
    calendar = plan.calendar
    errors = past_errors(design, fit, plan.shrinkage, calendar.burn_in, calendar.quarter, rows)
    forget_filled(errors, observed, conditions, rows)
    scale = load_learned(plan.spacing).scale
    return PastErrors(errors, learned_distribution(scale, conditions, plan.n_steps))


def log_forecast_from(
    observed: Observed, events: EventEffects, estimates: Estimates
) -> LogForecast:
    """The distribution from the last row. It computes features only on the few rows it reads."""
    plan = estimates.plan
    rows = rows_for_forecast(len(observed.log_levels), plan.calendar.quarter)
    design = pretrained_design(observed, rows)
    conditions = conditions_on(rows[-1:], observed, design, plan)
    return _log_forecast(observed, design, conditions, events, estimates)


def pretrained_design(observed: Observed, rows: Array | None) -> Design:
    """The model's features on some rows, or on all."""
    # The panel's means of one index would only repeat its own features.
    is_panel = observed.log_levels.shape[1] > 1
    return build_design(observed, rows, panel=is_panel, gap=False)


def conditions_on(rows: Array, observed: Observed, design: Design, plan: Plan) -> Conditions:
    """How lively each index was on some of the design's rows."""
    return read_conditions(observed, design, rows, load_learned(plan.spacing).scale.typical_move)


def _fit_centre(design: Design, plan: Plan) -> PooledFit:
    """Steps with less than a month of outcomes keep the learned coefficients."""
    calendar = plan.calendar
    h = design.log_levels.shape[1]
    coefs = _learned_coefs(design.names, plan)
    cuts = np.zeros(plan.n_steps)
    season = np.zeros((plan.n_steps, h))

    a_month = rows_in(22, calendar.periods_per_year, 2)
    n_trained = design.count_training_rows(calendar.burn_in, plan.n_steps)
    n_fitted = min(plan.n_steps, n_trained - a_month)
    if n_fitted > 0:
        # Changes over s rows overlap, so they say less. A sparser row says more.
        steps = np.arange(1, n_fitted + 1)
        strength = _PRIOR_STRENGTH * np.sqrt(steps) * calendar.periods_per_year / 252
        # In a short history the distances from an index's own means show reversion by chance.
        years = (calendar.burn_in + n_trained) / calendar.periods_per_year
        strength *= 1 + (_YEARS_TO_TRUST / years) ** 2
        prior = Prior(coefs[:n_fitted], strength, plan.ridge)
        fitted = fit_pooled(design, prior, calendar.burn_in, calendar.quarter, _PASSES)
        coefs[:n_fitted] = fitted.coefs
        cuts[:n_fitted] = fitted.cuts
        season[:n_fitted] = fitted.season
    return PooledFit(coefs, cuts, season)


def _learned_coefs(names: list[str], plan: Plan) -> Array:
    """(S, K). Features that were not learned start from zero, as all do at another spacing."""
    coefs = np.zeros((plan.n_steps, len(names)))
    if not is_learned_spacing(plan.calendar.periods_per_year):
        return coefs
    for name, by_step in load_learned(plan.spacing).centre.items():
        if name in names:
            coefs[:, names.index(name)] = by_step[: plan.n_steps]
    return coefs


def _log_forecast(
    observed: Observed,
    design: Design,
    conditions: Conditions,
    events: EventEffects,
    estimates: Estimates,
) -> LogForecast:
    """The design ends on the origin, and the conditions are that row's alone."""
    plan = estimates.plan
    learned = load_learned(plan.spacing)
    parts = forecast_parts(design, estimates.fit, plan.shrinkage, plan.calendar, events)
    distribution = learned_distribution(learned.scale, conditions, plan.n_steps).part(np.s_[:, 0])
    distribution = with_allowance(estimates.adjustment.apply(distribution))
    if is_learned_spacing(plan.calendar.periods_per_year):
        stretch = upper_stretch(observed, design, conditions, learned, plan.n_steps)
        distribution = replace(distribution, upper=distribution.upper * stretch)
    distribution = distribution.widened(events.lower_variances, events.upper_variances)
    return LogForecast(estimates, parts, distribution)
