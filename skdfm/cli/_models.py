"""The models by their names on the command line, with defaults that fit the data."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from sklearn.linear_model import Ridge

import skdfm
from skdfm.cli._values import DEFAULT_MODEL
from skdfm.forecasting._steps import default_spans, rows_in


class Room(NamedTuple):
    """What the data allows."""

    rows: int  # that the earliest fit should need at most
    n_series: int
    horizon: int
    periods_per_year: float


Settings = dict[str, Any]


def _fit_factors(room: Room, given: Settings) -> Settings:
    lags = min(13, max(room.rows // 7, 1))
    window = min(52, max(room.rows - 3 * lags, 3))
    user_window, user_lags = given.get("window"), given.get("idio_lags")
    return {
        "n_factors": min(
            10, room.n_series, (user_window if isinstance(user_window, int) else window) - 1
        ),
        "factor_lags": lags,
        "idio_lags": lags,
        "n_components": min(2, user_lags if isinstance(user_lags, int) else lags),
        "window": window,
    }


def _fit_pooled(room: Room, given: Settings) -> Settings:
    spare = room.rows - room.horizon - rows_in(22, room.periods_per_year, 2)
    return {"burn_in": max(spare, 0)} if spare < rows_in(66, room.periods_per_year) else {}


def _fit_har(room: Room, given: Settings) -> Settings:
    spans = default_spans(room.periods_per_year)
    short = tuple(span for span in spans if span + room.horizon + 4 <= room.rows) or (1,)
    return {} if short == spans else {"spans": short}


def _fit_arima(room: Room, given: Settings) -> Settings:
    return {"window": 500} if room.rows > 500 else {}  # eighteen fits of decades take minutes


def _keep_defaults(room: Room, given: Settings) -> Settings:
    return {}


class Kind(NamedTuple):
    """One of the models."""

    make: Callable[[], Any]
    shrink: Callable[[Room, Settings], Settings] = _keep_defaults
    #: Whether every index needs an underlying, if there are any returns at all.
    paired: bool = False
    #: Whether it is too slow to estimate at every origin.
    slow: bool = False


MODELS = {
    DEFAULT_MODEL: Kind(skdfm.PooledHARForecaster, _fit_pooled),
    "har": Kind(skdfm.HARForecaster, _fit_har),
    "flat": Kind(skdfm.FlatForecaster),
    "mean": Kind(skdfm.MeanForecaster),
    **{
        method: Kind(partial(skdfm.VolIndexForecaster, method), _fit_factors, paired=True)
        for method in ("uvf", "qar", "average")
    },
    "arima": Kind(skdfm.ARIMAForecaster, _fit_arima, slow=True),
    "garch": Kind(skdfm.GARCHForecaster, paired=True, slow=True),
    "regression": Kind(lambda: skdfm.RegressionForecaster(Ridge()), paired=True, slow=True),
    "combined": Kind(lambda: skdfm.CombinedForecaster([])),
}
_COMBINED = (DEFAULT_MODEL, "har")


def check_settings(names: list[str], given: Settings) -> None:
    """Refuse a setting that none of the models has."""
    known = sorted({key for name in names for key in MODELS[name].make().get_params()})
    for key in given:
        if key not in known:
            has = f"Use one of: {', '.join(known)}" if known else "It has none"
            raise ValueError(f"--set: {key!r} is not a setting of {' or '.join(names)}. {has}.")


def make_model(
    name: str, room: Room, pairs: dict[str, str | None], given: Settings, notes: list[str]
) -> Any:
    """A model with the settings given, and the others shrunk to the data."""
    model = MODELS[name].make()
    if name == "combined":
        model.forecasters = [make_model(part, room, pairs, {}, notes) for part in _COMBINED]
    defaults = model.get_params()
    shrunk = {
        key: value
        for key, value in MODELS[name].shrink(room, given).items()
        if value != defaults[key] and key not in given
    }
    if shrunk:
        changes = ", ".join(f"{key}={value}" for key, value in shrunk.items())
        notes.append(f"{name}: to suit the size of the data, it uses {changes}.")
    settings = {"underlyings": pairs, "max_horizon": room.horizon, **shrunk, **given}
    return model.set_params(**{key: value for key, value in settings.items() if key in defaults})
