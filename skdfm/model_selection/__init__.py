"""Out-of-sample evaluation against the flat forecast."""

from skdfm.model_selection._scorer import flat_scorer
from skdfm.model_selection._split import RollingOriginSplit

__all__ = ["RollingOriginSplit", "flat_scorer"]
