"""Chang, Hung and Wang's study: does the VIX's term structure forecast realized variance?"""

import sys
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import pandas as pd
from panels import term_structure

from skdfm.term_structure import RealizedVarianceRegression, TwoFactorTermStructure, rolling_study

warnings.filterwarnings("ignore", "On a bound")  # it is reported below
curves, rv = term_structure()
print(f"{len(rv)} days, {rv.index[0].date()} to {rv.index[-1].date()}")
for name in ("lz", "elw"):
    fit = TwoFactorTermStructure(name).fit(curves)
    print(
        f"{name}: kappa_v {fit.kappa_v_:.2f}, kappa_m {fit.kappa_m_:.3f}, "
        f"theta_m {fit.theta_m_:.3f}, RMSE {fit.rmse_:.3f}, on a bound: {fit.at_bound_}"
    )

CASES = {
    "LZ": {"states": "lz"},
    "ELW": {},
    "ELW, one month": {"horizon": 21},
    "ELW, two months": {"horizon": 42},
    "ELW, volatility": {"form": "volatility"},
    "ELW, log": {"form": "log"},
    "ELW, 93-day index": {"maturity": 93},
}
fits = {
    case: {
        k: RealizedVarianceRegression(k, **settings).fit(curves, rv).rsquared_adj_
        for k in range(1, 8)
    }
    for case, settings in CASES.items()
}
print(f"\nAdjusted R² in sample, by model\n{pd.DataFrame(fits).T.round(3)}")
print(
    f"\nModel 3, LZ\n{RealizedVarianceRegression(states='lz').fit(curves, rv).summary().round(3)}"
)
for case in ("LZ", "ELW", "ELW, one month"):
    print(f"\nOut of sample, {case}\n{rolling_study(curves, rv, **CASES[case])}")
