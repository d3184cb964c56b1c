"""How often does adjusting for a shock beat plain GARCH? Needs no data; takes a few minutes."""

import pandas as pd

from skdfm.post_shock import PostShockForecaster, monte_carlo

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

if __name__ == "__main__":
    rows = {}
    for name, settings in CASES.items():
        ql = monte_carlo(500, n_jobs=-1, **settings)
        wins = ql.drop(columns="unadjusted").lt(ql["unadjusted"], axis=0).mean()
        rows[name] = {**wins.add_suffix(" wins"), **ql.mean().add_prefix("QL ")}
    print(pd.DataFrame(rows).T.round(3).to_string())
