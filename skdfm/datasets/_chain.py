"""A simulated option chain, whose index is known."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from skdfm.utils._settings import check_number

_ASOF = pd.Timestamp("2024-01-08 16:00")
_EXPIRATIONS = pd.date_range("2024-01-19 16:00", periods=8, freq="7D")
_SPOT = 100.0
_N_STRIKES = 201
#: The strikes reach this many standard deviations to each side, so that no tail is cut off.
_REACH = 6.0


def _quotes(expiration: pd.Timestamp, volatility: float, rate: float) -> pd.DataFrame:
    """The calls and puts of one expiry, at Black and Scholes' prices."""
    years = (expiration - _ASOF) / pd.Timedelta(days=365)
    deviation = volatility * np.sqrt(years)
    discount = np.exp(-rate * years)
    forward = _SPOT / discount
    strikes = _SPOT * np.exp(deviation * np.linspace(-_REACH, _REACH, _N_STRIKES))
    strikes = strikes.round(3)

    d1 = np.log(forward / strikes) / deviation + deviation / 2
    d2 = d1 - deviation
    calls = discount * (forward * ndtr(d1) - strikes * ndtr(d2))
    puts = discount * (strikes * ndtr(-d2) - forward * ndtr(-d1))

    sides = []
    for option_type, prices in (("call", calls), ("put", puts)):
        side = pd.DataFrame({"expiration": expiration, "strike": strikes})
        side["option_type"] = option_type
        side["bid"] = prices.round(6)
        side["ask"] = prices.round(6)
        sides.append(side)
    return pd.concat(sides)


def make_chain(volatility: float = 0.2, *, rate: float = 0.05) -> tuple[pd.DataFrame, pd.Timestamp]:
    """Simulate an option chain whose volatility index is ``100 * volatility``.

    The underlying stands at 100 on 2024-01-08 at 16:00, and the options expire on the eight
    Fridays from 2024-01-19. Each bid and ask is the Black-Scholes price.

    Parameters
    ----------
    volatility : float, default=0.2
        The annual volatility of every option, as a fraction from 0.05 to 2.
    rate : float, default=0.05
        The annual interest rate, continuously compounded, as a fraction from -0.1 to 0.25.

    Returns
    -------
    chain : DataFrame
        One row a quote: expiration, strike, option_type, bid and ask.
    asof : Timestamp
        The time of the quotes.

    See Also
    --------
    skdfm.term_structure.volatility_index : The index of a constant maturity.
    skdfm.io.read_chain : Option quotes from a file.

    References
    ----------
    F. Black and M. Scholes (1973). "The Pricing of Options and Corporate Liabilities". Journal of
    Political Economy 81(3), 637-654.

    Examples
    --------
    >>> from skdfm.datasets import make_chain
    >>> chain, asof = make_chain()
    >>> chain.columns.tolist()
    ['expiration', 'strike', 'option_type', 'bid', 'ask']
    """
    volatility = check_number("volatility", volatility, at_least=0.05, at_most=2)
    rate = check_number("rate", rate, at_least=-0.1, at_most=0.25)
    expiries = [_quotes(expiration, volatility, rate) for expiration in _EXPIRATIONS]
    return pd.concat(expiries, ignore_index=True), _ASOF
