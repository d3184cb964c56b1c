"""The past origins of a record: as many as the rows allow, at which every model works."""

import pandas as pd
from sklearn.base import clone

from skdfm import RollingOriginSplit
from skdfm._core.needs import needs_of
from skdfm._core.wrapped import slice_rows
from skdfm.cli._study.study import Study
from skdfm.exceptions import NotEnoughDataError
from skdfm.utils._errors import MissingValueError
from skdfm.utils._listing import first_few
from skdfm.utils._warn import gather_warnings


def choose_origins(study: Study, most: int, stride: int | None = None) -> RollingOriginSplit | None:
    """Up to `most` origins, which end on the last row; None where there is none."""
    n_rows = len(study.tested.y)
    # Up to a week apart, but never a whole week, which would test one weekday alone.
    widest_stride = 4 if study.periods_per_year >= 252 else 1
    first = _first_training_size(study, study.n_shared)
    underlying = _shortest_underlying(study)
    if underlying is not None and first is None:
        first = _first_training_size(study, int(underlying.count()))
    if first is None:
        return None

    # Without the underlying, about half of the indexes' rows would have been tested.
    n_expected = min(most * widest_stride, study.tested.y.count().min() // 3)
    if underlying is not None and n_rows - first < n_expected:
        study.output.note(f"The record is short, since {underlying_shortage(study)}.")
    n_available = n_rows - study.horizon - first + 1
    if stride is None:
        stride = min(max(n_available // most, 1), widest_stride)
    n_origins = min(most, (n_available - 1) // stride + 1)
    return RollingOriginSplit(n_origins, horizon=study.horizon, stride=stride)


def _first_training_size(study: Study, n_shared: int) -> int | None:
    """The fewest rows, from half of the last `n_shared` on, that every model can use."""
    y = study.tested.y
    for share in (0.5, 0.6, 0.7, 0.8, 0.9):
        n_rows = len(y) - n_shared + max(int(share * n_shared), 1)
        if n_rows + study.horizon > len(y):
            break
        X = slice_rows(study.tested.X, slice(n_rows))
        try:
            with gather_warnings():
                for model in study.models.values():
                    clone(model).fit(X, y.iloc[:n_rows])
        except (NotEnoughDataError, MissingValueError):
            continue
        return n_rows
    return None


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
        f"{underlying.name} has only {underlying.count()} returns, which {first_few(names)} "
        "cannot do without"
    )
