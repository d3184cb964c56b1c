"""A forecast as the sum of its parts: S steps, h indexes, K features."""

from dataclasses import dataclass

import numpy as np

from skdfm.forecasting._exog import name_of_exog
from skdfm.forecasting._pooled.events.effects import EventEffects
from skdfm.forecasting._pooled.features import (
    LEVEL_FEATURES,
    RETURN_FEATURES,
    WEEKDAY_FEATURES,
    Design,
)
from skdfm.forecasting._pooled.kernel import NO_QUARTER, PooledFit, quarterly_pattern
from skdfm.forecasting._pooled.settings import Calendar
from skdfm.utils._typing import Array

_PART_OF_FEATURE = {
    **dict.fromkeys(LEVEL_FEATURES, "distance from means"),
    **dict.fromkeys((*RETURN_FEATURES, "realized_gap"), "recent returns"),
    **dict.fromkeys(WEEKDAY_FEATURES, "weekday"),
}
_PANEL = "other indexes"
_PATTERN = "quarterly pattern"
_EVENTS = "events"


@dataclass(frozen=True)
class ForecastParts:
    """What the log changes from one origin are made of."""

    feature_names: list[str]
    n_exog: int
    #: At the origin, (h, K).
    features: Array
    #: After shrinkage, (S, K).
    coefs: Array
    #: The weight of each index's quarterly pattern, and what it then adds, (S, h).
    season: Array
    pattern: Array
    events: EventEffects

    @property
    def log_changes(self) -> Array:
        """The whole forecast, (S, h)."""
        return self.coefs @ self.features.T + self.pattern + self.events.log_changes

    def by_name(self) -> dict[str, Array]:
        """The parts that the model has, each (S, h). The user's own columns come last."""
        n_own = len(self.feature_names) - self.n_exog
        effects = self.coefs[:, None] * self.features
        parts: dict[str, Array] = {}
        for position, name in enumerate(self.feature_names[:n_own]):
            part = _PART_OF_FEATURE[name.removeprefix("panel_")]
            # The panel's means of one index are that index's own features.
            if name.startswith("panel_") and len(self.features) > 1:
                part = _PANEL
            parts[part] = parts.get(part, 0.0) + effects[..., position]
        parts[_PATTERN] = self.pattern
        if self.events.habits:
            parts[_EVENTS] = self.events.log_changes
        for position, name in enumerate(self.feature_names[n_own:], start=n_own):
            parts[name_of_exog(name, parts)] = effects[..., position]
        return parts


def forecast_parts(
    design: Design, fit: PooledFit, shrinkage: float, calendar: Calendar, events: EventEffects
) -> ForecastParts:
    """The forecast from the design's last row."""
    pattern = np.zeros_like(fit.season)
    if calendar.quarter != NO_QUARTER:
        pattern = fit.season * quarterly_pattern(design, fit, calendar.burn_in, calendar.quarter)
    return ForecastParts(
        feature_names=design.names,
        n_exog=design.n_exog,
        features=design.features[-1].copy(),  # the other rows are too large to keep
        coefs=(1 - shrinkage) * fit.coefs,
        season=fit.season,
        pattern=pattern,
        events=events,
    )
