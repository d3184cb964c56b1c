"""A GARCH forecast, corrected by the shock effects of similar past episodes."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from skdfm.exceptions import NotEnoughDataError
from skdfm.post_shock._episode import Episode, require_known, show
from skdfm.post_shock._garch_kernel import GarchFit, fit_garch
from skdfm.post_shock._losses import losses
from skdfm.post_shock._profile import covariate_entries, match, read_lags, standardise
from skdfm.post_shock._realized_kernel import RealizedFit, fit_realized
from skdfm.utils._errors import with_context
from skdfm.utils._memory import check_horizon
from skdfm.utils._settings import check_choice, check_flag, check_int
from skdfm.utils._table import by_step
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings, warn

_METHODS = ["unadjusted", "adjusted", "mean_adjusted"]
_TARGET = "target"


class _Fitted(NamedTuple):
    """An episode's model, of returns over the root of `variance`."""

    model: GarchFit | RealizedFit
    variance: float
    params: dict[str, float]
    entries: dict[tuple[Any, int], float]


class PostShockForecaster(BaseEstimator):
    """Forecast the variance after news that the returns do not show yet.

    Each donor's shock effect is estimated in its own variance equation. The target's forecast
    adds their mean, weighted so that the donors' volatility profile comes closest to its own.

    Parameters
    ----------
    shock_length : int, default=1
        The number of days that a shock lasts. A donor's sample ends on the last of them.
    base : {"garch", "realized_garch"}, default="garch"
        The variance model. "garch" takes the episodes' `exog` as regressors, where they have any.
        "realized_garch" is log-linear of order (1, 1), and needs their `realized`.
    order : (int, int), default=(1, 1)
        GARCH's lags of squared returns, and of variances.
    asymmetric : bool, default=False
        Let GARCH give the last squared return more weight where it was a fall.
    lags : int, sequence of int, or a dict of either by covariate, default=0
        The covariates' lags in the profile. A number means all up to it; 0 is the last date.
    squared_returns : int, default=0
        How many of the last squared, centred returns join the profile.
    garch_profile : bool, default=False
        Whether the fitted coefficients join it.
    norm : {"l2", "l1"}, default="l2"
        The distance between profiles. Of weights that tie, the most even win.

    Attributes
    ----------
    weights_, shock_effects_ : Series, by donor
        Effects are variances, in the squared units of the returns.
    profile_ : DataFrame, (covariate, lag) × episodes
        Standardised across the episodes, the target first.
    distance_ : float
        What is left between the target's profile and the donors' weighted one.
    singular_values_ : ndarray
        Those of the donors' profile. Where one dominates, the donors are much alike.
    params_ : DataFrame, episodes × parameters
    variance_ : Series
        The target's fitted variances.

    Examples
    --------
    >>> from skdfm.post_shock import simulate
    >>> data = simulate(random_state=0)
    >>> list(PostShockForecaster().fit(data.target, data.donors).forecast(5))
    ['unadjusted', 'adjusted', 'mean_adjusted']
    """

    def __init__(
        self,
        *,
        shock_length: int = 1,
        base: str = "garch",
        order: tuple[int, int] = (1, 1),
        asymmetric: bool = False,
        lags: Any = 0,
        squared_returns: int = 0,
        garch_profile: bool = False,
        norm: str = "l2",
    ) -> None:
        self.shock_length = shock_length
        self.base = base
        self.order = order
        self.asymmetric = asymmetric
        self.lags = lags
        self.squared_returns = squared_returns
        self.garch_profile = garch_profile
        self.norm = norm

    def _check_settings(self) -> None:
        check_int("shock_length", self.shock_length)
        check_int("squared_returns", self.squared_returns, 0)
        check_flag("asymmetric", self.asymmetric)
        check_flag("garch_profile", self.garch_profile)
        check_choice("norm", self.norm, ("l2", "l1"))
        if np.shape(self.order) != (2,):
            raise ValueError(f"`order` must be two numbers of lags, as (1, 1); got {self.order!r}.")
        order = check_int("order", self.order[0]), check_int("order", self.order[1], 0)
        realized = check_choice("base", self.base, ("garch", "realized_garch")) != "garch"
        if realized and (order != (1, 1) or self.asymmetric):
            raise ValueError(
                "Realized GARCH has order (1, 1) and an asymmetry of its own. Leave `order` and "
                "`asymmetric` at their defaults."
            )

    def _shock_returns(self, donor: Episode, target: Episode) -> pd.Series:
        shock = donor.later_returns.iloc[: self.shock_length]
        if len(shock) < self.shock_length:
            raise ValueError(
                f"It needs {self.shock_length} return(s) after {show(donor.last_date)}, for its "
                f"shock, and has {len(shock)}. Pass a longer history."
            )
        dated = isinstance(donor.last_date, pd.Timestamp) and isinstance(
            target.last_date, pd.Timestamp
        )
        if dated and shock.index[-1] > target.last_date:
            raise ValueError(
                f"Its shock on {show(shock.index[-1])} lies after the target's origin "
                f"{show(target.last_date)}, so it could not have been known. Leave it out."
            )
        require_known(shock, "returns")
        return shock

    def _fit_one(self, episode: Episode, shock: Array, lags: dict[Any, list[int]]) -> _Fitted:
        before = episode.returns.to_numpy()
        if len(before) <= max(self.squared_returns, *self.order):
            raise NotEnoughDataError(
                f"It has {len(before)} returns, too few for these lags. Use fewer."
            )
        variance = float(before.var())
        a, n = (np.append(before, shock) - before.mean()) / np.sqrt(variance), len(before)
        model: GarchFit | RealizedFit
        if self.base == "garch":
            exog = _regressors(
                None if episode.exog is None else episode.exog.iloc[: len(a)], len(a)
            )
            size = np.where(exog[:n].any(axis=0), exog[:n].mean(axis=0), 1.0)
            model = fit_garch(
                a, exog / size, self.order[0], self.order[1], self.asymmetric, len(shock)
            )
            params = {"omega": model.omega * variance, **model.coefficients(self.asymmetric)}
            if episode.exog is not None:
                names = episode.exog.add_prefix("delta_").columns
                params |= zip(names, model.delta * variance / size, strict=True)
        else:
            model = fit_realized(a, _realized(episode, len(a)), len(shock))
            params = model.coefficients(self.asymmetric)
        entries = covariate_entries(episode, lags)
        entries |= {
            ("squared_return", k): variance * a[n - 1 - k] ** 2 for k in range(self.squared_returns)
        }
        if self.garch_profile:
            # Rounded, or the optimiser's noise about a bound would be standardised into a signal.
            coefficients = model.coefficients(self.asymmetric)
            entries |= {(name, 0): round(float(x), 5) for name, x in coefficients.items()}
        return _Fitted(model, variance, params, entries)

    def fit(self, target: Episode, donors: Mapping[Hashable, Episode]) -> Self:
        """Estimate the donors' shock effects, their weights, and the target's model.

        Parameters
        ----------
        target : Episode
            The asset whose news has just broken. Nothing after its `last_date` is used.
        donors : dict of Episode
            Similar past events by name, with returns in the target's units.

        Returns
        -------
        self
        """
        self._check_settings()
        if not (isinstance(donors, Mapping) and donors) or _TARGET in donors:
            raise ValueError(
                "`donors` must be a dict of one or more Episodes, none named 'target'."
            )
        episodes, fits = {_TARGET: target, **donors}, {}
        if not all(isinstance(episode, Episode) for episode in episodes.values()):
            raise ValueError("The target and each donor must be made by `Episode.from_history`.")
        lags = read_lags(self.lags, [] if target.covariates is None else list(target.covariates))
        for name, episode in episodes.items():
            try:
                shock = [] if name == _TARGET else self._shock_returns(episode, target)
                fits[name] = self._fit_one(episode, np.asarray(shock, dtype=np.float64), lags)
            except ValueError as error:
                raise with_context(error, f"Episode {name!r}") from None
        _warn_of_doubts(fits)
        rows = pd.MultiIndex.from_tuples(list(fits[_TARGET].entries), names=["covariate", "lag"])
        self._raw = pd.DataFrame({k: list(fit.entries.values()) for k, fit in fits.items()}, rows)
        self._target = fits[_TARGET]
        self.params_ = pd.DataFrame({name: fit.params for name, fit in fits.items()}).T
        self.variance_ = pd.Series(
            self._target.variance * self._target.model.variances, target.returns.index
        )
        effects = {name: fits[name].variance * fits[name].model.effect for name in donors}
        self.shock_effects_ = pd.Series(effects, name="shock_effect").rename_axis("donor")
        self.profile_, self.weights_, self.distance_ = self._weigh(self._raw)
        self.singular_values_ = np.linalg.svdvals(self.profile_.to_numpy(np.float64)[:, 1:])
        return self

    def _weigh(self, raw: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series, float]:
        profile = standardise(raw)
        values = profile.to_numpy(np.float64)
        weights, distance = match(values[:, 1:] - values[:, :1], int(self.norm[1]))
        donors = pd.Index(list(raw.columns[1:]), name="donor")
        return profile, pd.Series(weights, donors, name="weight"), distance

    def _forecast(self, horizon: int, weights: pd.Series) -> pd.DataFrame:
        (model, variance, *_), effects = self._target, self.shock_effects_[weights.index]
        during = np.arange(check_horizon(horizon, len(_METHODS))) < self.shock_length
        sizes = np.array([0.0, weights @ effects, effects.mean()]) / variance
        return by_step(variance * np.array([model.forecast(x * during) for x in sizes]).T, _METHODS)

    def forecast(self, horizon: int = 1) -> pd.DataFrame:
        """Forecast the target's daily variances, with the shock carried through the recursion.

        Parameters
        ----------
        horizon : int, default=1
            The number of days after its `last_date`.

        Returns
        -------
        DataFrame, by step
            `unadjusted`; `adjusted` by the weighted effect; `mean_adjusted` by the plain mean.
        """
        check_is_fitted(self, "weights_")
        return self._forecast(horizon, self.weights_)

    def leave_one_out(self, truth: Any = None) -> pd.DataFrame:
        """Weigh the donors anew without each donor, and without each covariate.

        Parameters
        ----------
        truth : float or array of shape (n_steps,), optional
            The variances that came to pass, to score the adjusted forecasts against.

        Returns
        -------
        DataFrame, by what is left out
            The three forecasts of step 1, the `distance` and each donor's weight; with `truth`,
            the adjusted forecast's `mse`, `mape` and `ql`. The first row leaves out nothing.
        """
        check_is_fitted(self, "weights_")
        raw, donors, rows = self._raw, self.weights_.index, {}
        cases = {("nothing", ""): raw}
        cases |= {("donor", name): raw.drop(columns=[name]) for name in donors if len(donors) > 1}
        names = raw.index.get_level_values("covariate")
        cases |= {("covariate", name): raw[names != name] for name in names.unique()}
        for case, profile in cases.items():
            with gather_warnings():  # `fit` has said which covariates are constant
                _, weights, distance = self._weigh(profile)
            forecasts = self._forecast(1 if truth is None else np.size(truth), weights)
            rows[case] = {**forecasts.iloc[0], "distance": distance}
            rows[case] |= {f"weight_{name}": weights.get(name, 0.0) for name in donors}
            if truth is not None:
                rows[case] |= dict(losses(forecasts, truth).loc["adjusted"])
        return pd.DataFrame(rows).T.rename_axis(["left_out", "name"])


