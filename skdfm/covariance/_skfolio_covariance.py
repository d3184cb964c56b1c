"""A covariance forecast as one of skfolio's estimators. Importing this file imports skfolio."""

from typing import Any, Self

import numpy as np
from skfolio.moments import BaseCovariance
from sklearn.base import clone
from sklearn.utils import Tags

from skdfm._core.wrapped import take_apart
from skdfm._data.table import check_features
from skdfm.covariance._models import forecast_covariances
from skdfm.utils._settings import check_int
from skdfm.utils._typing import Data


class ForecastCovariance(BaseCovariance):
    """What `as_skfolio` returns. See there for the parameters."""

    def __init__(self, estimator: Any, horizon: int = 1) -> None:
        super().__init__()
        self.estimator = estimator
        self.horizon = horizon

    def fit(self, X: Data, y: Any = None, **fit_params: Any) -> Self:
        """Fit a clone of the estimator, and keep its mean covariance over the horizon.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_series)
            Returns, oldest first.
        y : ignored
        **fit_params
            Passed to the estimator's `fit`.

        Returns
        -------
        self
        """
        horizon = check_int("horizon", self.horizon)
        check_features(self, X, reset=True)
        self.estimator_ = clone(self.estimator).fit(X, **fit_params)
        model = take_apart(self.estimator_).forecaster
        n_series = self.n_features_in_
        covariance = forecast_covariances(model, horizon, n_series).mean(axis=0)
        self.location_ = getattr(model, "location_", np.zeros(n_series))
        # skfolio's own checks, which every one of its estimators ends with.
        self._set_covariance(covariance)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
