"""What the user's own knowledge is worth, for docs/events.md and docs/accuracy.md.

    python examples/benchmarks/known.py [earnings] [drops] [stocks] [scenario] [mean] [futures]

Together the parts take about ten minutes on two cores.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import panels
from joblib import Parallel, delayed
from parts import run_parts, show
from rivals import futures_forecasts
from volatility import folds, panel_origins, qlike, yearly_qlike

from skdfm import (
    PooledHARForecaster,
    PretrainedHARForecaster,
    PretrainedVolatility,
    RollingOriginSplit,
    backtest,
)
from skdfm.datasets import Panel
from skdfm.risk import backtest_risk
from skdfm.volatility import GARCHVolatility

START = "2017-01-01"
#: `scenario` refuses a larger log return, as oil's were in the spring of 2020.
LARGEST_SHOCK = 0.75


def rows_before_drops(levels: pd.DataFrame, events: pd.DataFrame) -> dict[str, np.ndarray]:
    """Each index's last close before each announcement. Only Goldman reports before the open."""
    by_index = {}
    for index, days in PretrainedHARForecaster(events=events).fit(None, levels).events_.items():
        days = days[(days >= START) & (days < levels.index[-1])]
        by_index[index] = levels.index.searchsorted(days) - (index == "VXGS")
    return by_index


def day_after(model: object, levels: pd.DataFrame, before: dict[str, np.ndarray]) -> float:
    """How often the 90% band held on the first close after an announcement."""
    held = []
    for index, origins in before.items():
        rows = backtest(model, None, levels, folds(origins, 1)).forecasts
        rows = rows[rows["series"] == index]
        held.append(rows["actual"].between(rows["q0.05"], rows["q0.95"]))
    return pd.concat(held).mean()


class KnowsOnlyNearDates(PretrainedHARForecaster):
    """As in life, it learns of each date five weeks before."""

    def fit(self, X: None, y: pd.DataFrame) -> "KnowsOnlyNearDates":
        self.events = self.events[self.events["date"] <= y.index[-1] + pd.Timedelta(weeks=5)]
        return super().fit(X, y)


def earnings() -> None:
    levels, events = panels.earnings_panel()
    models = {
        "PretrainedHAR": PretrainedHARForecaster(),
        "PretrainedHAR, events": PretrainedHARForecaster(events=events),
        "PooledHAR": PooledHARForecaster(),
        "PooledHAR, events": PooledHARForecaster(events=events),
    }
    result = backtest(models, None, levels, panels.EARNINGS_CV, n_jobs=-1)
    losses = result.relative_loss(by="step").loc[panels.DAILY_STEPS]
    show("Earnings: mean squared error over flat's", losses.T.assign(all=losses.mean()))
    coverage = result.coverage()
    covered = (coverage["q0.95"] - coverage["q0.05"]).unstack("step")[panels.DAILY_STEPS]
    before = rows_before_drops(levels, events)
    covered["day after"] = [day_after(models[name], levels, before) for name in covered.index]
    show("Earnings: the 90% band covers", covered)

    late = KnowsOnlyNearDates(events=events)
    with warnings.catch_warnings(action="ignore"):  # some dates are due before they are known
        result = backtest(late, None, levels, panels.EARNINGS_CV, n_jobs=-1)
    losses = result.relative_loss(by="step").loc[panels.DAILY_STEPS]
    show("The errors with each date known five weeks ahead", losses.mean())
    short = RollingOriginSplit(horizon=22, stride=5, start=START, window=126)
    pretrained = {name: model for name, model in models.items() if "Pretrained" in name}
    losses = backtest(pretrained, None, levels, short, n_jobs=-1).relative_loss(by="step")
    show("The same errors with 126 rows known", losses.loc[panels.DAILY_STEPS].mean())
    weekly = panels.weekly_panel().y.filter(regex="|".join(levels))
    result = backtest(models, None, weekly, panels.WEEKLY_CV, n_jobs=-1)
    show("The weekly panel's five stocks", result.relative_loss())


def finds_drops(levels: pd.Series) -> bool:
    """Whether a quarterly drop is found, without a name that tells what the index is."""
    # Some of these rows would be refused, which is not what is counted here.
    model = PooledHARForecaster(max_horizon=1, trust=True).fit(None, levels.rename("unknown"))
    with warnings.catch_warnings(action="ignore"):  # that one is due
        return "events" in model.explain(1)


def drops() -> None:
    levels, _ = panels.earnings_panel()
    tables = {"single stocks'": [levels]}
    tables["others"] = [panels.daily_panel().y.drop(columns=levels.columns)]
    tables["others"] += [market.y for market in panels.one_index_panel().values()]
    for kind, its_tables in tables.items():
        found = []
        for table in its_tables:
            for name in table:
                found += [finds_drops(table[name][:row]) for row in range(504, len(table), 21)]
        print(f"Fits that find a quarterly drop, of {kind} indexes: {np.mean(found):.1%}")