def _regressors(exog: pd.DataFrame | None, n_rows: int) -> Array:
    if exog is None:
        return np.empty((n_rows, 0))
    require_known(exog, "exog")
    if (exog < 0).any(axis=None):
        raise ValueError("`exog` is negative, and could make a variance so. Pass variances.")
    return exog.to_numpy()


def _realized(episode: Episode, n_rows: int) -> Array:
    if episode.realized is None:
        raise ValueError("Realized GARCH needs `realized=` in `Episode.from_history`.")
    if episode.exog is not None:
        raise ValueError("Realized GARCH takes no `exog`. Leave it out, or use base='garch'.")
    realized = episode.realized.iloc[:n_rows]
    require_known(realized, "realized")
    if realized.min() <= 0:
        raise ValueError(f"`realized` is not positive on {show(realized.idxmin())}. Correct it.")
    return realized.to_numpy()


def _warn_of_doubts(fits: dict[Any, _Fitted]) -> None:
    if failed := [name for name, fit in fits.items() if not fit.model.converged]:
        warn(f"The fit of {failed} did not converge. Try a longer window.", ConvergenceWarning)
    variances = [fit.variance for fit in fits.values()]
    if max(variances) > 1000 * min(variances):
        warn("The episodes' variances differ over 1,000 times. Give all returns in one unit.")
