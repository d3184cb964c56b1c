"""Fractions and amounts of money, as text."""

import math

from skdfm._data.portfolio.holdings import Holdings
from skdfm.utils._listing import first_few


def show_percent(fraction: float, decimals: int = 2) -> str:
    """A fraction in percent. Blank for NaN."""
    if math.isnan(fraction):
        return ""
    return f"{fraction:z.{decimals}%}"


def show_money(amount: float) -> str:
    """In whole units, or with cents where it is small."""
    if abs(amount) < 100:
        return f"{amount:z,.2f}"
    return f"{amount:z,.0f}"


def show_worth(amount: float, holdings: Holdings | None) -> str:
    """An amount, with the portfolio's currency where that is known."""
    if holdings is None or holdings.currency is None:
        return show_money(amount)
    return f"{show_money(amount)} {holdings.currency}"


def say_coverage(holdings: Holdings, most: int = 5) -> str:
    """What share of the book a result covers, and the first `most` holdings that it lacks."""
    names = first_few(holdings.left_out, most)
    if math.isnan(holdings.coverage):
        return f"This covers an unknown share of the book, since nothing values all of {names}."
    share = math.floor(1000 * holdings.coverage) / 1000  # so that it never rounds to 100%
    return f"This covers {share:.1%} of the book's gross amount, without {names}."


def show_change(fraction: float) -> str:
    """A fraction in percent, with its sign."""
    return f"{fraction:+z.2%}"
