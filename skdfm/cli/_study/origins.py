"""The past origins of a record: as many as the rows allow, at which every model works."""

from collections.abc import Callable, Iterator

import pandas as pd

from skdfm import RollingOriginSplit
from skdfm._core.needs import needs_of
from skdfm._data.pretraining import TRAINING_END
from skdfm.cli._study.models import MODELS
from skdfm.cli._study.study import Study
from skdfm.exceptions import NotEnoughDataError
from skdfm.model_selection import BacktestResult
from skdfm.utils._errors import MissingValueError, SettingError
from skdfm.utils._listing import counted, first_few

#: A fair record needs origins over this part of a year. With fewer, a longer one says more.
_LEAST_YEARS = 0.5


def backtest_longest(
    study: Study,
    backtest: Callable[[RollingOriginSplit], BacktestResult],
    most: int,
    stride: int | None = None,
    *,
    skips_training_years: bool = True,
) -> BacktestResult | None:
    """Run `backtest` on up to `most` origins, which end on the last row; None if there is none.

    Only a model knows how many rows it needs, so one that has too few is given a later start.
    With `skips_training_years`, the origins follow the years that any model learned from.
    """
    # Up to a week apart, but never a whole week, which would test one weekday alone.
    widest_stride = 4 if study.periods_per_year >= 252 else 1
    n_trained_on = _count_rows_trained_on(study) if skips_training_years else 0
    for n_least in _training_sizes(study):
        n_training = max(n_least, n_trained_on + 1)
        n_available = len(study.tested.y) - study.horizon - n_training + 1
        own_stride = stride or min(max(n_available // most, 1), widest_stride)
        n_origins = min(most, (n_available - 1) // own_stride + 1)
        cv = RollingOriginSplit(n_origins, horizon=study.horizon, stride=own_stride)
        try:
            record = backtest(cv)
        except (NotEnoughDataError, MissingValueError):
            continue
        except SettingError as error:
            # It is as wrong at any origin, so the message need not name one.
            raise error.__cause__ or error from None

        # Without the underlying, about half of the indexes' rows would have been tested.
        n_expected = min(most * widest_stride, study.tested.y.count().min() // 3)
        shortage = underlying_shortage(study)
        if shortage is not None and len(study.tested.y) - n_least < n_expected:
            study.output.note(f"The record is short, since {shortage}.")
        return record
    return None


def _count_rows_trained_on(study: Study) -> int:
    """The first rows, from whose years some model learned. 0 if too few origins follow them."""
    dates = study.tested.y.index
    has_events = any(getattr(model, "events", None) for model in study.models.values())
    has_learned = has_events or any(MODELS[name].is_pretrained for name in study.models)
    if not has_learned or not isinstance(dates, pd.DatetimeIndex):
        return 0
    n_rows = int(dates.tz_localize(None).normalize().searchsorted(TRAINING_END, "right"))
    n_later_origins = len(dates) - n_rows - study.horizon
    return n_rows if n_later_origins >= _LEAST_YEARS * study.periods_per_year else 0


def _training_sizes(study: Study) -> Iterator[int]:
    """The rows before the first origin: from half of those that all the series have, and up."""
    n_rows = len(study.tested.y)
    spans = [study.n_shared]
    underlying = _shortest_underlying(study)
    if underlying is not None:
        spans.append(int(underlying.count()))
    for span in spans:
        for share in (0.5, 0.6, 0.7, 0.8, 0.9):
            n_training = n_rows - span + max(int(share * span), 1)
            if n_training + study.horizon <= n_rows:
                yield n_training


def _shortest_underlying(study: Study) -> pd.Series | None:
    """The returns that limit the record, if a model needs some that are fewer than the levels."""
    panel = study.tested
    if panel.X is None or not panel.underlyings or not study.needs.returns_up_to_origin:
        return None
    counts = panel.X[list(dict.fromkeys(panel.underlyings.values()))].count()
    if counts.min() >= panel.y.count().min():
        return None
    return panel.X[counts.idxmin()]


def underlying_shortage(study: Study) -> str | None:
    """Where it is an underlying and no index that limits the record, that in words."""
    underlying = _shortest_underlying(study)
    if underlying is None:
        return None
    names = []
    for name, model in study.models.items():
        if needs_of(model, has_underlyings=True).returns_up_to_origin:
            names.append(name)
    return (
        f"{underlying.name} has only {counted(underlying.count(), 'return')}, which "
        f"{first_few(names)} cannot do without"
    )
