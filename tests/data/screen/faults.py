"""Real closes, and the faults that vendors put into them."""

import warnings
from contextlib import contextmanager

import numpy as np

from skdfm.datasets import load_vix

_SAMPLE = load_vix()
_PRICES = 100 * np.exp(_SAMPLE.X[["SP500", "NASDAQ"]].cumsum())
#: Two years up to a quiet Friday.
CLOSES = _SAMPLE.y.join(_PRICES.set_axis(["SPY", "QQQ"], axis=1))["2016-09":"2018-09-14"]


def returns_of(closes):
    return np.log(closes[["SPY", "QQQ"]]).diff()[1:]


def scaled(name, rows, factor):
    def fault(closes):
        closes = closes.copy()
        closes.iloc[rows, closes.columns.get_loc(name)] *= factor
        return closes

    return fault


def filled(name, rows, how="ffill"):
    def fault(closes):
        closes = closes.copy()
        closes.iloc[rows, closes.columns.get_loc(name)] = np.nan
        return getattr(closes, how)()

    return fault


def without_rows(rows):
    return lambda closes: closes.drop(closes.index[rows])


def with_weekends(closes):
    return closes.asfreq("D").ffill()


def with_last_move(name, factor):
    def fault(closes):
        closes = closes.copy()
        closes.loc[closes.index[-1], name] = factor * closes[name].iloc[-2]
        return closes

    return fault


@contextmanager
def said():
    """Gives a list, which afterwards holds the text of each warning."""
    texts = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield texts
    texts += [str(warning.message) for warning in caught]
