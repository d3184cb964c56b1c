"""Curves to component scores, and the days that stand out among them."""

from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin
from sklearn.utils.validation import check_is_fitted

from skdfm._data.frames import as_pandas
from skdfm._data.table import as_table, read_features, require_finite
from skdfm._data.transformer import TableTransformer, like_input
from skdfm.intraday._decomposition_kernel import DECOMPOSITIONS, Basis
from skdfm.utils._settings import check_choice, check_int, check_number, require_rows
from skdfm.utils._typing import Array, Data


def read_decomposition(
    name: str, method: Any, n_components: Any, shape: Any
) -> Callable[[Array], Basis]:
    """Check the settings against the curves' shape, and return the kernel that they ask for."""
    kernel = DECOMPOSITIONS[check_choice(name, method, DECOMPOSITIONS)]
    n_days, n_times = shape
    most = min(n_days - 1, n_times)  # the mean takes up one day
    if not isinstance(n_components, Integral):
        check_number("n_components", n_components, above=0, below=1)
    elif check_int("n_components", n_components) > most:
        raise ValueError(
            f"`n_components` must be at most {most} for these curves; got {n_components}."
        )
    return partial(kernel, size=n_components)  # type: ignore[call-arg]


class FunctionalDecomposition(OneToOneFeatureMixin, TableTransformer):
    """Describe each day's curve by its scores on a few component curves.

    Parameters
    ----------
    method : {"fpca", "robust_fpca", "robust_svd"}, default="fpca"
        Functional principal components; the same without the curves that robust components fit
        badly; or the robust regularised singular value decomposition.
    n_components : int or float, default=0.9
        A number of components, or the share of variance to reach. Curves of lower rank get fewer.

    Attributes
    ----------
    times_ : Index
        The times of day.
    mean_ : ndarray of shape (n_times,)
    components_ : ndarray of shape (n_components, n_times)
        Orthonormal.
    explained_variance_ratio_ : ndarray of shape (n_components,)
        For "robust_svd", of the median day.
    n_components_ : int

    See Also
    --------
    IntradayForecaster : Forecasts the rest of the day.
    outlying_days : The unusual days.
    skdfm.plot.intraday_components : The component curves.

    Notes
    -----
    "robust_fpca" drops the curves with over 3.33 times the median squared error, which is the
    paper's rule with the median as its unit. "robust_svd" smooths the components by generalised
    cross-validation, but not the days' scores: those are nearly independent, and a penalty would
    erase them.

    References
    ----------
    Shang, on forecasting the intraday VIX as a functional time series, with dynamic updating.

    Examples
    --------
    >>> from skdfm.intraday import FunctionalDecomposition
    >>> FunctionalDecomposition().fit([[0, 1, 2], [0, 2, 4], [0, -1, -2]]).n_components_
    1
    """

    def __init__(self, method: str = "fpca", n_components: float = 0.9) -> None:
        self.method = method
        self.n_components = n_components

    def fit(self, X: Data, y: Any = None) -> Self:
        """Find the mean and the components.

        Parameters
        ----------
        X : DataFrame or array of shape (n_days, n_times)
            Curves, usually from `CumulativeReturns`.
        y : ignored

        Returns
        -------
        self
        """
        table = read_features(self, X, reset=True)
        require_finite(table, "X")
        require_rows(len(table.values), 3, "a decomposition")
        decompose = read_decomposition("method", self.method, self.n_components, table.values.shape)
        self._basis = decompose(table.values)
        self.times_ = pd.Index(table.columns)
        self.mean_ = self._basis.mean
        self.components_ = self._basis.components
        self.explained_variance_ratio_ = self._basis.shares
        self.n_components_ = len(self.components_)
        return self

    def transform(self, X: Data) -> Any:
        """Project each curve on the components.

        Parameters
        ----------
        X : DataFrame or array of shape (n_days, n_times)
            Cumulative returns, one row a day.

        Returns
        -------
        DataFrame or ndarray of shape (n_days, n_components), as X
        """
        check_is_fitted(self, "components_")
        table = read_features(self, X, reset=False)
        require_finite(table, "X")
        return like_input(self._basis.scores(table.values), X, self.get_feature_names_out())

    def inverse_transform(self, X: Data) -> Any:
        """Turn scores into curves.

        Parameters
        ----------
        X : DataFrame or array of shape (n_days, n_components)
            Each day's scores.

        Returns
        -------
        DataFrame or ndarray of shape (n_days, n_times), as X
        """
        check_is_fitted(self, "components_")
        scores = as_table(X, "X").values
        if scores.shape[1] != self.n_components_:
            raise ValueError(
                f"`X` must hold {self.n_components_} scores a day; got {scores.shape[1]}."
            )
        return like_input(self._basis.curves(scores), X, self.times_)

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
        return np.array([f"score{k}" for k in range(self.n_components_)], dtype=object)


def outlying_days(
    curves: Data, share: float = 0.05, *, method: str = "robust_fpca"
) -> pd.DataFrame:
    """Find the days outside the highest-density region of the first two scores.

    Parameters
    ----------
    curves : DataFrame or array of shape (n_days, n_times)
        Usually from `CumulativeReturns`.
    share : float, default=0.05
        The share of the days to leave outside, rounded up.
    method : {"robust_fpca", "fpca", "robust_svd"}, default="robust_fpca"
        How the scores are found, as in `FunctionalDecomposition`.

    Returns
    -------
    DataFrame, by day
        `score0`, `score1`, their kernel `density`, and whether the day is an `outlier`.

    See Also
    --------
    skdfm.plot.score_regions : The days' scores.
    FunctionalDecomposition : A day's curve as a few scores.

    References
    ----------
    Shang, on forecasting the intraday VIX as a functional time series, with dynamic updating.

    Examples
    --------
    >>> from skdfm.datasets import make_ticks
    >>> from skdfm.intraday import CumulativeReturns, outlying_days, to_curves
    >>> curves = to_curves(make_ticks(random_state=0))
    >>> returns = CumulativeReturns().fit_transform(curves)
    >>> outlying_days(returns, share=0.05).shape
    (60, 4)
    """
    from scipy.stats import gaussian_kde

    check_number("share", share, above=0, below=1)
    require_rows(len(curves), 10, "a density")
    decomposition = FunctionalDecomposition(method, 2).set_output(transform="default")
    table = decomposition.fit_transform(pd.DataFrame(as_pandas(curves, "curves")))
    if table.shape[1] < 2:
        raise ValueError("The curves vary in fewer than two ways, so they have no such region.")
    density = pd.Series(gaussian_kde(table.T)(table.T), table.index)
    n_outliers = np.ceil(share * len(table))
    return table.assign(density=density, outlier=density.rank(method="first") <= n_outliers)
