"""The checked settings of `VolIndexForecaster`."""

from dataclasses import dataclass

from skdfm._core.state import CheckedSettings
from skdfm.factor_model._settings import FactorModelSettings


@dataclass(frozen=True, eq=False, kw_only=True)
class VolIndexSettings(CheckedSettings):
    """What both kinds of variances read."""

    factor_model: FactorModelSettings
    #: "average" uses both, and "forward" the first.
    uses_uvf: bool
    uses_qar: bool
    #: False for "forward", which reads no level but the last.
    reads_past_levels: bool
