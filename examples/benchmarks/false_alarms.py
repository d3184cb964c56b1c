"""How often the tests tell equally good forecasts apart. Takes about five minutes."""

import warnings

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from skdfm.exceptions import DataWarning
from skdfm.model_selection import BacktestResult

N_TRIALS = 2000
#: The numbers of origins, steps and models. The flat forecast is one of the models.
CASES = [(120, 1, 2), (120, 10, 2), (100, 13, 2), (44, 22, 2), (120, 10, 5)]


def equally_good_forecasts(
    rng: np.random.Generator, n_origins: int, step: int, n_models: int
) -> pd.DataFrame:
    """Each error adds up `step` daily shocks, of which a part is shared by all the models."""
    shocks = rng.normal(size=(n_origins + step - 1, n_models))
    shocks += rng.normal(size=(len(shocks), 1))
    forecasts = 100 + sliding_window_view(shocks, step, axis=0).sum(axis=2)
    origins = np.arange(n_origins)
    outcomes = pd.DataFrame({"origin": origins, "date": origins + step, "flat": forecasts[:, 0]})
    outcomes = outcomes.assign(series="index", step=step, actual=100.0)
    return pd.concat(
        outcomes.assign(model=model, forecast=forecasts[:, model]) for model in range(1, n_models)
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)  # one case has too few origins on purpose
    rng = np.random.default_rng(0)
    print("origins  step  models  differ at 5%  the 10% set drops one")
    for n_origins, step, n_models in CASES:
        differs = []
        drops_one = []
        for _ in range(N_TRIALS):
            table = equally_good_forecasts(rng, n_origins, step, n_models)
            tests = BacktestResult.from_frame(table).compare(step)
            differs.append(tests.pvalue.loc[1, "flat"] < 0.05)
            drops_one.append(len(tests.confidence_set) < n_models)
        shares = f"{np.mean(differs):14.1%}{np.mean(drops_one):23.1%}"
        print(f"{n_origins:7}{step:6}{n_models:8}{shares}", flush=True)
