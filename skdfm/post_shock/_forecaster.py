"""A GARCH forecast, corrected by the shock effects of similar past episodes."""

from collections.abc import Hashable, Mapping
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from skdfm._data.table import by_step
from skdfm.exceptions import NotEnoughDataError
from skdfm.post_shock._episode import Episode
from skdfm.post_shock._episode_model import (
    EpisodeModel,
    garch_model,
    is_after,
    later_returns,
    realized_garch_model,
    shock_returns,
)
from skdfm.post_shock._losses import losses
from skdfm.post_shock._profile import Entries, covariate_entries, match, read_lags, standardise
from skdfm.utils._errors import with_context
from skdfm.utils._memory import check_horizon
from skdfm.utils._settings import check_choice, check_flag, check_int, check_number
from skdfm.utils._typing import Array
from skdfm.utils._warn import gather_warnings, warn

_TARGET = "target"
#: Percent have 10,000 times the variance of fractions. This lies midway.
_UNIT_RATIO = 100
#: Lower ones would only magnify the noise in the effects.
_LOWEST_WEIGHT = -10
_NORMS = {"l2": 2, "l1": 1}


class _Weighing(NamedTuple):
    """The donors' weights, with the standardised profile and the distance that they leave."""

    profile: pd.DataFrame
    weights: pd.Series
    distance: float


