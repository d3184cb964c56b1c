"""How often does adjusting for a shock beat plain GARCH? Needs no data; takes a few minutes."""

import numpy as np
import pandas as pd

from skdfm.post_shock import PostShockForecaster, losses, monte_carlo, simulate

CASES = {
    "no shock": {"shock": 0},
    "shock 1": {"shock": 1},
    "shock 4": {},
    "shock 16": {"shock": 16},
    "shock 4, M1": {"model": "M1"},
    "shock 4, noise 2": {"shock_sd": 2},
    "shock 4, two covariates": {"n_covariates": 2},
    "shock 4, level shock -3": {"level_shock": -3, "level_length": 1},
    "shock 4, t with 5 degrees": {"df": 5},
    "shock 4, ten donors": {"n_donors": 10},
    "shock 4, Realized GARCH": {"forecaster": PostShockForecaster(base="realized_garch")},
}
MIN_WEIGHTS = [-0.25, 0, 0.1]


def search_losses(seed: int) -> dict[object, float]:
    """The QL of each `min_weight` with six donors, and of the one that their score chooses."""
    data = simulate(6, n_samples=500, random_state=seed)
    models = [PostShockForecaster(min_weight=weight) for weight in MIN_WEIGHTS]
    qls = []
    for model in models:
        forecasts = model.fit(data.target, data.donors).forecast()
        qls.append(losses(forecasts, data.variance).loc["adjusted", "ql"])
    realized = [event.realized[event.later_returns.index[0]] for event in data.donors.values()]
    row: dict[object, float] = dict(zip(MIN_WEIGHTS, qls, strict=True))
    for name, truths in [("chosen by squared returns", None), ("by realized variances", realized)]:
        row[name] = qls[np.argmax([model.score(y=truths) for model in models])]
    return row


if __name__ == "__main__":
    rows = {}
    for name, settings in CASES.items():
        ql = monte_carlo(500, n_jobs=-1, **settings)
        wins = ql.drop(columns="unadjusted").lt(ql["unadjusted"], axis=0).mean()
        rows[name] = {**wins.add_suffix(" wins"), **ql.mean().add_prefix("QL ")}
    print(pd.DataFrame(rows).T.round(3).to_string())
    searches = pd.DataFrame(map(search_losses, range(100)))
    print(f"\nMean QL by min_weight\n{searches.mean().round(2).to_string()}")
