"""What the results of the three backtests share."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from skdfm.model_selection._compare import Comparison, compare_losses, count_overlap
from skdfm.utils._typing import Array


class ModelsByOrigin:
    """Several models, judged from the same origins."""

    def __init__(self, names: Iterable[Hashable], origins: pd.Index, origin_rows: Array) -> None:
        self.models = pd.Index(list(names), name="model", tupleize_cols=False)
        self.origins = origins.rename("origin")
        self._origin_rows = origin_rows

    def _stack_models(self, tables: Iterable[dict[str, Any]]) -> pd.DataFrame:
        """Each model's columns, one table under another, after a column of its name."""
        frames = list(map(pd.DataFrame, tables))
        table = pd.concat(frames, ignore_index=True)
        table.insert(0, "model", self.models.repeat(list(map(len, frames))))
        return table

    def _compare(
        self, losses: Sequence[Array], step: int, benchmark: Any, size: float, random_state: int
    ) -> Comparison:
        """Test each model's losses by origin, of outcomes `step` rows ahead. NaN is no score."""
        if benchmark is None:
            benchmark = self.models[0]
        table = pd.DataFrame(np.column_stack(losses), columns=self.models).dropna()
        overlap = count_overlap(self._origin_rows[table.index], step)
        return compare_losses(table, benchmark, overlap, size, random_state)
