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
    "uvf",
    "qar",
    "average",
    "forward",
    "paper-uvf",
    "paper-qar",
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
_MULTIPLES = {"k": 1e3, "m": 1e6, "b": 1e9}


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


def horizons(text: str) -> list[int]:
    """Whole numbers above zero, with commas or spaces between them."""
    return [positive(word) for word in text.replace(",", " ").split() or [text]]


def confidence_level(text: str) -> float:
    """A level such as 0.99, 99% or 99."""
    level = number_or_nan(text.strip().removesuffix("%"))
    if level > 1:
        level = round(level / 100, 10)
    if not 0.9 <= level <= 0.995:
        raise argparse.ArgumentTypeError(f"must be from 0.9 to 0.995, such as 0.99; got {text!r}")
    return level


def money(text: str) -> float:
    """An amount above zero, such as 2500000, 2,500,000 or 2.5m."""
    digits = text.strip().lower().lstrip("$€£¥")
    multiple = 1.0
    if digits[-1:] in _MULTIPLES:
        multiple = _MULTIPLES[digits[-1]]
        digits = digits[:-1]
    elif re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", digits):
        digits = ""  # in much of Europe, that is thousands
    elif re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", digits):
        digits = digits.replace(",", "")
    amount = multiple * number_or_nan(digits)
    if not 0 < amount < math.inf:
        raise argparse.ArgumentTypeError(
            f"must be an amount above 0, such as 2500000 or 2.5m; got {text!r}"
        )
    return amount


def split_pairs(text: str) -> list[tuple[str, str]]:
    """NAME=VALUE, or several with commas between them. A name may hold a "=", as CL=F does."""
    pairs = []
    for part in re.split(r"[,;](?=[^,;=]+=)", text.strip(",; ")):  # a value may hold a comma too
        name, _, value = part.rpartition("=")
        pairs.append((name.strip(), value.strip(", ")))
    return pairs


def new_names(text: str) -> list[tuple[str, str]]:
    """HOLDING=PRICES, or several with commas between them. Either name may end as CL=F does."""
    pairs = []
    for part in holding_names(text):
        match = re.fullmatch(r"(.+?)=(?![FX]=|[FX]$)(.+)|(.+)=(.+)", part)
        if match is None:
            raise argparse.ArgumentTypeError(
                f"must be HOLDING=PRICES, such as VFIAX=SPY; got {text!r}"
            )
        old, new = filter(None, match.groups())
        pairs.append((old.strip(), new.strip()))
    return pairs


def holding_names(text: str) -> list[str]:
    """Names with commas between them. One before a space is part of a name, as in "Nike, Inc."."""
    return re.split(r",(?! )", text.strip(", "))


def shocks(text: str) -> list[tuple[str, float]]:
    """NAME=RETURN, or several with commas between them. A return is in percent, or a fraction."""
    found = []
    for name, value in split_pairs(text):
        number = number_or_nan(value.replace("−", "-").removesuffix("%"))
        is_in_percent = value.endswith("%")
        if is_in_percent:
            number /= 100
        if not (name and -1 < number < math.inf and (is_in_percent or number < 1)):
            raise argparse.ArgumentTypeError(
                f"must be a name and a return above -100%, such as SPY=-5%; got {text!r}"
            )
        found.append((name, number))
    return found


def date_span(text: str) -> tuple[date, date]:
    """Two dates, with a comma or a colon between them."""
    words = re.split(r"[,:]", text)
    if len(words) != 2:
        raise argparse.ArgumentTypeError(
            f"must be two dates, such as 2020-02-19,2020-03-23; got {text!r}"
        )
    return iso_date(words[0]), iso_date(words[1])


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
