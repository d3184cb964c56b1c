"""SciPy's optimiser for smooth problems with bounds and constraints."""

import warnings
from collections.abc import Callable
from typing import Any


def minimise(objective: Callable[..., Any], start: Any, **options: Any) -> Any:
    """`scipy.optimize.minimize` by SLSQP."""
    from scipy.optimize import minimize

    with warnings.catch_warnings():
        # Older versions of SciPy step past a bound by a rounding error, step back, and say so.
        warnings.filterwarnings("ignore", "Values in x were outside bounds", RuntimeWarning)
        return minimize(objective, start, method="SLSQP", **options)