class PostShockForecaster(BaseEstimator):
    """Forecast the variance after news that the returns do not show yet.

    Each donor's shock effect is estimated in its own variance equation. The target's forecast
    adds their mean, weighted so that the donors' volatility profile comes closest to its own.

    Parameters
    ----------
    shock_length : int, or a dict of them by donor, default=1
        The number of days that a shock lasts. A donor's sample ends on the last of them, and its
        effect enters the forecast for as many, unless the dict has a length for "target".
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
    min_weight : float, default=0
        The lowest weight of a donor, from -10 to 1. The weights always add up to 1. Below 0 they
        leave the simplex, and reach a target beyond its donors. Above 0 they near the plain mean.

    Attributes
    ----------
    donors_ : dict of Episode
        As they were given. The other attributes need a target.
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

    See Also
    --------
    Episode : The data around one piece of news.
    losses : Scores variance forecasts.
    skdfm.plot.post_shock_figure : The weights, effects and forecasts together.

    References
    ----------
    D. Lundquist and D. Eck (2024). "Post-shock Volatility Forecasting Using Aggregated Shock
    Information".

    T. Bollerslev (1986). "Generalized Autoregressive Conditional Heteroskedasticity". Journal of
    Econometrics 31(3), 307-327.

    Examples
    --------
    >>> from skdfm.post_shock import PostShockForecaster, simulate
    >>> data = simulate(random_state=0)
    >>> list(PostShockForecaster().fit(data.target, data.donors).forecast(5))
    ['unadjusted', 'adjusted', 'mean_adjusted']
    """

    def __init__(
        self,
        *,
        shock_length: int | Mapping[Hashable, int] = 1,
        base: str = "garch",
        order: tuple[int, int] = (1, 1),
        asymmetric: bool = False,
        lags: Any = 0,
        squared_returns: int = 0,
        garch_profile: bool = False,
        norm: str = "l2",
        min_weight: float = 0.0,
    ) -> None:
        self.shock_length = shock_length
        self.base = base
        self.order = order
        self.asymmetric = asymmetric
        self.lags = lags
        self.squared_returns = squared_returns
        self.garch_profile = garch_profile
        self.norm = norm
        self.min_weight = min_weight

    def _check_settings(self) -> None:
        check_number("min_weight", self.min_weight, at_least=_LOWEST_WEIGHT, at_most=1)
        check_int("squared_returns", self.squared_returns, 0)
        check_flag("asymmetric", self.asymmetric)
        check_flag("garch_profile", self.garch_profile)
        check_choice("norm", self.norm, _NORMS)
        if np.shape(self.order) != (2,):
            raise ValueError(f"`order` must be two numbers of lags, as (1, 1); got {self.order!r}.")
        square_lags = check_int("order", self.order[0])
        variance_lags = check_int("order", self.order[1], 0)
        check_choice("base", self.base, ("garch", "realized_garch"))
        is_plain = (square_lags, variance_lags) == (1, 1) and not self.asymmetric
        if self.base == "realized_garch" and not is_plain:
            raise ValueError(
                "Realized GARCH has order (1, 1) and an asymmetry of its own. Leave `order` and "
                "`asymmetric` at their defaults."
            )

    @property
    def _named_lengths(self) -> Any:
        """`shock_length` by name. None where it is one number for all."""
        if isinstance(self.shock_length, Mapping | pd.Series):
            return self.shock_length
        return None

    def _length_of(self, donor: Hashable) -> int:
        """The number of days that a donor's shock lasted."""
        if self._named_lengths is None:
            return check_int("shock_length", self.shock_length)
        if donor not in self._named_lengths:
            raise ValueError(f"`shock_length` has no length for {donor!r}. Give each donor one.")
        return check_int("shock_length", self._named_lengths[donor])

    def _fit_episode(self, episode: Episode, shock: Array) -> EpisodeModel:
        n_returns = len(episode.returns)
        if n_returns <= max(self.squared_returns, *self.order):
            raise NotEnoughDataError(
                f"It has {n_returns} returns, too few for these lags. Use fewer."
            )
        if self.base == "garch":
            return garch_model(episode, shock, self.order, self.asymmetric)
        return realized_garch_model(episode, shock)

    def _model_entries(self, model: EpisodeModel) -> Entries:
        """What an episode's returns and fitted model add to its covariates' profile."""
        entries = {}
        for lag in range(self.squared_returns):
            entries["squared_return", lag] = model.unit * model.returns[-1 - lag] ** 2
        if self.garch_profile:
            # Rounded, or the optimiser's noise about a bound would be standardised into a signal.
            for name, coefficient in model.fit.coefficients().items():
                entries[name, 0] = round(float(coefficient), 5)
        return entries

    def fit(self, target: Any, donors: Any = None) -> Self:
        """Estimate the donors' shock effects, their weights, and the target's model.

        Parameters
        ----------
        target : Episode, or a list, Series or dict of them
            The asset whose news has just broken. Nothing after its `last_date` is used. Several,
            as scikit-learn's `X`, are donors for the targets of `predict` and `score`.
        donors : dict or Series of Episode
            Similar past events by name, with returns in the target's units. Ignored after several.

        Returns
        -------
        self
        """
        self._check_settings()
        if isinstance(target, Episode):
            return self._fit_target(target, self._read_donors(donors))
        donors = self._read_donors(target)
        for name in [name for name in vars(self) if name.endswith("_")]:  # an earlier target's
            delattr(self, name)
        self.donors_ = donors
        return self

    def _read_donors(self, donors: Any) -> dict[Hashable, Episode]:
        named = _by_name(donors)
        if not named or _TARGET in named:
            raise ValueError(
                "`donors` must be a dict of one or more Episodes, none named 'target'."
            )
        has_names = isinstance(donors, Mapping | pd.Series)
        if self._named_lengths is not None and not has_names:
            raise ValueError("`shock_length` names the donors, so pass them as a dict or a Series.")
        return named

    def _fit_target(self, target: Episode, donors: dict[Hashable, Episode]) -> Self:
        episodes = {_TARGET: target, **donors}
        lengths = {name: self._length_of(name) for name in donors}
        covariate_names = []
        if target.covariates is not None:
            covariate_names = list(target.covariates)
        lags = read_lags(self.lags, covariate_names)

        models = {}
        entries = {}
        for name, episode in episodes.items():
            try:
                shock = np.empty(0)  # the target's is still to come
                if name != _TARGET:
                    shock = shock_returns(episode, target, lengths[name])
                models[name] = self._fit_episode(episode, shock)
                entries[name] = covariate_entries(episode, lags) | self._model_entries(models[name])
            except ValueError as error:
                raise with_context(error, f"Episode {name!r}") from None
        _require_one_unit(models)
        _warn_if_not_converged(models)

        if self._named_lengths is not None and _TARGET in self._named_lengths:
            lengths = dict.fromkeys(donors, self._length_of(_TARGET))
        self._lengths = pd.Series(lengths)
        self.donors_ = donors
        self._raw_profile = _as_profile(entries)
        self._target = models[_TARGET]
        self.params_ = pd.DataFrame({name: model.params for name, model in models.items()}).T
        variances = self._target.unit * self._target.fit.variances
        self.variance_ = pd.Series(variances, target.returns.index)
        effects = {name: models[name].unit * models[name].fit.effect for name in donors}
        self.shock_effects_ = pd.Series(effects, name="shock_effect").rename_axis("donor")

        weighing = self._weigh(self._raw_profile)
        self.profile_ = weighing.profile
        self.weights_ = weighing.weights
        self.distance_ = weighing.distance
        of_donors = self.profile_.to_numpy(np.float64)[:, 1:]
        self.singular_values_ = np.linalg.svdvals(of_donors)
        return self

    def _weigh(self, raw_profile: pd.DataFrame) -> _Weighing:
        profile = standardise(raw_profile)
        values = profile.to_numpy(np.float64)
        gaps = values[:, 1:] - values[:, :1]  # the target is the first column
        weights, distance = match(gaps, _NORMS[self.norm], self.min_weight)
        donors = pd.Index(list(raw_profile.columns[1:]), name="donor")
        return _Weighing(profile, pd.Series(weights, donors, name="weight"), distance)

    def _forecast(self, horizon: int, weights: pd.Series) -> pd.DataFrame:
        donors = weights.index
        weights_by_method = {
            "unadjusted": np.zeros(len(donors)),
            "adjusted": weights.to_numpy(),
            "mean_adjusted": np.full(len(donors), 1 / len(donors)),
        }
        horizon = check_horizon(horizon, len(weights_by_method))
        is_shocked = np.arange(horizon)[:, None] < self._lengths.loc[donors].to_numpy()
        effects = is_shocked * self.shock_effects_.loc[donors].to_numpy()
        paths = []
        for its_weights in weights_by_method.values():
            # Negative weights could make a variance negative.
            paths.append(self._target.forecast(np.maximum(effects @ its_weights, 0)))
        return by_step(np.array(paths).T, list(weights_by_method))

    def _require_target(self) -> None:
        message = "This %(name)s has no target. Call `fit(target, donors)`."
        check_is_fitted(self, "weights_", msg=message)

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
        self._require_target()
        return self._forecast(horizon, self.weights_)

    def _forecast_event(self, event: Episode, horizon: int) -> tuple[Array, Array]:
        """Its unadjusted and adjusted variances, from the other donors that were known by then."""
        donors = {}
        for name, donor in self.donors_.items():
            if donor is event or is_after(donor.last_date, event):
                continue
            last_day = later_returns(donor, self._length_of(name)).index[-1]
            if not is_after(last_day, event):
                donors[name] = donor
        if not donors:
            unadjusted = self._fit_episode(event, shock=np.empty(0)).forecast(np.zeros(horizon))
            return unadjusted, unadjusted
        forecasts = copy(self)._fit_target(event, donors).forecast(horizon)
        return forecasts["unadjusted"].to_numpy(), forecasts["adjusted"].to_numpy()

    def predict(self, X: Any) -> Array:
        """Forecast the variance on the first day after each of some events, as a target.

        An event's donors are the others whose shock had ended by its `last_date`. Without any, its
        forecast is the unadjusted one.

        Parameters
        ----------
        X : list, Series or dict of Episode
            The events. Nothing after an event's `last_date` is used.

        Returns
        -------
        ndarray of shape (n_events,)
        """
        check_is_fitted(self, "donors_")
        variances = []
        for event in _by_name(X).values():
            _, adjusted = self._forecast_event(event, horizon=1)
            variances.append(adjusted[0])
        return np.array(variances)

    def score(self, X: Any = None, y: Any = None) -> float:
        """The unadjusted forecast's mean QL less the adjusted one's. Positive means donors help.

        Each event is forecast as in `predict`, so one without an earlier donor gains nothing.

        Parameters
        ----------
        X : list, Series or dict of Episode, optional
            The events. By default the donors, each of which is left out in turn.
        y : array of shape (n_events,) or (n_events, n_steps), optional
            The variances that came to pass. By default, the first squared return after each event.

        Returns
        -------
        float
        """
        check_is_fitted(self, "donors_")
        events = list((self.donors_ if X is None else _by_name(X)).values())
        gains = []
        for event, truth in zip(events, _read_truths(y, events), strict=True):
            unadjusted, adjusted = self._forecast_event(event, len(truth))
            # The log of the truth cancels, so a return of 0 does no harm.
            gains.append(truth / unadjusted - truth / adjusted + np.log(unadjusted / adjusted))
        return float(np.mean(gains))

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
        self._require_target()
        horizon = 1 if truth is None else np.size(truth)
        rows = {}
        for left_out, raw_profile in _with_one_left_out(self._raw_profile).items():
            with gather_warnings():  # `fit` has said which covariates are constant
                weighing = self._weigh(raw_profile)
            forecasts = self._forecast(horizon, weighing.weights)
            row = {**forecasts.iloc[0], "distance": weighing.distance}
            for donor in self.weights_.index:
                row[f"weight_{donor}"] = weighing.weights.get(donor, 0.0)
            if truth is not None:
                row.update(losses(forecasts, truth).loc["adjusted"])
            rows[left_out] = row
        return pd.DataFrame(rows).T.rename_axis(["left_out", "name"])


