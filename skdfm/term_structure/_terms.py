"""What Models 1 to 7 read of a curve: their regressors beside the constant and the lags."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skdfm._data.table import Table, locate, require_finite, require_positive
from skdfm.term_structure._curves import in_form, points_in_form, require_maturities
from skdfm.term_structure._level_slope import LevelSlope
from skdfm.term_structure._two_factor import TwoFactorTermStructure
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

#: Each model's, by Eqs. 7 to 9.
TERMS = {
    1: ("index",),
    2: ("v",),
    3: ("v", "v_less_m"),
    4: ("index", "v"),
    5: ("index", "v", "v_less_m"),
    6: ("level", "slope"),
    7: ("short", "long_less_short"),
}
_BOTH_STATES = 3
_LEVEL_AND_SLOPE = 6
_LEAST_STATE = 1e-4  # one index point, for a state of zero in the log form
#: The columns that the transformers make.
_STATES = ["v", "m"]
_COMPONENTS = ["level", "slope"]


class CurveColumns(NamedTuple):
    """The columns of X: index points, and what a transformer has made of some."""

    curves: Table
    states: Table | None
    components: Table | None

    @classmethod
    def read(cls, table: Table) -> "CurveColumns":
        """Tell them apart by their names, less any prefix that a FeatureUnion has added."""
        names = [_without_prefix(name) for name in table.columns]

        def take(positions: list[int]) -> Table:
            taken = [names[position] for position in positions]
            return Table(table.values[:, positions], taken, table.dates)

        def pair(wanted: list[str]) -> Table | None:
            if not set(wanted) <= set(names):
                return None
            return take([names.index(name) for name in wanted])

        is_made = [name in _STATES + _COMPONENTS for name in names]
        curves = take(np.flatnonzero(np.logical_not(is_made)).tolist())
        return cls(curves, pair(_STATES), pair(_COMPONENTS))

    def usual_model(self) -> int:
        """The model that reads what a transformer has made, and else Model 3."""
        has_components_alone = self.components is not None and self.states is None
        return _LEVEL_AND_SLOPE if has_components_alone else _BOTH_STATES


def _without_prefix(name: Any) -> Any:
    return name.rpartition("__")[2] if isinstance(name, str) else name


@dataclass(frozen=True)
class CurveTerms:
    """One model's regressors. The settings are those of `RealizedVarianceRegression`."""

    model: int
    form: str
    states: str
    maturity: float
    slope_maturities: tuple[float, float]
    maturities: Any

    @property
    def names(self) -> tuple[str, ...]:
        """The regressors' names."""
        return TERMS[self.model]

    def fit_transformer(self, table: Table) -> Any:
        """The source of the states or the components. None if X has them, or none are needed."""
        columns = CurveColumns.read(table)
        curves = columns.curves
        if self.model == _LEVEL_AND_SLOPE and columns.components is None:
            return LevelSlope(self.form, maturities=self._days(curves)).fit(curves.values)
        if "v" in self.names and columns.states is None:
            transformer = TwoFactorTermStructure(self.states, maturities=self._days(curves))
            return transformer.fit(curves.values)
        return None

    def values(self, table: Table, transformer: Any) -> Array:
        """The regressors of each date, (n_dates, n_terms)."""
        columns = CurveColumns.read(table)
        terms: dict[str, Array] = {}
        if "short" in self.names:
            terms |= self._short_and_spread(columns.curves)
        if "level" in self.names:
            terms |= _level_and_slope(columns, transformer)
        if "index" in self.names:
            terms["index"] = self._index(columns.curves, "maturity", self.maturity)
        if "v" in self.names:
            terms |= self._state_terms(_states(columns, transformer))
        return np.transpose([terms[name] for name in self.names])

    def _days(self, curves: Table) -> Array:
        if not curves.columns:
            raise ValueError(
                f"Model {self.model} needs the curves, but `X` has only what a transformer made of "
                "them. Models 2 and 3 follow TwoFactorTermStructure, and Model 6 LevelSlope. For "
                "another, pass the curves too, as with `make_union(transformer, 'passthrough')`."
            )
        return require_maturities(self.maturities, curves.columns)

    def _index(self, curves: Table, setting: str, days: Any) -> Array:
        maturities = self._days(curves).tolist()
        if days not in maturities:
            raise ValueError(
                f"`{setting}` must be among the columns' days {maturities}; got {days}."
            )
        column = maturities.index(days)
        require_finite(
            Table(curves.values[:, [column]], [curves.columns[column]], curves.dates), "X"
        )
        return points_in_form(curves.values[:, column], self.form)

    def _short_and_spread(self, curves: Table) -> dict[str, Array]:
        if np.shape(self.slope_maturities) != (2,) or np.ptp(self.slope_maturities) == 0:
            raise ValueError("`slope_maturities` must be two different days, as (30, 93).")
        short_days, long_days = self.slope_maturities
        short = self._index(curves, "slope_maturities", short_days)
        long = self._index(curves, "slope_maturities", long_days)
        return {"short": short, "long_less_short": long - short}

    def _state_terms(self, states: Array) -> dict[str, Array]:
        if self.form == "log" and (states < _LEAST_STATE).any():
            warn(f"States under {_LEAST_STATE} are raised to it, so that they have a log.")
            states = np.maximum(states, _LEAST_STATE)
        v, m = in_form(states, self.form).T
        return {"v": v, "v_less_m": v - m}


def check_columns(table: Table) -> CurveColumns:
    """Refuse index points that are not positive, and states below 0."""
    columns = CurveColumns.read(table)
    require_positive(columns.curves, "X")
    if columns.states is not None and (columns.states.values < 0).any():
        raise ValueError("The states v and m are variances, so not negative. Do not scale them.")
    return columns


def _transformed(transformer: Any, curves: Table) -> Array:
    # scikit-learn's global `transform_output` may have made it a table.
    return np.asarray(transformer.transform(curves.values))


def _level_and_slope(columns: CurveColumns, transformer: Any) -> dict[str, Array]:
    if columns.components is None:
        require_finite(columns.curves, "X")
        level, slope = _transformed(transformer, columns.curves).T
    else:
        require_finite(columns.components, "X")
        level, slope = columns.components.values.T
    return {"level": level, "slope": slope}


def _states(columns: CurveColumns, transformer: Any) -> Array:
    if columns.states is not None:
        require_finite(columns.states, "X")
        return columns.states.values
    is_missing = np.isnan(columns.curves.values)
    has_too_few = (~is_missing).sum(axis=1, keepdims=True) < 2
    is_bad = is_missing & has_too_few
    if is_bad.any():
        _, place = locate(columns.curves, is_bad)
        raise ValueError(f"`X` has under two maturities, with a gap {place}. Drop that date.")
    return _transformed(transformer, columns.curves)
