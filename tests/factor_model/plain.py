"""The adaptive variances of docs/covariance.md for whole rows, in loops and whole matrices."""

from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.linalg import sqrtm

from skdfm import PretrainedVolatility
from skdfm.volatility._pretrained import variance_kernel
from tests.covariance.adaptive.plain import decaying, held_out_eigenvalues


def split(factors, X):
    """The loadings in X's units, and the scores and own parts about zero."""
    z = X / factors.scale_
    lags = enumerate(factors.filter_)
    scores = sum(z.shift(lag, fill_value=0) @ weights.T for lag, weights in lags)
    loadings = factors.loadings_.to_numpy() * factors.scale_[:, None]
    return loadings, scores, X - scores.to_numpy() @ loadings.T


def pretrained(parts, horizon, **settings):
    """The variance after each row, and then at each coming step."""
    model = PretrainedVolatility(trust=True, **settings).fit(parts)
    return np.vstack([model.transform(parts), model.forecast_variance(horizon)])


def part_variances(scores, own_parts, horizon, **settings):
    with patch.object(variance_kernel, "_cycle_factor", lambda weight, cycle: 1.0):
        common = pretrained(scores, horizon, **settings)
    return common, pretrained(own_parts, horizon, **settings)


def typical(ratios):
    ratios = pd.Series(ratios).dropna()
    median = ratios.quantile(0.5, interpolation="lower")
    return np.exp(np.log(ratios.clip(median / 2, 2 * median)).mean())


def pooled(variances, n_rows, day):
    past = pd.DataFrame(variances[:n_rows])
    has_a_say = 2 * past.notna().cumsum().clip(upper=252 * day)
    has_a_say = has_a_say.ge(has_a_say.max(axis=1) / 2, axis=0)
    level = (past / past.ewm(halflife=252 * day).mean())[has_a_say].apply(typical, axis=1)
    usual = past.div(level, axis=0).ewm(halflife=252 * day).mean().mul(level, axis=0)
    n_parts = past.count(axis=1)
    powers = 0.55 * (n_parts - 1) / (n_parts + 2)
    rows = list((past * (usual / past).pow(powers, axis=0)).to_numpy())
    power = powers.iloc[-1]
    for growth in variances[n_rows:] / variances[n_rows - 1]:
        rows.append(rows[n_rows - 1] * growth ** (1 - power) * typical(growth) ** power)
    return np.array(rows)


def storm(own_parts, variances, day):
    sizes = (own_parts[1:].abs() / np.sqrt(variances[:-1])).clip(upper=4)
    means = []
    for half_life in (3 * day, 504 * day):
        count = sizes.count(axis=1).ewm(halflife=half_life).mean().iloc[-1]
        means.append((sizes.sum(axis=1).ewm(halflife=half_life).mean().iloc[-1] / count, count))
    (recent, n_recent), (usual, _) = means
    return (recent / usual) ** ((n_recent - 1) / (n_recent + 9))


def cleaned(rows):
    rows = rows / np.linalg.norm(rows, axis=0)
    vectors = np.linalg.svd(rows).Vh
    matrix = vectors.T * held_out_eigenvalues(rows) @ vectors
    matrix /= np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    return (1 - 1e-6) * matrix + 1e-6 * np.eye(len(matrix))


def forecast(factors, X, horizon, window, day=1.0):
    """At each step, the series' exposures to the factors, and the covariance of the rest."""
    loadings, scores, own_parts = split(factors, X)
    n_rows, m = scores.shape
    common, own = part_variances(scores, own_parts, horizon)
    common[:9] = factors.explained_variance_  # until a factor has ten rows
    variances = np.hstack([common, own])
    variances[:, 1:] = pooled(variances[:, 1:], n_rows, day)

    n_read = min(int(np.ceil(1512 * day)), n_rows)
    z = (np.hstack([scores, own_parts]) / np.sqrt(variances[:n_rows]))[-n_read:]
    for row in z:
        n_known = np.count_nonzero(~np.isnan(row))
        row /= np.nanmean(row**2) ** (0.25 * (n_known - 1) / (n_known + 9))
    is_whole = ~np.isnan(z).any(axis=1)
    z = np.nan_to_num(z)
    weights = 0.6 * decaying(n_read, 504 * day) + 0.4 * decaying(n_read, 63 * day)
    z /= np.sqrt(weights @ z**2)
    trust = 1 / (1 + 4 * m * np.sum(weights**2))
    joint = trust * z.T @ np.diag(weights) @ z + (1 - trust) * np.eye(z.shape[1])
    slopes = joint[m:, :m] @ np.linalg.inv(joint[:m, :m])
    left = (z[:, m:] - z[:, :m] @ slopes.T)[is_whole]
    own_correlation = cleaned(left * np.sqrt(decaying(len(left), 504 * day))[:, None])
    left_shares = 1 - np.diag(slopes @ joint[:m, m:])

    multiplier = storm(own_parts, variances[:n_rows, m:], day)
    steps = []
    for step, (F, U) in enumerate(zip(*np.hsplit(variances[n_rows:], [m]), strict=True)):
        U = U * multiplier ** (2 ** (-step / (21 * day))) * (1 + 3 * m / window)
        exposures = loadings @ np.diag(F**0.5) + np.diag(U**0.5) @ slopes
        deviations = np.diag(np.sqrt(U * left_shares))
        steps.append((exposures @ sqrtm(joint[:m, :m]), deviations @ own_correlation @ deviations))
    return steps
