"""A simulated company that reports every 13 weeks, on a Thursday: its stock and its index."""

import numpy as np
import pandas as pd

from tests.market import open_days

DAYS = open_days("XNYS", "2020-01-02", "2024-06-28").rename("date")
#: The last is after the rows, and the one before it is 2024-04-25.
DATES = pd.date_range("2020-01-30", periods=19, freq="13W-THU")
EVE = "2024-04-25"
EVENTS = {"AMZN": DATES}
#: The index rises by this, in logs, over the 20 weekdays before an announcement.
HEIGHT = 0.3


def make_index(lag=1, height=HEIGHT, noise=0.02, seed=0):
    """It drops `lag` rows after each announcement's."""
    weekdays = pd.bdate_range(DAYS[0], DATES[-1] + pd.Timedelta(days=7))
    profile = np.zeros(len(weekdays))
    for drop in weekdays.searchsorted(DATES) + lag:
        profile[drop - 20 : drop] = np.linspace(0, height, 20)
    shocks = pd.Series(np.random.default_rng(seed).normal(0, noise, len(DAYS)), DAYS)
    ordinary = 20 * shocks.ewm(alpha=0.05, adjust=False).mean()
    ordinary -= ordinary.iloc[0] * 0.95 ** np.arange(len(DAYS))
    return (30 * np.exp(ordinary + pd.Series(profile, weekdays)[DAYS])).to_frame("VXAZN")


def make_returns(lag=1, jump=0.06, seed=0):
    """AMZN and SPY move by 1% a day. AMZN jumps too, `lag` rows after each announcement's."""
    rng = np.random.default_rng(seed)
    returns = pd.DataFrame(rng.normal(0, 0.01, (len(DAYS), 2)), DAYS, ["AMZN", "SPY"])
    rows = DAYS.searchsorted(DATES[:-1]) + lag
    returns.iloc[rows, 0] = jump * rng.choice([-1, 1], len(rows))
    return returns
