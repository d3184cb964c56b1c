"""DFVCMVolatility against three simple covariances, one week ahead, on the weekly panel."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
import pandas as pd
from panels import WEEKLY_CV, weekly_panel
from scipy.linalg import cho_factor, cho_solve
from scipy.stats import norm
from sklearn.covariance import LedoitWolf

from skdfm import DFVCMVolatility


def shrunk(X: pd.DataFrame) -> np.ndarray:
    """Ledoit-Wolf on standardised returns: the panel mixes bond funds with single stocks."""
    scale = X.std().to_numpy()
    return LedoitWolf().fit(X / scale).covariance_ * np.outer(scale, scale)


def weighted(X: pd.DataFrame, halflife: float) -> np.ndarray:
    return np.cov(X.T, aweights=0.5 ** (np.arange(len(X))[::-1] / halflife))


# With 55 series, a sample covariance of the model's 52 weeks is singular, so that one takes all.
ESTIMATORS = {
    "DFVCMVolatility": lambda X: DFVCMVolatility().fit(X).forecast_covariance(1)[0],
    "sample, all weeks": lambda X: np.cov(X.T),
    "exponential, half-life 26": lambda X: weighted(X, 26),
    "exponential, half-life 52": lambda X: weighted(X, 52),
    "Ledoit-Wolf, all weeks": shrunk,
    "Ledoit-Wolf, 52 weeks": lambda X: shrunk(X.iloc[-52:]),
}


def judge(covariance: np.ndarray, mean: np.ndarray, returns: np.ndarray) -> list[float]:
    factor, error, ones = cho_factor(covariance), returns - mean, np.ones(len(returns))
    log_det = 2 * np.log(np.diag(factor[0])).sum() + len(returns) * np.log(2 * np.pi)
    safest = cho_solve(factor, ones)
    safest /= safest.sum()
    z_scores = [w @ returns / np.sqrt(w @ covariance @ w) for w in (ones, safest)]
    joint = -0.5 * (log_det + error @ cho_solve(factor, error))
    separate = norm.logpdf(error, scale=np.sqrt(np.diag(covariance))).sum()
    return [joint, separate, *z_scores, safest @ returns]


X = weekly_panel().X
rows = {}
for name, estimate in ESTIMATORS.items():
    likelihood, separate, equal, safest, returns = np.transpose(
        [
            judge(estimate(X.iloc[train]), X.iloc[train].mean().to_numpy(), X.to_numpy()[test[0]])
            for train, test in WEEKLY_CV.split(X)
        ]
    )
    rows[name] = {
        "log-likelihood": likelihood.mean(),
        "variances alone": separate.mean(),
        "bias, equal weights": equal.std(ddof=1),
        "bias, min. variance": safest.std(ddof=1),
        "min. variance volatility, %": 100 * np.sqrt(52) * returns.std(ddof=1),
    }
print(pd.DataFrame(rows).T.round(2).to_string())
