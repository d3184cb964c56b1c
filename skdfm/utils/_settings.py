"""Checks of settings. Each error gives the name, the rule and the value."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from skdfm.exceptions import NotEnoughDataError
from skdfm.utils._errors import SettingError


def check_int(name: str, value: Any, minimum: int = 1) -> int:
    """Return `value` as a whole number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise SettingError(f"`{name}` must be a whole number; got {value!r}.")
    if int(value) < minimum:
        raise SettingError(f"`{name}` must be at least {minimum}; got {value}.")
    return int(value)


def check_optional_int(name: str, value: Any, minimum: int = 1) -> int | None:
    """Like `check_int`, but let None through."""
    if value is None:
        return None
    return check_int(name, value, minimum)


def check_number(
    name: str,
    value: Any,
    *,
    above: float = -math.inf,
    below: float = math.inf,
    at_least: float = -math.inf,
    at_most: float = math.inf,
) -> float:
    """Return `value` as a finite number within the bounds given."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise SettingError(f"`{name}` must be a finite number; got {value!r}.")
    number = float(value)
    if not (above < number < below and at_least <= number <= at_most):
        bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
        rules = []
        for words, bound in bounds.items():
            if math.isfinite(bound):
                rules.append(f"{words} {bound:g}")
        raise SettingError(f"`{name}` must be {' and '.join(rules)}; got {value}.")
    return number


def check_optional_positive(name: str, value: Any) -> float | None:
    """Return `value` as a number above 0, or None."""
    if value is None:
        return None
    return check_number(name, value, above=0)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value`, which must be one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise SettingError(
            f"`{name}` must be one of {', '.join(map(repr, choices))}; got {value!r}."
        )
    return value


def check_flag(name: str, value: Any) -> bool:
    """Return `value`, which must be True or False."""
    if not isinstance(value, bool | np.bool_):
        raise SettingError(f"`{name}` must be True or False; got {value!r}.")
    return bool(value)


def require_rows(
    n_rows: int,
    needed: int,
    settings: str,
    cure: str = "Pass a longer history or use smaller settings",
) -> None:
    """Refuse a history shorter than `settings` (in words) need."""
    if n_rows < needed:
        raise NotEnoughDataError(
            f"Too few rows: {needed} are needed for {settings}; got {n_rows} "
            f"(n_samples={n_rows}). {cure}."
        )
