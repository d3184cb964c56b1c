"""The method of docs/covariance.md for complete returns, in loops."""

import numpy as np
from sklearn.isotonic import IsotonicRegression


def decaying(n_rows, half_life):
    weights = np.array([0.5 ** (age / half_life) for age in reversed(range(n_rows))])
    return weights / weights.sum()


def own_variances(returns, half_lives):
    means = [np.mean(returns**2, axis=0)] * 3
    variances = [means[0]]
    for row in returns:
        for speed, half_life in enumerate(half_lives):
            decay = 0.5 ** (1 / half_life)
            means[speed] = decay * means[speed] + (1 - decay) * row**2
        variances.append(0.5 * means[0] + 0.35 * means[1] + 0.15 * means[2])
    return np.array(variances)


def risk_level(variances):
    levels = []
    for ratios in variances / variances.mean(axis=0):
        median = np.quantile(ratios, 0.5, method="lower")
        levels.append(np.mean([min(ratio, 2 * median) for ratio in ratios]))
    return np.array(levels)


def held_out_eigenvalues(rows):
    """Descending, from whole series × series matrices."""
    n_rows, n_series = rows.shape
    values = np.zeros(n_series)
    for fold in range(5):
        is_held_out = (n_rows - 1 - np.arange(n_rows)) % 5 == fold
        vectors = np.linalg.svd(rows[~is_held_out]).Vh
        for place, vector in enumerate(vectors):
            values[place] += np.sum((rows[is_held_out] @ vector) ** 2)
    rank = n_rows - int(np.ceil(n_rows / 5))
    if rank < n_series:
        values[rank:] = values[rank:].mean()
    return IsotonicRegression(increasing=False).fit_transform(np.arange(n_series), values)


def covariances(returns, horizon, fast=5, medium=42, slow=504, correlation=504, reversion=84):
    n_rows, n_series = returns.shape
    own = own_variances(returns, (fast, medium, slow))
    level = risk_level(own)

    weights = 0.88 * decaying(n_rows, correlation) + 0.12 * decaying(n_rows, correlation / 8)
    z = returns / np.sqrt(level[1:, None])
    z /= np.sqrt(weights @ z**2)
    rows = z * np.sqrt(weights)[:, None]
    vectors = np.linalg.svd(rows).Vh
    values = held_out_eigenvalues(rows)
    market = z @ vectors[0]
    surprise = (decaying(n_rows, medium) @ market**2) / (weights @ market**2)
    values[0] = 1 + (values[0] - 1) * np.sqrt(surprise)
    matrix = vectors.T @ np.diag(values) @ vectors
    matrix /= np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
    matrix = (1 - 1e-6) * matrix + 1e-6 * np.eye(n_series)

    pooled = level[-1] * (decaying(n_rows, correlation) @ (returns**2 / level[:-1, None]))
    power = 0.7 * (n_series - 1) / (n_series + 2)
    first = pooled**power * own[-1] ** (1 - power)
    if n_series > 1:
        residuals = z - np.outer(market, vectors[0])
        sizes = np.minimum(np.abs(residuals) / np.sqrt(weights @ residuals**2), 4).mean(axis=1)
        surprise = max((decaying(n_rows, fast) @ sizes) / (weights @ sizes), 0.5)
        first *= surprise ** ((n_series - 1) / (n_series + 9))

    long_run = decaying(n_rows, slow) @ returns**2
    result = []
    for step in range(1, horizon + 1):
        variances = long_run + (first - long_run) * 0.5 ** ((step - 1) / reversion)
        result.append(matrix * np.sqrt(np.outer(variances, variances)))
    return np.array(result)
