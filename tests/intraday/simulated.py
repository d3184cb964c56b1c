import numpy as np
import pandas as pd


def make_curves(n_days=80, n_times=40, drift=0.0, seed=0):
    """Random walks, each with a slope of its own that its start gives away."""
    rng = np.random.default_rng(seed)
    moves = rng.normal(0, 0.3, (n_days, n_times)) + drift * rng.normal(size=(n_days, 1))
    times = pd.date_range("09:30", periods=n_times, freq="5min").time
    levels = rng.uniform(12, 25, (n_days, 1)) * np.exp(moves.cumsum(axis=1) / 100)
    return pd.DataFrame(levels, pd.bdate_range("2024-01-01", periods=n_days), times)
