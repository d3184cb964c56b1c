"""Black-Scholes chains, whose index is their volatility."""

import numpy as np
import pandas as pd
from scipy.stats import norm

ASOF = pd.Timestamp("2024-03-04 16:00")  # a Monday; 29 March is Good Friday
RATE = 0.05


def make_chain(volatilities, strikes=range(40, 250), asof=ASOF):
    K, tables = np.array(strikes, dtype=float), []
    for time, volatility in volatilities.items():
        T = (pd.Timestamp(time) - asof) / pd.Timedelta(days=365)
        sd, F, discount = volatility * np.sqrt(T), 100.3 * np.exp(RATE * T), np.exp(-RATE * T)
        d = np.log(F / K) / sd + sd / 2
        call = discount * (F * norm.cdf(d) - K * norm.cdf(d - sd))
        for kind, price in (("call", call), ("put", call - discount * (F - K))):
            price = price.round(6).clip(0)
            columns = {"strike": K, "option_type": kind, "bid": price, "ask": price}
            tables.append(pd.DataFrame({"expiration": pd.Timestamp(time), **columns}))
    return pd.concat(tables, ignore_index=True)