def _by_name(events: Any) -> dict[Hashable, Episode]:
    """Some episodes by their names, or else by their positions."""
    named: dict[Hashable, Any] = {0: events}
    if isinstance(events, Mapping | pd.Series):
        named = dict(events.items())
    elif isinstance(events, list | tuple | np.ndarray):
        named = dict(enumerate(events))
    if not all(isinstance(event, Episode) for event in named.values()):
        raise ValueError("The target and each donor must be made by `Episode.from_history`.")
    return named


def _read_truths(y: Any, events: list[Episode]) -> Array:
    """Each event's variances, (n_events, n_steps)."""
    if y is None:
        moves = [later_returns(event, 1).to_numpy() - event.returns.mean() for event in events]
        return np.square(moves)
    truths = np.asarray(y, dtype=np.float64)
    is_valid = (np.isfinite(truths) & (truths >= 0)).all()
    if truths.shape[:1] != (len(events),) or not is_valid:
        raise ValueError(
            f"`y` must have a variance, or a row of them, for each of {len(events)} events."
        )
    return truths.reshape(len(events), -1)


def _as_profile(entries: dict[Any, Entries]) -> pd.DataFrame:
    """The episodes' entries, which have the same keys, as (covariate, lag) × episodes."""
    rows = pd.MultiIndex.from_tuples(list(entries[_TARGET]), names=["covariate", "lag"])
    columns = {name: list(values.values()) for name, values in entries.items()}
    return pd.DataFrame(columns, rows)


