"""Results that are too large to hold are refused before any work is done on them."""

import math
from typing import Any

import numpy as np

from skdfm.utils._errors import SettingError
from skdfm.utils._settings import check_int

#: More steps than this are a slip, whatever the machine could hold.
MAX_HORIZON = 100_000_000


def require_memory(shape: tuple[int, ...], what: str, cure: str, copies: int = 1) -> None:
    """Refuse an array of floats if the machine will not lend the memory for so many copies."""
    n_numbers = math.prod(shape)
    try:
        np.empty(copies * n_numbers)  # only reserved, and never written to
    except (MemoryError, ValueError):
        raise SettingError(f"{_size(what, shape)}, over the limit of the memory. {cure}.") from None


def check_horizon(horizon: Any, n_series: int = 1) -> int:
    """Return `horizon` as a whole number of steps whose forecasts can be held."""
    horizon = check_int("horizon", horizon)
    what = f"A forecast of {horizon:,} steps"
    if horizon > MAX_HORIZON:
        raise SettingError(
            f"{_size(what, (horizon, n_series))}. `horizon` must be at most {MAX_HORIZON:,}."
        )
    # The path, its labels and a few steps of the work are held at once.
    require_memory((horizon, n_series), what, "Lower `horizon`", copies=4)
    return horizon


def _size(what: str, shape: tuple[int, ...]) -> str:
    sizes = " × ".join(f"{size:,}" for size in shape)
    return f"{what} has {sizes} numbers, or {8 * math.prod(shape) / 1e9:,.1f} GB"
