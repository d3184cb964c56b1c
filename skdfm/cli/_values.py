"""The values that options take, read from their text. Nothing here may import pandas."""

import argparse
import ast
import re
from typing import Any

DEFAULT_MODEL = "pooled-har"
MODEL_NAMES = (
    "pooled-har",
    "har",
    "flat",
    "mean",
    "uvf",
    "qar",
    "average",
    "arima",
    "garch",
    "regression",
    "combined",
)
_OTHER_SPELLINGS = {
    "pooled": "pooled-har",
    "volindex": "uvf",
    "ridge": "regression",
}


def one_line(text: object) -> str:
    """Text without line breaks, or the control characters that could steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", str(text)).strip()


def positive(text: str) -> int:
    """A whole number above zero."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number above 0; got {text!r}")
    return int(text)


def model_name(text: str) -> str:
    """A model's name in any spelling, such as pooled_har or PooledHARForecaster."""
    spellings = {name.replace("-", ""): name for name in MODEL_NAMES} | _OTHER_SPELLINGS
    letters = re.sub(r"[\W_]|forecaster$", "", text.lower())
    if letters not in spellings:
        raise argparse.ArgumentTypeError(
            f"unknown model {text!r}; use one of {', '.join(MODEL_NAMES)}"
        )
    return spellings[letters]


def model_names(text: str) -> list[str]:
    """Models' names between commas, or "all"."""
    if text == "all":
        return list(MODEL_NAMES)
    return [model_name(name) for name in text.split(",") if name]


def setting(text: str) -> tuple[str, Any]:
    """NAME=VALUE, where the value is a Python literal or else text."""
    name, _, value = text.partition("=")
    name = name.strip()
    value = value.strip()
    if not name or not value:
        raise argparse.ArgumentTypeError(f"must be NAME=VALUE, such as window=500; got {text!r}")
    if value.lower() in ("true", "false", "none"):
        value = value.capitalize()
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError, TypeError):
        return name, value
