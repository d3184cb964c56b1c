"""The models by their names on the command line, with defaults that fit the data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import skdfm
from skdfm._core.steps import default_spans, rows_in
from skdfm.factor_model import PAPER_SETTINGS

Settings = dict[str, Any]


@dataclass(frozen=True)
class DataSize:
    """What the data allows."""

    #: The most rows that the earliest fit should need.
    n_rows: int
    n_series: int
    horizon: int
    periods_per_year: float


def _whole_number(given: Settings, name: str, default: int) -> int:
    """The user's own setting, where it is one. The model refuses any other in its own words."""
    value = given.get(name)
    if isinstance(value, int):
        return value
    return default


def _shrink_paper_model(size: DataSize, given: Settings) -> Settings:
    lags = min(13, max(size.n_rows // 7, 1))
    window = min(52, max(size.n_rows - 3 * lags, 3))
    return {
        "n_factors": min(10, size.n_series, _whole_number(given, "window", window) - 1),
        "factor_lags": lags,
        "idio_lags": lags,
        "n_components": min(2, _whole_number(given, "idio_lags", lags)),
        "window": window,
    }


def _shrink_pooled_har(size: DataSize, given: Settings) -> Settings:
    n_spare = size.n_rows - size.horizon - rows_in(22, size.periods_per_year, 2)
    if n_spare >= rows_in(66, size.periods_per_year):
        return {}
    return {"burn_in": max(n_spare, 0)}


def _shrink_har(size: DataSize, given: Settings) -> Settings:
    spans = default_spans(size.periods_per_year)
    short_enough = tuple(span for span in spans if span + size.horizon + 4 <= size.n_rows)
    if short_enough == spans:
        return {}
    return {"spans": short_enough or (1,)}


def _shrink_arima(size: DataSize, given: Settings) -> Settings:
    if size.n_rows > 500:  # eighteen fits of decades take minutes
        return {"window": 500}
    return {}


def _keep_defaults(size: DataSize, given: Settings) -> Settings:
    return {}


def _factor_model(method: str, **settings: Any) -> Callable[[], Any]:
    return partial(skdfm.VolIndexForecaster, method, **settings)


def _make_regression() -> Any:
    from sklearn.linear_model import Ridge  # here, so that the other models need not load it

    return skdfm.RegressionForecaster(Ridge())


def _make_combined() -> Any:
    return skdfm.CombinedForecaster([MODELS[name].make() for name in _PARTS_OF_COMBINED])


@dataclass(frozen=True)
class ModelChoice:
    """One of the values of --model."""

    make: Callable[[], Any]
    shrink: Callable[[DataSize, Settings], Settings] = _keep_defaults
    #: Whether it is too slow to estimate at every origin, even in a backtest.
    is_slow: bool = False
    #: Whether it estimates on the whole history, so that a few more rows hardly change it.
    is_steady: bool = False
    #: Whether it starts from numbers that were learned on public data.
    is_pretrained: bool = False


MODELS = {
    "pretrained-har": ModelChoice(
        skdfm.PretrainedHARForecaster, is_steady=True, is_pretrained=True
    ),
    "pooled-har": ModelChoice(skdfm.PooledHARForecaster, _shrink_pooled_har, is_steady=True),
    "har": ModelChoice(skdfm.HARForecaster, _shrink_har),
    "flat": ModelChoice(skdfm.FlatForecaster),
    "mean": ModelChoice(skdfm.MeanForecaster),
    "uvf": ModelChoice(_factor_model("uvf"), is_pretrained=True),
    "qar": ModelChoice(_factor_model("qar"), is_pretrained=True),
    "average": ModelChoice(_factor_model("average"), is_pretrained=True),
    "forward": ModelChoice(_factor_model("forward"), is_pretrained=True),
    "paper-uvf": ModelChoice(_factor_model("uvf", **PAPER_SETTINGS), _shrink_paper_model),
    "paper-qar": ModelChoice(_factor_model("qar", **PAPER_SETTINGS), _shrink_paper_model),
    "arima": ModelChoice(skdfm.ARIMAForecaster, _shrink_arima, is_slow=True),
    "garch": ModelChoice(skdfm.GARCHForecaster, is_slow=True),
    "regression": ModelChoice(_make_regression, is_slow=True),
    "combined": ModelChoice(_make_combined, is_steady=True),
}
_PARTS_OF_COMBINED = ("pooled-har", "har")


def check_settings(names: list[str], given: Settings) -> None:
    """Refuse a setting that none of the models has."""
    known = set()
    for name in names:
        known.update(MODELS[name].make().get_params())
    for key in given:
        if key in known:
            continue
        cure = "It has none"
        if known:
            cure = f"Use one of: {', '.join(sorted(known))}"
        raise ValueError(f"--set: {key!r} is not a setting of {' or '.join(names)}. {cure}.")


def model_with(name: str, settings: Settings) -> Any:
    """A model with those of the settings that it has."""
    model = MODELS[name].make()
    own = model.get_params()
    return model.set_params(**{key: value for key, value in settings.items() if key in own})


def make_model(
    name: str, size: DataSize, pairs: dict[str, str | None], given: Settings, notes: list[str]
) -> Any:
    """A model with the settings given, and the others shrunk to the data."""
    settings = {"underlyings": pairs, "max_horizon": size.horizon}
    if name == "combined":
        parts = [make_model(part, size, pairs, {}, notes) for part in _PARTS_OF_COMBINED]
        settings["forecasters"] = parts
    defaults = MODELS[name].make().get_params()
    shrunk = {}
    for key, value in MODELS[name].shrink(size, given).items():
        if value != defaults[key] and key not in given:
            shrunk[key] = value
    if shrunk:
        changes = ", ".join(f"{key}={value}" for key, value in shrunk.items())
        notes.append(f"{name}: to suit the size of the data, it uses {changes}.")
    return model_with(name, settings | shrunk | given)
