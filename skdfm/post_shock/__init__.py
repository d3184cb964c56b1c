"""The variance right after a news shock, from similar past shocks.

After Lundquist and Eck, "Post-shock Volatility Forecasting Using Aggregated Shock Information".
"""

from skdfm.post_shock._episode import Episode
from skdfm.post_shock._forecaster import PostShockForecaster
from skdfm.post_shock._losses import historical_variance, implied_variance, losses
from skdfm.post_shock._simulate import Simulation, monte_carlo, simulate

__all__ = [
    "Episode",
    "PostShockForecaster",
    "Simulation",
    "historical_variance",
    "implied_variance",
    "losses",
    "monte_carlo",
    "simulate",
]
