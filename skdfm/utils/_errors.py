"""Kinds of ValueError that the library tells apart, and the context that it adds to an error."""


class SettingError(ValueError):
    """A model is set up wrongly, so it would fail at every origin alike."""


class MissingValueError(ValueError):
    """A row that is needed has a missing or infinite value."""


class DoubtfulDataError(ValueError):
    """Some values could be real or false, and the result depends on which."""


class UnusableForecastError(ValueError):
    """A model gave a forecast that is not a usable number."""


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
