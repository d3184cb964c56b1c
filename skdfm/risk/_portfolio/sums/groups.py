"""Which group each position is in, and so each group's weights: n assets and g groups."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skdfm._data.portfolio.holdings import ASSET, CASH, FUTURE, Holdings, cash_series
from skdfm.risk._portfolio.model import Exposures
from skdfm.risk._portfolio.positions import Positions
from skdfm.risk._portfolio.universe import Universe
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import first_few
from skdfm.utils._typing import Array

#: What is known of any position, even without a file.
_OWN_COLUMNS = ["series", "kind", "currency"]
_AMOUNTS = ["quantity", "value", "exposure", "weight"]
#: The groups of positions that have none: the portfolio's, and those of the benchmark alone.
_OTHER = "other"
_BENCHMARK_ONLY = "benchmark only"
#: Weights that add up to within this of 1 leave no cash.
_ROUNDING = 1e-9


class Groups(NamedTuple):
    """Each asset's weight in each group, (n + 1, g). The last row is cash that has no prices."""

    names: list[Hashable]
    portfolio: Array
    benchmark: Array


@dataclass(frozen=True)
class _Lot:
    """A position, or that part of one which is in one group."""

    series: Hashable
    kind: str
    currency: str
    weight: float
    group: Hashable = ""
    has_prices: bool = True


def read_groups(exposures: Exposures, groups: Any) -> Groups:
    """By a column of the holdings, or by a mapping of series to group."""
    universe = exposures.model.universe
    groups = _check_groups(groups, exposures)
    lots = _lots(exposures.require_portfolio(), groups, universe)
    held = [_with_a_group(lot, _OTHER) for lot in lots]
    of_benchmark = []
    if exposures.benchmark is not None:
        of_benchmark = _grouped_as_held(_lots(exposures.benchmark, groups, universe), held)
    is_typed = isinstance(groups, str) and groups not in _OWN_COLUMNS
    if is_typed:
        spellings = _first_spellings([*held, *of_benchmark])
        held = [replace(lot, group=spellings[lot.group]) for lot in held]
        of_benchmark = [replace(lot, group=spellings[lot.group]) for lot in of_benchmark]
    names = list(dict.fromkeys(lot.group for lot in [*held, *of_benchmark]))
    return Groups(
        names=names,
        portfolio=_as_weights(held, exposures.names, names),
        benchmark=_as_weights(of_benchmark, exposures.names, names),
    )


def _grouped_as_held(lots: list[_Lot], held: list[_Lot]) -> list[_Lot]:
    """A benchmark's lots. One without a group takes that of the portfolio's largest of its name."""
    smallest_first = sorted(held, key=lambda lot: abs(lot.weight))
    as_held = {lot.series: lot.group for lot in smallest_first}
    grouped = []
    for lot in lots:
        if lot.group == "":
            lot = replace(lot, group=as_held.get(lot.series, ""))
        grouped.append(_with_a_group(lot, _BENCHMARK_ONLY))
    return grouped


def _first_spellings(lots: list[_Lot]) -> dict[Hashable, Hashable]:
    """Each group as it was first typed, so that "West" and "west" are one."""
    by_letters: dict[str, Hashable] = {}
    return {lot.group: by_letters.setdefault(str(lot.group).casefold(), lot.group) for lot in lots}


def _check_groups(groups: Any, exposures: Exposures) -> str | dict[Hashable, Hashable]:
    """A column's title, or else the groups by series, without any that are missing."""
    if isinstance(groups, Mapping | pd.Series):
        by_series = {name: group for name, group in groups.items() if pd.isna(group) is not True}
        if by_series.keys().isdisjoint(exposures.names):
            raise SettingError(
                f"`groups` gives no holding a group. Its keys must be among their names: "
                f"{first_few(list(map(repr, exposures.names)))}."
            )
        return by_series
    if not isinstance(groups, str):
        raise SettingError(
            "`groups` must be 'factor', a column of the holdings, or a dict of series to group; "
            f"got {groups!r}."
        )
    titles = _titles(exposures.require_portfolio().holdings)
    title = _find_title(groups, titles)
    if title is None:
        raise SettingError(
            f"The holdings have no column {groups!r}. Add it to their file, or group by one of "
            f"{first_few(list(map(repr, ['factor', *titles])), 12)}."
        )
    return title


def _titles(holdings: Holdings | None) -> list[str]:
    if holdings is None:
        return _OWN_COLUMNS
    return [title for title in holdings.table if title not in _AMOUNTS]


def _find_title(wanted: str, titles: list[str]) -> str | None:
    """In any case of letters, but first as it is written."""
    if wanted in titles:
        return wanted
    return next((title for title in titles if title.casefold() == wanted.casefold()), None)


def _lots(
    positions: Positions, groups: str | dict[Hashable, Hashable], universe: Universe
) -> list[_Lot]:
    """Those of some positions. One's group is blank where nothing gives it any."""
    title = None
    if isinstance(groups, str):
        title = _find_title(groups, _titles(positions.holdings))
    stated = []
    if positions.holdings is not None:
        rows = positions.holdings.split(title or "series")
        stated = [_Lot(**row) for row in rows.to_dict("records")]
    lots = _at_their_weights(stated, positions.weights, universe)
    if isinstance(groups, dict):
        return [replace(lot, group=groups.get(lot.series, "")) for lot in lots]
    if title in _OWN_COLUMNS:
        return [replace(lot, group=getattr(lot, title)) for lot in lots]
    if title is None:
        return [replace(lot, group="") for lot in lots]
    return lots


def _at_their_weights(
    stated: list[_Lot], weights: dict[Hashable, float], universe: Universe
) -> list[_Lot]:
    """A file's lots, which a trade may have scaled or added to; and the rest as cash."""
    totals: dict[Hashable, float] = defaultdict(float)
    for lot in stated:
        totals[lot.series] += lot.weight
    lots = []
    for lot in stated:
        if lot.series in weights and totals[lot.series] != 0:
            lots.append(replace(lot, weight=lot.weight / totals[lot.series] * weights[lot.series]))
        elif lot.kind == CASH and lot.series not in universe.in_use:
            lots.append(replace(lot, has_prices=False))
    for series, weight in weights.items():
        if totals[series] == 0:
            currency = universe.converted.get(series, universe.currency)
            kind = CASH if universe.is_foreign_cash(series) else ASSET
            lots.append(_Lot(series, kind, currency, weight))
    rest = 1 - math.fsum(lot.weight for lot in lots if lot.kind != FUTURE)
    if abs(rest) > _ROUNDING:
        cash = _Lot(cash_series(universe.currency), CASH, universe.currency, rest, has_prices=False)
        lots.append(cash)
    return lots


def _with_a_group(lot: _Lot, otherwise: str) -> _Lot:
    if lot.group != "":
        return lot
    return replace(lot, group=CASH if lot.kind == CASH else otherwise)


def _as_weights(lots: list[_Lot], assets: list[Hashable], groups: list[Hashable]) -> Array:
    rows = {name: row for row, name in enumerate(assets)}
    columns = {name: column for column, name in enumerate(groups)}
    weights = np.zeros((len(assets) + 1, len(groups)))
    for lot in lots:
        row = rows[lot.series] if lot.has_prices else -1
        weights[row, columns[lot.group]] += lot.weight
    return weights
