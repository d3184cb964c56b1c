"""The moves of --shock, and the indexes' scenarios under them."""

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd

from skdfm._data.portfolio.symbols import SeriesNames
from skdfm.cli._display.outlook import Outlook, key_steps
from skdfm.cli._display.output import Output
from skdfm.utils._listing import first_few


def find_shocks(
    shocks: list[tuple[str, float]], assets: list[str], describe_unknown: Callable[[str], str]
) -> dict[str, float]:
    """The shocks by the names that their prices have."""
    names = SeriesNames(assets)
    found = {}
    for name, shock in shocks:
        asset = names.find(name)
        if asset is None and len(names.with_a_market(name)) == 1:
            (asset,) = names.with_a_market(name)
        if asset is None:
            raise ValueError(f"--shock: {describe_unknown(name)}")
        if asset in found:
            raise ValueError(f"--shock names {asset!r} twice. Give it one move.")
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
    shocked = {index: name for index, name in underlyings.items() if name in by_underlying}
    unshocked = [index for index in outlook.models if index not in shocked]
    # Most indexes share one fit, which reads all its rows again for each scenario.
    by_model: dict[int, list[Hashable]] = {}
    for index in shocked:
        by_model.setdefault(id(outlook.models[index]), []).append(index)
    tables = []
    for indexes in by_model.values():
        model = outlook.models[indexes[0]]
        names = [shocked[index] for index in indexes]
        moves = [by_underlying[name] for name in names]
        log_returns = dict(zip(names, np.log1p(moves), strict=True))
        for step in key_steps(outlook.horizon):
            with output.listening():
                rows = model.scenario(log_returns, step).loc[indexes]
            tables.append(rows.assign(step=step, underlying=names, shock=moves))
    if unshocked:
        output.note(f"{first_few(unshocked)}: no scenario, since no --shock names the underlying.")
    return pd.concat(tables).loc[list(shocked)].reset_index()
