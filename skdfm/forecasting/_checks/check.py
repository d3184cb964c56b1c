"""The public door to the contract's rules."""

from collections.abc import Collection
from typing import Any

from skdfm.forecasting._checks.rules import check_rules
from skdfm.utils._typing import Data


def check_forecaster(
    forecaster: Any, X: Data = None, y: Data = None, *, skip: Collection[str] = ()
) -> None:
    """Test that a forecaster keeps the contract. It says nothing of how well it forecasts.

    ================ ======================================================================
    "forecast"       It gives one finite number for each step and index.
    "repeatable"     The same rows give the same forecast.
    "look-ahead"     Changing the future changes nothing in `backtest`, `predict`, `score`
                     or a scorer.
    "inputs"         `fit` leaves X and y as they were.
    "quantiles"      Its quantiles never cross.
    "update"         `update` equals `fit`, moves the origin even under ``refit=False``,
                     and changes nothing when it is refused.
    "return units"   X in other units, such as percent, gives the same forecast.
    "level units"    y in other units gives the forecast in those units.
    "column order"   Indexes and returns are found by name.
    "pipeline"       A backtest gives the same, bare and inside a Pipeline.
    "n_jobs"         A backtest gives the same on one worker and on two.
    ================ ======================================================================

    A rule about a method that the forecaster lacks, such as `update`, is passed over.

    Parameters
    ----------
    forecaster : forecaster, Pipeline or search
        Anything that `backtest` takes. Copies of it are fitted about 35 times.
    X, y : DataFrame, optional
        The data, for a model that needs certain columns or a long history. By default, 400
        simulated days of the indexes VXN and VIX, and of ten series that include NDX and SPX:
        returns, or prices for a model that holds a `LogReturns`.
    skip : collection of str, default=()
        The rules to leave out, such as "level units" for a model with a threshold in points.

    Raises
    ------
    AssertionError
        It names every rule that is broken, and says what was seen.

    See Also
    --------
    BaseForecaster : A base class that keeps most of the rules for you.

    Examples
    --------
    >>> from skdfm import HARForecaster
    >>> from skdfm.forecasting import check_forecaster
    >>> check_forecaster(HARForecaster(), skip=["n_jobs"])
    """
    check_rules(forecaster, X, y, skip)
