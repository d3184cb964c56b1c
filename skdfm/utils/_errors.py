"""Kinds of ValueError that the library tells apart, and the context that it adds to an error."""

import warnings
from typing import NoReturn

from skdfm.exceptions import NotEnoughDataError


class SettingError(ValueError):
    """A model is set up wrongly, so it would fail at every origin alike."""


class MissingValueError(ValueError):
    """A row that is needed has a missing or infinite value."""


class DoubtfulDataError(ValueError):
    """Some values could be real or false, and the result depends on which."""


class UnusableForecastError(ValueError):
    """A model gave a forecast that is not a usable number."""


class FoldError(ValueError):
    """Some rows are no fold for a fitted model, so the splitter that chose them does not suit."""


class ShortFoldError(FoldError, NotEnoughDataError):
    """A fold has fewer rows than the steps that are to be scored."""


def refuse_fold(message: str, kind: type[FoldError] = FoldError) -> NoReturn:
    """Raise an error that ends a search.

    By default scikit-learn turns a scorer's error into a warning and NaN, and then names the first
    of its candidates the best. The filter makes an error of that warning, and of no other.
    """
    quotes_our_error = f"(?s).*{kind.__module__}.{kind.__name__}"
    warnings.filterwarnings("error", quotes_our_error, UserWarning, "sklearn")
    raise kind(message)


def is_setting_error(error: Exception) -> bool:
    """Whether skdfm or scikit-learn refused a setting."""
    # scikit-learn keeps its class in a private module, so it is known here by its name.
    return isinstance(error, SettingError) or type(error).__name__ == "InvalidParameterError"


def with_context(error: Exception, context: str) -> Exception:
    """The same kind of error, where it can be made from a message, with its context first."""
    message = f"{context}: {error}"
    try:
        return type(error)(message)
    except TypeError:
        return RuntimeError(message)
