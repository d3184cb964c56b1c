"""The error and the warning that a program may want to handle."""

__all__ = ["DataWarning", "NotEnoughDataError"]


class NotEnoughDataError(ValueError):
    """There are too few rows or origins for what was asked. A longer history would mend it.

    Raise it from a model of your own too. `QuantileForecaster` then passes over the early origins
    at which that model cannot be fitted.

    See Also
    --------
    DataWarning : The warning for data that was repaired or left out.

    Examples
    --------
    >>> from skdfm import HARForecaster
    >>> from skdfm.exceptions import NotEnoughDataError
    >>> try:
    ...     HARForecaster().fit(None, [18.0, 20.0])
    ... except NotEnoughDataError:
    ...     print("Download more.")
    Download more.
    """


class DataWarning(UserWarning):
    """Something in the data was repaired, guessed or left out.

    See Also
    --------
    NotEnoughDataError : The error for a short history.

    Examples
    --------
    To stop at any such warning:

    >>> import warnings
    >>> from skdfm.exceptions import DataWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", DataWarning)
    """
