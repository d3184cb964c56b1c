"""The band around any model's forecast: S steps, R past origins, T rows, h indexes.

It starts as the learned one. A series' own changes then set its width and skew, so that it suits
one that is no volatility index. Last, the model's record sets its location, skew and width.
"""

from dataclasses import dataclass, replace

import numpy as np

from skdfm.forecasting._pooled.features import Observed, build_design
from skdfm.forecasting._pooled.kernel import changes_ahead
from skdfm.forecasting._pretrained.calibration import (
    fit_adjustment,
    fit_skill,
    rows_to_compare,
    with_allowance,
)
from skdfm.forecasting._pretrained.learned import Learned
from skdfm.forecasting._pretrained.scale import (
    ErrorDistribution,
    forget_filled,
    learned_distribution,
    read_conditions,
)
from skdfm.utils._typing import Array

#: A model's record widens the series' own scale by at most this factor, once past today's level.
_MOST_WIDENING = 1.5
#: About how many scales the edge of a 90% band lies from its median.
_SCALES_TO_EDGE = 2.0


@dataclass(frozen=True)
class RecordBand:
    """The distribution of a model's errors from the last row, (S, h) each."""

    #: For a model that errs only as much as the series moves.
    of_series: ErrorDistribution
    #: As the model's record has it.
    of_model: ErrorDistribution

    def around(self, log_changes: Array, steps: Array) -> ErrorDistribution:
        """The distribution around forecasts of these log changes, (horizon, h), at `steps`.

        A poor model's errors are large because it strays from the level at the origin. The series
        itself moves no further for that, so the band stops a little past that level's own band.
        """
        of_series = self.of_series.part(steps)
        of_model = self.of_model.part(steps)
        above_level = (log_changes + of_model.median) / _SCALES_TO_EDGE
        most_lower = _MOST_WIDENING * of_series.lower + np.maximum(above_level, 0)
        most_upper = _MOST_WIDENING * of_series.upper + np.maximum(-above_level, 0)
        lower = np.minimum(of_model.lower, most_lower)
        upper = np.minimum(of_model.upper, most_upper)
        return with_allowance(ErrorDistribution(of_model.median, lower, upper))


def band_from_record(
    observed: Observed, learned: Learned, origins: Array, log_forecasts: Array
) -> RecordBand:
    """The band at the last row, given forecasts, (S, R, h), from the rows `origins`."""
    x = observed.log_levels
    n_steps = len(log_forecasts)
    own_rows = rows_to_compare(observed)
    rows = np.union1d(own_rows, origins)
    design = build_design(observed, rows, panel=False, gap=False)
    conditions = read_conditions(observed, design, rows, learned.scale.typical_move)
    distribution = learned_distribution(learned.scale, conditions, n_steps)
    changes = changes_ahead(x, rows, n_steps)
    forget_filled(changes, observed, conditions, rows)

    own = np.s_[:, rows.searchsorted(own_rows)]
    of_series = fit_adjustment(changes[own], distribution.part(own), own_rows, learned)
    # The model may foresee the series' drift, so only its record can say where the band lies.
    distribution = replace(of_series, shift=np.zeros_like(of_series.shift)).apply(distribution)
    at_last_row = distribution.part(np.s_[:, -1])
    if len(origins) == 0:
        return RecordBand(at_last_row, at_last_row)

    recorded = np.s_[:, rows.searchsorted(origins)]
    flat_errors = changes[recorded]
    errors = x[origins] + flat_errors - log_forecasts
    at_origins = distribution.part(recorded)
    skill = fit_skill(errors, flat_errors, at_origins, origins)
    of_record = fit_adjustment(errors, skill.apply(at_origins), origins, learned)
    of_model = of_record.apply(skill.apply(at_last_row))
    return RecordBand(at_last_row, of_model)
