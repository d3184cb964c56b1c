"""How closely skdfm matches figures from elsewhere. Takes a few seconds.

python examples/benchmarks/agreement.py [factor-model] [chains] [paths]

The parts are for docs/factor-model.md, docs/option-chains.md and docs/pretrained.md.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import json
import re
import warnings

import numpy as np
import pandas as pd
from panels import (
    MATCHING_INDEXES,
    daily_panel,
    data_file,
    read_published,
    read_weekly,
    weekly_panel,
    white_paper_chain,
)
from parts import run_parts

from skdfm import DFVCMVolatility, LMDFMFactors, PretrainedHARForecaster, VolIndexForecaster
from skdfm.factor_model import PAPER_SETTINGS
from skdfm.term_structure import expiry_variance, volatility_index


def show_relative(output: str, ours: object, theirs: object) -> None:
    percent = 100 * np.abs(np.asarray(ours) / np.asarray(theirs) - 1)
    print(f"{output:<44}median {np.median(percent):.2g}%, worst {percent.max():.2g}%")


def show_absolute(output: str, ours: object, theirs: object) -> None:
    differences = np.abs(np.asarray(ours) - np.asarray(theirs))
    print(f"{output:<44}median {np.median(differences):.2g}, worst {differences.max():.2g}")


def factor_outputs() -> None:
    factors = LMDFMFactors(5, 13, window=52, max_radius=None).fit(read_weekly("Weekly_VTS_6Yr.csv"))
    variances = read_published("factor_variance")
    errors = read_published("factor_error_variance")["error_variance"]
    show_relative("Factor variances, now", factors.explained_variance_, variances.loc[0])
    show_relative("The same, steps 1 to 13", factors.forecast_factor_variance(13), variances[1:])
    show_relative("The variances of the factors' errors", factors.error_variance_, errors)

    ours = factors.forecast_factors(13).to_numpy()
    theirs = read_published("factor_forecast").to_numpy()
    signs = np.sign((ours * theirs).sum(axis=0))
    show_absolute("Factor forecasts, up to sign", ours * signs, theirs)


def factor_model() -> None:
    factor_outputs()
    data = weekly_panel()
    risk = DFVCMVolatility(**PAPER_SETTINGS, max_radius=None).fit(data.X)
    variances = pd.concat([risk.past_variance_, risk.forecast_variance(13)])
    theirs = read_published("series_variance")[variances.columns]
    show_relative("Series variances", variances, theirs)

    qar = VolIndexForecaster("qar", **PAPER_SETTINGS, max_radius=None).fit(data.X, data.y)
    constants = read_published("qar_constants").loc[qar.alpha_.index]
    forecasts = read_published("qar_forecast").loc[1:, MATCHING_INDEXES]
    shares = read_published("qar_attribution").loc[MATCHING_INDEXES]
    show_relative("QAR's α", qar.alpha_, constants["alpha"])
    betas = constants.loc[MATCHING_INDEXES, "beta"]
    show_relative("Its β, for OVX and VXIBM", qar.beta_[MATCHING_INDEXES], betas)
    show_relative("Their forecasts", qar.forecast(13)[MATCHING_INDEXES], forecasts)
    show_absolute("Their shares of variance", qar.attribution().loc[MATCHING_INDEXES], shares)
    ratios = (qar.beta_ / constants["beta"]).drop(MATCHING_INDEXES)
    print(f"The other β over the published ones: {ratios.min():.2f} to {ratios.max():.2f}\n")


def white_paper() -> None:
    facts = json.loads(data_file("data/options/whitepaper_2014.json").read_text())
    asof = pd.Timestamp("2024-03-04 16:00")  # any time would do
    chain, rates = white_paper_chain(asof)
    index = volatility_index(chain, asof, rates)
    print(f"The white paper's example: {index:.6f}, published {facts['published_vix']}")


def shares_of_true_loss(chain: pd.DataFrame, asof: str, rate: float) -> list[float]:
    """The loss that the warning states for one expiry cut short, over the true loss."""
    whole = expiry_variance(chain, asof, rate).index
    distance = (chain["strike"] / chain["underlying_price"] - 1).abs()
    shares = []
    for reach in (0.02, 0.05, 0.1, 0.15, 0.2):
        with warnings.catch_warnings(record=True, action="always") as caught:
            cut = expiry_variance(chain[distance <= reach], asof, rate, trust=True).index
        stated = re.search(r"too low by about (\S+)", str(caught[0].message))[1]
        shares.append(float(stated) / (whole - cut))
    return shares


def chains() -> None:
    white_paper()
    for day in ("2018-10-15", "2018-10-17"):
        chain = pd.read_csv(data_file(f"data/options/spx_chain_{day}.csv"))
        facts = json.loads(data_file(f"data/options/spx_chain_{day}.json").read_text())
        asof = facts["quote_time"]
        rate = facts["rates"]["near"]
        index = volatility_index(chain, asof, rate)
        print(f"{day}: {index:.2f}, Cboe's close {facts['published_vix']:.2f}")
        shares = shares_of_true_loss(chain[chain["expiration"] == "2018-11-09"], asof, rate)
        print(f"  cut short, the likely loss is {min(shares):.0%} to {max(shares):.0%} of the true")
    print()


def paths() -> None:
    data = daily_panel()
    model = PretrainedHARForecaster().fit(data.X, data.y)
    limits = 1.2 * model.last_level_
    warnings.filterwarnings("ignore", ".* once a quarter")  # as the stocks' indexes drop
    joint = model.sample_paths(22, 40_000, random_state=0)
    touched = (joint > limits.to_numpy()).any(axis=1).mean(axis=0)
    excess = 100 * (touched - model.probability(22, above=limits).loc[22])
    print("Joint paths that rise by 20% within 22 days, less `probability`, on the daily panel:")
    print(f"{excess.min():+.1f} to {excess.max():+.1f} percentage points")


if __name__ == "__main__":
    run_parts({"factor-model": factor_model, "chains": chains, "paths": paths})