def _with_one_left_out(profile: pd.DataFrame) -> dict[tuple[str, Any], pd.DataFrame]:
    """The whole profile, and then the same without each donor and without each covariate."""
    cases = {("nothing", ""): profile}
    donors = profile.columns[1:]
    if len(donors) > 1:
        for donor in donors:
            cases["donor", donor] = profile.drop(columns=[donor])
    covariates = profile.index.get_level_values("covariate")
    for covariate in covariates.unique():
        cases["covariate", covariate] = profile[covariates != covariate]
    return cases


def _warn_if_not_converged(models: dict[Any, EpisodeModel]) -> None:
    failed = [name for name, model in models.items() if not model.fit.converged]
    if failed:
        warn(f"The fit of {failed} did not converge. Try a longer window.", ConvergenceWarning)


def _require_one_unit(models: dict[Any, EpisodeModel]) -> None:
    """A donor's effect is added to the target's variance as it is."""
    for name, model in models.items():
        ratio = model.unit / models[_TARGET].unit
        if not 1 / _UNIT_RATIO < ratio < _UNIT_RATIO:
            raise ValueError(
                f"The variance of {name!r} is {ratio:.3g} times the target's, so its shock says "
                "nothing of the target's. Give all returns in one unit, or leave that donor out."
            )
