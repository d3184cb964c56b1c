"""PretrainedVolatility on daily rows, as docs/volatility.md states it, one row at a time."""

import json

import numpy as np

from skdfm.volatility._pretrained.learned import FILE

LEARNED = json.loads(FILE.read_text())["daily"]


def mean(values, half_life):
    weights = 0.5 ** (np.arange(len(values))[::-1] / half_life)
    return weights @ values / weights.sum()


def log_square(ratio):
    return np.log(ratio**2 + 0.02)


def features_by_row(returns):
    """Each row's long-run variance and features."""
    rows = []
    trends = []
    moves = []
    products = 0.0
    trend_before = 0.0
    deviation = np.inf
    for n in range(1, len(returns) + 1):
        r = returns[:n]
        trends.append(trend_before)
        moves.append(min(abs(r[-1]) / deviation, 4))
        products += (trends[-1] - np.mean(trends)) * (moves[-1] - np.mean(moves))

        size = mean(abs(r), 504)
        long_run = min(mean(r**2, 504), np.pi * size**2)
        deviation = np.sqrt((mean(r**2, 8) + mean(r**2, 63)) / 2 + 0.02 * long_run)
        week, quarter = (
            np.clip(mean(r, h) * np.sqrt(2 * h / np.log(2)) / deviation, -4, 4) for h in (5, 63)
        )
        x = {
            "constant": 1.0,
            "recent_size": log_square(mean(abs(r), 8) / size),
            "recent_size_squared": log_square(mean(abs(r), 8) / size) ** 2,
            "quarter_size": log_square(mean(abs(r), 63) / size),
            "week_trend": week,
            "week_trend_squared": week**2,
            "quarter_trend_squared": quarter**2,
            "leverage": np.clip(week * 10 * products / (n + 500), -1, 1),
            "thin_tails": np.log(np.pi * size**2 / 2 / long_run),
            "whole_history": np.log(np.mean(r**2) / mean(r**2, 504)),
        }
        for name in ("constant", "quarter_trend_squared", "thin_tails"):
            x[f"young_{name}"] = x[name] * 63 / (n + 63)
        rows.append((long_run, x))
        trend_before = week
    return rows


def effect(x, group, step):
    total = 0.0
    for name, (first, slope) in LEARNED["coefficients"][group].items():
        total += x[name] * (first + slope * np.log(min(step, 22)))
    return total * 0.5 ** (max(step - 22, 0) / 63)


def with_nights(realized, returns):
    sizes = []
    for t, session in enumerate(realized):
        night = 1 - mean(realized[: t + 1], 504) / mean(returns[: t + 1] ** 2, 504)
        night = min(max(night, 0), 0.8)
        sizes.append(np.sqrt((1 + night) * session + (night * returns[t]) ** 2))
    return np.array(sizes)


def forecast(returns, horizon, **inputs):
    """The variances after the last row, and the past losses over their forecast deviations."""
    rows = features_by_row(returns)
    whole_sizes = with_nights(inputs["realized"], returns) if "realized" in inputs else None

    def learned_variance(t, step):
        long_run, x = rows[t]
        extras = []
        for group, values in inputs.items():
            v = values[: t + 1]
            recent = 8
            if group == "realized":
                v = whole_sizes[: t + 1]
                group, recent = "ranges", 5
            more = {
                "last_range": log_square(mean(v, 1) / mean(v, 504)),
                "recent_range": log_square(mean(v, recent) / mean(v, 504)),
                "week_change": np.log(v[-1] ** 2 / mean(v**2, 5)),
                "two_month_change": np.log(v[-1] ** 2 / mean(v**2, 42)),
            }
            extras.append(effect(x | more, group, step))
        return long_run * np.exp(effect(x, "returns", step) + np.mean(extras or [0]))

    def cycle(t):
        total = 0.0
        for quarter in range(1, 21):
            for shift in range(-4, 5):
                row = t - round(62.9 * quarter) + shift
                if row >= 0:
                    total += excess[row] * (5 - abs(shift)) / 25
        return total / 20

    surprises = []
    excess = []
    losses = []
    products = 15.0
    squares = 50.0
    record = 500.0
    weight = 0.3
    for t, value in enumerate(returns):
        surprises.append(1.0)
        surprise = 1.0
        if t >= 20:
            variance = learned_variance(t - 1, 1)
            surprises[-1] = min(value**2 / variance, 50)
            variance *= max(1 + weight * cycle(t), 0.4)
            surprise = min(value**2 / variance, 50)
            losses.append(-value / np.sqrt(variance * record / (t + 500)))
        record += surprise
        excess.append(surprises[-1] - np.mean(surprises))
        products += cycle(t) * excess[-1]
        squares += cycle(t) ** 2
        weight = np.clip(products / squares, 0, 1.5)

    last = len(returns) - 1
    variances = []
    for step in range(1, horizon + 1):
        factor = max(1 + weight * cycle(last + step), 0.4) if step <= 59 else 1.0
        variances.append(learned_variance(last, step) * factor * record / (len(returns) + 500))
    return np.array(variances), np.array(losses)
