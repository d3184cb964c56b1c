"""A backtest's bands and chances, against the naive ones from the same origins."""

import pandas as pd
from sklearn.metrics import mean_pinball_loss

from skdfm.model_selection import BacktestResult


def by_step(result: BacktestResult, naive: BacktestResult, steps: list[int]) -> pd.DataFrame:
    """One model's error over flat's, pinball loss over the naive band's, and 90% coverage."""
    coverage = result.coverage().droplevel("model")
    table = {
        "mse": result.relative_loss(by="step").iloc[:, 0],
        "pinball": coverage["pinball"] / naive.coverage().droplevel("model")["pinball"],
        "covered": coverage["q0.95"] - coverage["q0.05"],
    }
    return pd.DataFrame(table).loc[steps]


def at_last_step(result: BacktestResult, naive: BacktestResult) -> pd.Series:
    """For one index: the top of the band, and the chance of the backtest's one move."""
    rows = last_rows(result)
    naive_rows = last_rows(naive)
    scores = {
        "top's pinball": top_loss(rows) / top_loss(naive_rows),
        "highest top": (rows["q0.95"] / rows["flat"]).max(),
    }
    thirds = pd.qcut(rows["flat"], 3, labels=["low", "middle", "high"])
    is_passed = rows["actual"] > rows["q0.95"]
    for third, share in is_passed.groupby(thirds, observed=True).mean().items():
        scores[f"passed, {third}"] = share
    if any(rows.columns.str.startswith("p_")):
        chances = result.chances().iloc[-1]
        scores["brier"] = chances["brier"] / naive.chances().iloc[-1]["brier"]
        scores["auc"] = chances["auc"]
        scores["said"] = chances["said"]
        scores["seen"] = chances["seen"]
    return pd.Series(scores)


def last_rows(result: BacktestResult) -> pd.DataFrame:
    return result.forecasts[result.forecasts["step"] == result.steps[-1]]


def top_loss(rows: pd.DataFrame) -> float:
    return mean_pinball_loss(rows["actual"], rows["q0.95"], alpha=0.95)
