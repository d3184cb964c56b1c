"""The two-factor curve as a transformer."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skdfm._data.table import as_table
from skdfm._data.transformer import TableTransformer, like_input
from skdfm.term_structure._curves import read_curves, require_maturities
from skdfm.term_structure._two_factor_kernel import BOUNDS, Constants, fit_constants, solve_states
from skdfm.utils._listing import counted
from skdfm.utils._settings import check_choice, check_number
from skdfm.utils._typing import Array, Data
from skdfm.utils._warn import warn


class CurveTransformer(OneToOneFeatureMixin, TableTransformer):
    """Turns each date's curve, which may have gaps, into a few named numbers."""

    _names: tuple[str, ...]

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """The names of the columns that `transform` returns.

        Parameters
        ----------
        input_features : array-like of str, optional
            Checked against the names seen in `fit`.

        Returns
        -------
        ndarray of str
        """
        super().get_feature_names_out(input_features)
        return np.array(self._names, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.positive_only = True
        return tags


def _count_maturities(points: Array) -> Array:
    """How many maturities each date has."""
    return (~np.isnan(points)).sum(axis=1)


def _as_volatilities(points: Array) -> tuple[Array, Array]:
    """Index points as fractions, and which of them are known."""
    known = ~np.isnan(points)
    # The kernels give a missing value no weight, but they divide by it, so it needs a stand-in.
    return np.where(known, points / 100, 0.2), known


def _on_a_bound(constants: Constants) -> tuple[str, ...]:
    names = []
    for name, value in constants._asdict().items():
        if np.isclose(value, BOUNDS[name], rtol=0.01, atol=0).any():
            names.append(name)
    return tuple(names)


class TwoFactorTermStructure(CurveTransformer):
    """Split each date's curve into an instantaneous variance v and its moving mean m.

    The states are non-negative, and minimise the squared errors in volatility. Maturities may be
    missing on some dates.

    Parameters
    ----------
    model : {"elw", "lz"}, default="elw"
        In Egloff, Leippold and Wu's model, m reverts to a constant. In Luo and Zhang's, it is a
        martingale.
    maturities : sequence or dict of float, optional
        Each column's calendar days. Not needed for Cboe's names (VIX9D, VIX, VIX3M, VIX6M,
        VIX1Y), or for columns named by their days.

    Attributes
    ----------
    kappa_v_ : float
        The yearly speed at which v reverts to m, from 0.05 to 200.
    kappa_m_, theta_m_ : float
        The speed (0.01 to 50) and the variance (0.0001 to 1) of m's reversion. 0 for "lz".
    at_bound_ : tuple of str
        The constants that sit on a bound. The curves do not pin those down, and `fit` warns.
    rmse_ : float
        The root mean squared error, in index points.
    maturities_ : ndarray of shape (n_maturities,)

    See Also
    --------
    LevelSlope : A curve as its level and slope.
    RealizedVarianceRegression : Forecasts realized variance from a curve.
    skdfm.plot.term_structure_curve : One date's curve.

    References
    ----------
    K.-J. Chang, M.-W. Hung and Y.-H. Wang. "The Volatility Information Implied in the Term
    Structure of VIX".

    D. Egloff, M. Leippold and L. Wu (2010). "Variance Risk Dynamics, Variance Risk Premia, and
    Optimal Variance Swap Investments". Journal of Financial and Quantitative Analysis 45,
    1279-1310.

    X. Luo and J. E. Zhang (2012). "The Term Structure of VIX". Journal of Futures Markets 32,
    1092-1123.

    Examples
    --------
    >>> import pandas as pd
    >>> from skdfm.term_structure import TwoFactorTermStructure
    >>> curves = pd.DataFrame({"VIX": [14, 30], "VIX3M": [16, 27], "VIX1Y": [19, 23]})
    >>> list(TwoFactorTermStructure("lz").fit_transform(curves))
    ['v', 'm']
    """

    _names = ("v", "m")

    def __init__(self, model: str = "elw", *, maturities: Any = None) -> None:
        self.model = model
        self.maturities = maturities

    def fit(self, X: Data, y: Any = None) -> Self:
        """Estimate the constants.

        Parameters
        ----------
        X : DataFrame or array of shape (n_dates, n_maturities)
            Index points. Only dates with three or more maturities say anything of the constants.
        y : ignored

        Returns
        -------
        self
        """
        model = check_choice("model", self.model, ("elw", "lz"))
        table = read_curves(self, X, reset=True)
        days = require_maturities(self.maturities, table.columns)
        n_maturities = _count_maturities(table.values)
        if not (n_maturities >= 3).any():
            raise ValueError(
                "No date has three maturities, and two states fit two exactly; `X` has "
                f"{len(days)} feature(s). Add a maturity."
            )

        volatilities, known = _as_volatilities(table.values[n_maturities >= 2])
        years = days / 365
        constants = fit_constants(volatilities, known, years, mean_reverts=model == "elw")
        states = solve_states(volatilities, known, years, constants)
        errors = constants.volatilities(states, years) - volatilities

        self._columns = table.columns
        self.maturities_ = days
        self.kappa_v_ = constants.kappa_v
        self.kappa_m_ = constants.kappa_m
        self.theta_m_ = constants.theta_m
        self.rmse_ = float(100 * np.sqrt(np.mean(errors[known] ** 2)))
        self.at_bound_ = _on_a_bound(constants)
        if self.at_bound_:
            warn(
                f"On a bound: {' and '.join(self.at_bound_)}. These curves do not pin that down, "
                "so read nothing into its value. Add maturities, or use model='lz'."
            )
        return self

    def _constants(self) -> Constants:
        check_is_fitted(self, "kappa_v_")
        return Constants(self.kappa_v_, self.kappa_m_, self.theta_m_)

    def transform(self, X: Data) -> Any:
        """Solve each date's states from its own curve and the fitted constants.

        Parameters
        ----------
        X : DataFrame or array of shape (n_dates, n_maturities)
            Index points.

        Returns
        -------
        DataFrame or ndarray of shape (n_dates, 2), as X
            v and m, as annual variances. NaN, with a warning, without two maturities.
        """
        constants = self._constants()
        points = read_curves(self, X, reset=False).values
        is_solvable = _count_maturities(points) >= 2
        states = np.full((len(points), 2), np.nan)
        if is_solvable.any():
            volatilities, known = _as_volatilities(points[is_solvable])
            years = self.maturities_ / 365
            states[is_solvable] = solve_states(volatilities, known, years, constants)
        if not is_solvable.all():
            unsolved = counted((~is_solvable).sum(), "date")
            warn(f"The states are NaN on {unsolved} with under two maturities.")
        return like_input(states, X, list(self._names))

    def inverse_transform(self, X: Data, maturities: Any = None) -> Any:
        """Turn states into curves.

        Parameters
        ----------
        X : DataFrame or array of shape (n_dates, 2)
            v and m.
        maturities : sequence of float, optional
            Calendar days to evaluate. By default, the fitted columns'.

        Returns
        -------
        DataFrame or ndarray of shape (n_dates, n_maturities), as X
            Index points.
        """
        constants = self._constants()
        states = as_table(X, "X").values
        if states.shape[1] != 2 or (states < 0).any():
            raise ValueError(
                "`X` must hold two non-negative columns, v and m, as from `transform`."
            )
        days = self.maturities_
        columns = pd.Index(self._columns)
        if maturities is not None:
            columns = pd.Index(np.ravel(maturities))
            days = np.array([check_number("maturities", day, at_least=0) for day in columns])
        return like_input(100 * constants.volatilities(states, days / 365), X, columns)
