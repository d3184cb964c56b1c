"""The checks on a variance that the paper's recursion has forecast."""

from skdfm._data.table import require_finite_result
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: A flat window foretells no such growth. The paper's orders very seldom reach it.
_MOST_GROWTH = 10


def check_growth(variances: Array, max_radius: float | None) -> Array:
    """Return some variances, (horizon, n). Refuse an overflow, and warn of an explosion."""
    warn_if_explosive(require_finite_result(variances), max_radius)
    return variances


def warn_if_explosive(variances: Array, max_radius: float | None) -> None:
    """Warn where any of some variances, (horizon, n), grows far beyond its first step.

    Damping steadies the factors, but not their variances: Eq. 4.7 drops covariances that would
    offset them. A user who has turned damping off has asked for the paper's numbers.
    """
    if max_radius is not None and (variances > _MOST_GROWTH * variances[0]).any():
        warn(
            f"A forecast variance grows to over {_MOST_GROWTH} times its first step's: with these "
            "orders the paper's recursion explodes, despite damping. Trust only the first steps, "
            "or use the default settings: 'auto' lags and variances='adaptive'."
        )
