"""The values that options take, read from their text. Nothing here may import pandas."""

import argparse
import ast
import math
import re
from dataclasses import dataclass
from datetime import date
from typing import Any

DEFAULT_MODEL = "pretrained-har"
MODEL_NAMES = (
    "pretrained-har",
    "pooled-har",
    "har",
    "flat",
    "mean",
    "forward",
    "uvf",
    "qar",
    "average",
    "arima",
    "garch",
    "regression",
    "combined",
)
_OTHER_SPELLINGS = {
    "pretrained": "pretrained-har",
    "pooled": "pooled-har",
    "volindex": "uvf",
    "ridge": "regression",
}


@dataclass(frozen=True)
class Threshold:
    """A level whose chance is asked for: of one index, or with no name of every index."""

    level: float
    index: str = ""


def one_line(text: object) -> str:
    """Text without line breaks, or the control characters that could steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", str(text)).strip()


def positive(text: str) -> int:
    """A whole number above zero."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number above 0; got {text!r}")
    return int(text)


def number_or_nan(text: str) -> float:
    """A number, or NaN for any other text."""
    try:
        return float(text)
    except ValueError:
        return math.nan


def threshold(text: str) -> Threshold:
    """LEVEL, or NAME=LEVEL."""
    name, _, level_text = text.rpartition("=")
    level = number_or_nan(level_text)
    if not 0 < level < math.inf:
        raise argparse.ArgumentTypeError(
            f"must be a level above 0, such as 30 or VIX=30; got {text!r}"
        )
    return Threshold(level, name.strip())


def probabilities(text: str) -> list[float]:
    """Numbers between 0 and 1, with commas or spaces between them."""
    numbers = [number_or_nan(word) for word in text.replace(",", " ").split()]
    if not numbers or not all(0 < number < 1 for number in numbers):
        raise argparse.ArgumentTypeError(
            f"must be numbers between 0 and 1, such as 0.05,0.95; got {text!r}"
        )
    return numbers


def iso_date(text: str) -> date:
    """A date with its year first, which leaves no doubt about the month."""
    try:
        return date.fromisoformat(text.strip().replace("/", "-"))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"must be a date such as 2024-08-05; got {text!r}"
        ) from None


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


def field_headers(text: str) -> list[tuple[str, str]]:
    """FIELD=HEADER, or several with commas between them."""
    pairs = []
    for part in re.split(r",(?=[^,=]+=)", text):  # a header may hold a comma too
        field, _, header = part.partition("=")
        if not field.strip() or not header.strip():
            raise argparse.ArgumentTypeError(
                f"must be FIELD=HEADER, such as strike=K; got {text!r}"
            )
        pairs.append((field.strip(), header.strip()))
    return pairs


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