def stocks() -> None:
    returns = panels.asset_panels()["stocks"][0].returns
    events = panels.earnings_dates(returns)
    returns = returns[events["ticker"].unique()]
    models = {"without": PretrainedVolatility(), "with dates": PretrainedVolatility(events=events)}
    table = {}
    for horizon in (5, 22):
        garch = yearly_qlike(GARCHVolatility(), returns, horizon, start=START)
        for name, model in models.items():
            cv = folds(panel_origins(returns, start=START), horizon)
            table[name, horizon] = (qlike(model, returns, cv) / garch).mean()
    show(f"{returns.shape[1]} stocks: QLIKE over GARCH's", pd.Series(table).unstack())

    every_day = folds(panel_origins(returns, stride=1, n_ahead=1, start=START), 1)
    rows = backtest_risk(models, returns, every_day, levels=0.99).forecasts
    rows["broken"] = rows["return"] < -rows["value_at_risk_0.99"]
    announced = pd.MultiIndex.from_frame(events)
    is_near = [
        pd.MultiIndex.from_frame(rows[["series", day]]).isin(announced)
        for day in ("origin", "date")
    ]
    rows["days"] = np.where(np.any(is_near, axis=0), "an announcement's, or the next", "others")
    show("One day's 99% is broken, %", 100 * rows.groupby(["model", "days"])["broken"].mean())


def fits_on(market: Panel, window: int | None = None) -> Iterator[tuple]:
    """The model at each origin of the one-index panel, and that origin's row."""
    for train, _ in panels.one_index_cv(market, window).split(market.y):
        yield PretrainedHARForecaster().fit(market.X.iloc[train], market.y.iloc[train]), train[-1]


def scenarios_of(market: Panel, window: int | None) -> pd.DataFrame:
    rows = []
    with warnings.catch_warnings(action="ignore"):  # some true returns are beyond any before
        for model, origin in fits_on(market, window):
            for step in panels.DAILY_STEPS:
                true_return = market.X.iloc[origin + 1 : origin + step + 1].sum()
                if true_return.abs().max() > LARGEST_SHOCK:
                    print(f"Left out, at step {step}: {true_return.round(2).to_dict()}")
                    continue
                row = model.scenario(true_return, step)
                rows.append(row.assign(step=step, actual=market.y.iloc[origin + step].item()))
    table = pd.concat(rows)
    errors = (table[["forecast", "flat"]].sub(table["actual"], axis=0) ** 2).groupby(table["step"])
    table["covered"] = table["actual"].between(table["q0.05"], table["q0.95"])
    scores = table.groupby("step")[["covered", "explained"]].mean()
    return scores.assign(mse=errors.mean()["forecast"] / errors.mean()["flat"])


def scenario() -> None:
    markets = panels.one_index_panel()
    for window in (None, 63):
        runs = Parallel(-1)(delayed(scenarios_of)(market, window) for market in markets.values())
        scores = pd.concat(runs, keys=markets)
        show(f"Told the true return, with {window or 'all'} rows", scores.groupby("step").mean().T)
        show("Each market", scores.unstack("step"))


def means_of(market: Panel) -> pd.Series:
    rows = []
    for model, origin in fits_on(market):
        said = {"forecast": model.forecast(22), "forecast_mean": model.forecast_mean(22)}
        rows.append(
            {name: market.y.iloc[origin + 22].item() / said[name].iloc[-1].item() for name in said}
        )
    return pd.DataFrame(rows).mean()


def mean() -> None:
    markets = panels.one_index_panel()
    ratios = pd.DataFrame(Parallel(-1)(map(delayed(means_of), markets.values())), list(markets))
    show("Step 22: the mean outcome over the forecast", ratios.T.assign(all=ratios.mean()))


def against_futures() -> None:
    vix = panels.vix_since_1990()
    tables = []
    for model, origin in fits_on(vix):
        table = model.forecast_table(22, calendar=vix.y.index).assign(model="forecast")
        table["actual"] = vix.y["VIX"].to_numpy()[origin + 1 : origin + 23]
        means = model.forecast_mean(22)["VIX"].to_numpy()
        tables += [table, table.assign(model="forecast_mean", forecast=means)]
    table = pd.concat(tables, ignore_index=True).query("step == 22")
    futures = panels.read_dated("data/daily/vix_futures.csv")
    table = pd.concat([table, futures_forecasts(table.query("model == 'forecast'"), futures)])
    errors = (table["forecast"] - table["actual"]).groupby(table["model"].to_numpy())
    show("The VIX at step 22: the mean error, in points", errors.mean())


PARTS = {
    "earnings": earnings,
    "drops": drops,
    "stocks": stocks,
    "scenario": scenario,
    "mean": mean,
    "futures": against_futures,
}

if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Left out|Where its close")  # the real bad prints
    run_parts(PARTS)
