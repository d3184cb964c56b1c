"""The refusal of factors that come before a forecaster that does not read them."""

from collections.abc import Iterable

from skdfm._core.state import FittedState
from skdfm._core.wrapped import Parts, parts_of
from skdfm._data.tickers import HOW_TO_USE_FACTORS, is_factor_name
from skdfm.factor_model import LMDFMFactors
from skdfm.utils._errors import SettingError


def refuse_unused_factors(state: FittedState) -> None:
    """Refuse where X has columns that are named as factors are, and the model reads none."""
    columns = state.history.columns
    factors = {position for position, name in enumerate(columns) if is_factor_name(name)}
    if factors and not _reads_any(state, factors):
        raise _unused(state)


def refuse_unnamed_factors(parts: Parts) -> None:
    """The same for a fitted Pipeline whose X has lost its names, and so cannot show them."""
    state = getattr(parts.forecaster, "state_", None)
    if not isinstance(state, FittedState) or not isinstance(state.history.columns, range):
        return
    for step in parts.transformers:
        gives_factors = isinstance(step, LMDFMFactors) and step.output in ("factors", "appended")
        if gives_factors and not _reads_any(state, state.history.columns):
            raise _unused(state)


def _reads_any(state: FittedState, factors: Iterable[int]) -> bool:
    """Whether the model may read them, or the user has said which columns it is to read."""
    settings = state.settings
    exog_columns = getattr(settings, "exog_columns", ())
    if exog_columns:
        return not set(exog_columns).isdisjoint(factors)
    models = list(parts_of(state.model))
    if any(getattr(model, "exog", None) is not None for model in models):
        return True
    is_paired_by_user = getattr(state.model, "underlyings", None) is not None
    if is_paired_by_user and set(factors) <= set(settings.underlying_columns):
        return True
    if settings.n_return_rows == 0:
        return False
    return not any(getattr(model, "_reads_underlyings_alone", False) for model in models)


def _unused(state: FittedState) -> SettingError:
    way_on = "leave them out of `X`"
    if any(hasattr(model, "exog") for model in parts_of(state.model)):
        way_on = "pass `exog=[]`"
    return SettingError(
        f"{type(state.model).__name__} does not take the factors in `X` as features, so their "
        f"number changes nothing. {HOW_TO_USE_FACTORS} To do without them, {way_on}."
    )
