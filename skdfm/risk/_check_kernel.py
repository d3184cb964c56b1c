"""The tests of n forecasts of a loss that should be exceeded with the chance p."""

import numpy as np
from scipy.special import bdtr, chdtrc, xlogy

from skdfm.metrics._registry import pinball_loss
from skdfm.utils._typing import Array

#: The Basel Committee's window, and the cumulative chances at which its zones begin.
_BASEL_ROWS = 250
_YELLOW = 0.95
_RED = 0.9999
#: With fewer breaches, a bootstrap of them says nothing.
_FEWEST_BREACHES = 5
_N_RESAMPLES = 1999


def _log_likelihood(is_breach: Array, p: float | None = None) -> float:
    """Of independent breaches with the chance p; by default, with their own rate."""
    n_breaches = int(is_breach.sum())
    if p is None:
        p = n_breaches / max(len(is_breach), 1)
    return float(xlogy(n_breaches, p) + xlogy(len(is_breach) - n_breaches, 1 - p))


def coverage_pvalues(is_breach: Array, p: float) -> tuple[float, float]:
    """Kupiec's test of the rate, and Christoffersen's of the rate and independence together."""
    of_rate = 2 * (_log_likelihood(is_breach) - _log_likelihood(is_breach, p))
    before = is_breach[:-1]
    after = is_breach[1:]
    as_a_chain = _log_likelihood(after[before]) + _log_likelihood(after[~before])
    of_independence = 2 * (as_a_chain - _log_likelihood(after))
    # Rounding can take a statistic of 0 below it.
    return float(chdtrc(1, max(of_rate, 0))), float(chdtrc(2, max(of_rate + of_independence, 0)))


def basel_zone(is_breach: Array, p: float) -> str:
    """The traffic light of the last 250 rows: at 99%, yellow from 5 breaches and red from 10."""
    last = is_breach[-_BASEL_ROWS:]
    chance_of_no_more = bdtr(int(last.sum()), len(last), p)
    if chance_of_no_more < _YELLOW or not last.any():
        return "green"
    if chance_of_no_more < _RED:
        return "yellow"
    return "red"


def shortfall_pvalue(ratios: Array) -> float:
    """McNeil and Frey's test that losses over their shortfalls average 1, against more than 1.

    The ratios are skewed, so the t statistic is held against those of their own resamples.
    """
    n = len(ratios)
    if n < _FEWEST_BREACHES or np.ptp(ratios) == 0:
        return np.nan
    observed = (ratios.mean() - 1) / ratios.std()
    centred = ratios - ratios.mean()
    resamples = np.random.default_rng(0).choice(centred, (_N_RESAMPLES, n))
    n_as_large = int(np.sum(resamples.mean(axis=1) >= observed * resamples.std(axis=1)))
    return (n_as_large + 1) / (_N_RESAMPLES + 1)


def run_checks(
    losses: Array, value_at_risk: Array, expected_shortfall: Array | None, level: float
) -> dict[str, object]:
    """All the tests, on known values in time order, (n,)."""
    p = 1 - level
    is_breach = losses > value_at_risk
    kupiec, christoffersen = coverage_pvalues(is_breach, p)
    checks = {
        "observations": len(losses),
        "breaches": int(is_breach.sum()),
        "expected": round(len(losses) * p, 10),
        "kupiec_pvalue": kupiec,
        "christoffersen_pvalue": christoffersen,
        "zone": basel_zone(is_breach, p),
        "pinball_loss": float(pinball_loss(losses, value_at_risk, level)),
    }
    if expected_shortfall is not None:
        ratios = losses[is_breach] / expected_shortfall[is_breach]
        checks["shortfall_ratio"] = float(ratios.mean()) if is_breach.any() else np.nan
        checks["shortfall_pvalue"] = shortfall_pvalue(ratios)
    return checks


def joint_loss(losses: Array, value_at_risk: Array, shortfall: Array, level: float) -> Array:
    """Patton, Ziegel and Chen's FZ0, whose mean is least where both forecasts are right."""
    excess = np.maximum(losses - value_at_risk, 0) / (1 - level)
    return (value_at_risk + excess) / shortfall + np.log(shortfall) - 1
