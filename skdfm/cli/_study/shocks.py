"""The moves of --shock, and the indexes' scenarios under them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from skdfm.cli._display.outlook import Outlook, key_steps
from skdfm.cli._display.output import Output
from skdfm.io._shared import asset_finder
from skdfm.utils._listing import first_few


def find_shocks(
    shocks: list[tuple[str, float]], assets: list[str], describe_unknown: Callable[[str], str]
) -> dict[str, float]:
    """The shocks by the names that their prices have."""
    find_asset = asset_finder(assets)
    found = {}
    for name, shock in shocks:
        asset = find_asset(name)
        if asset is None:
            raise ValueError(f"--shock: {describe_unknown(name)}")
        if asset in found:
            raise ValueError(f"--shock names {asset!r} twice. The shocks of one run come together.")
        found[asset] = shock
    return found


def forecast_scenarios(
    outlook: Outlook, shocks: list[tuple[str, float]], output: Output
) -> pd.DataFrame:
    """The key steps of each index whose underlying is shocked. Empty without a shock."""
    if not shocks:
        return pd.DataFrame()
    underlyings = {}
    for index, model in outlook.models.items():
        if index in model.underlyings_:
            underlyings[index] = model.underlyings_[index]
    known = list(dict.fromkeys(underlyings.values()))

    def describe_unknown(name: str) -> str:
        cure = f"Name one of {first_few(known, 12)}, or add" if known else "Add"
        return f"no index has the underlying {name!r}. {cure} a file of its prices."

    by_underlying = find_shocks(shocks, known, describe_unknown)
    tables = []
    unshocked = []
    for index, model in outlook.models.items():
        underlying = underlyings.get(index)
        if underlying not in by_underlying:
            unshocked.append(index)
            continue
        shock = by_underlying[underlying]
        for step in key_steps(outlook.horizon):
            with output.listening():
                rows = model.scenario({underlying: np.log1p(shock)}, step).loc[[index]]
            tables.append(rows.assign(step=step, underlying=underlying, shock=shock))
    if unshocked:
        output.note(f"{first_few(unshocked)}: no scenario, since no --shock names the underlying.")
    return pd.concat(tables).reset_index()
