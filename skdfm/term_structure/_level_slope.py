"""The curve's first two principal components."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skdfm._data.transformer import like_input
from skdfm.term_structure._curves import FORMS, find_maturities, points_in_form, read_curves
from skdfm.term_structure._two_factor import CurveTransformer
from skdfm.utils._settings import check_choice, require_rows
from skdfm.utils._typing import Data


class LevelSlope(CurveTransformer):
    """The level and slope of a term structure, as its first two principal components.

    The level rises with the whole curve, and the slope as long maturities rise against short ones.

    Parameters
    ----------
    form : {"variance", "volatility", "log"}, default="variance"
        Take components of the annual variances, of their roots, or of the logs of those.
    maturities : sequence or dict of float, optional
        Each column's calendar days, for the sign of the slope. Without them or Cboe's names, the
        columns are taken to run from short to long.

    Attributes
    ----------
    components_ : ndarray of shape (2, n_maturities)
    mean_ : ndarray of shape (n_maturities,)
    explained_variance_ratio_ : ndarray of shape (2,)

    See Also
    --------
    TwoFactorTermStructure : A curve as today's variance and its long-run mean.
    RealizedVarianceRegression : Forecasts realized variance from a curve.

    References
    ----------
    K.-J. Chang, M.-W. Hung and Y.-H. Wang. "The Volatility Information Implied in the Term
    Structure of VIX".

    Examples
    --------
    >>> from skdfm.term_structure import LevelSlope
    >>> LevelSlope().fit_transform([[14, 16, 19], [30, 27, 23], [18, 20, 22]]).shape
    (3, 2)
    """

    _names = ("level", "slope")

    def __init__(self, form: str = "variance", *, maturities: Any = None) -> None:
        self.form = form
        self.maturities = maturities

    def fit(self, X: Data, y: Any = None) -> Self:
        """Find the components, from the dates that have every maturity.

        Parameters
        ----------
        X : DataFrame or array of shape (n_dates, n_maturities)
            Index points.
        y : ignored

        Returns
        -------
        self
        """
        from sklearn.decomposition import PCA

        table = read_curves(self, X, reset=True)
        values = points_in_form(table.values, check_choice("form", self.form, FORMS))
        values = values[~np.isnan(values).any(axis=1)]
        require_rows(len(values), 3, "two components, counting only dates with every maturity")
        if values.shape[1] < 2 or not np.ptp(values, axis=0).any():
            raise ValueError(
                f"A slope needs two maturities that vary; `X` has {values.shape[1]} feature(s). "
                "Pass more columns or dates."
            )
        pca = PCA(2, svd_solver="full").fit(values)

        # A component's sign is arbitrary, so each is turned to rise with what it is named for.
        days = find_maturities(self.maturities, table.columns)
        short_to_long = np.arange(values.shape[1])
        if days is not None:
            short_to_long = days.argsort()
        level, slope = pca.components_
        steepening = slope[short_to_long[-1]] - slope[short_to_long[0]]
        signs = np.where([level.sum() >= 0, steepening >= 0], 1, -1)
        self.components_ = pca.components_ * signs[:, None]
        self.mean_ = pca.mean_
        self.explained_variance_ratio_ = pca.explained_variance_ratio_
        return self

    def transform(self, X: Data) -> Any:
        """Project each date's curve on the components.

        Parameters
        ----------
        X : DataFrame or array of shape (n_dates, n_maturities)
            Index points.

        Returns
        -------
        DataFrame or ndarray of shape (n_dates, 2), as X
            NaN on a date that lacks a maturity.
        """
        check_is_fitted(self, "components_")
        table = read_curves(self, X, reset=False)
        values = points_in_form(table.values, self.form)
        return like_input((values - self.mean_) @ self.components_.T, X, list(self._names))
