"""Learn the profile that an index with few past events borrows.

    python examples/training/pretrain_events.py [FILE]

It writes over the package's own file unless it is given another. docs/events.md describes the
method, and docs/data.md says where the data is from.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import json

import numpy as np
import panels

from skdfm._data.events.matching import index_aliases, match_once
from skdfm._data.events.schedule import days_of
from skdfm._data.pretraining import TRAINING_END
from skdfm._time.dates import TRADING_DAYS
from skdfm.forecasting._pooled.events.effects import count_down, drops_next_row
from skdfm.forecasting._pooled.events.profile_kernel import (
    LEARNED_FILE,
    NO_PROFILE,
    knot_changes,
    robust_ridge,
)

#: Only enough to keep the regression solvable.
RIDGE = 1e-6


def main(file: Path) -> None:
    levels, events = panels.earnings_panel()
    levels = levels[:TRAINING_END]
    days = days_of(levels.index)
    regressors = []
    changes = []
    is_drop = []
    for index, schedule in match_once(events, index_aliases(list(levels), {})).items():
        own_changes = np.diff(np.log(levels[index].to_numpy()))
        is_next_row = drops_next_row(schedule, days, TRADING_DAYS, own_changes)
        countdown = count_down(schedule, days, TRADING_DAYS, is_next_row)
        regressors.append(knot_changes(countdown.days_to_go))
        changes.append(own_changes)
        is_drop.append(countdown.is_drop[1:])
    regressors, changes, is_drop = map(np.concatenate, (regressors, changes, is_drop))

    heights = robust_ridge(regressors, changes, NO_PROFILE.heights, RIDGE)
    misses = np.abs(changes - regressors @ heights)[is_drop]
    numbers = {
        "indexes": list(levels),
        "training_end": TRAINING_END,
        "n_events": len(misses),
        "heights": heights.round(4).tolist(),
        "miss": round(misses.mean(), 4),
    }
    file.write_text(json.dumps(numbers, indent=2) + "\n", encoding="utf-8")
    print(f"{len(misses)} events, with a usual drop of {-np.expm1(-heights[0]):.0%}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else LEARNED_FILE)
