"""Random numbers from any seed that scikit-learn's users may pass."""

from typing import Any

import numpy as np


def make_generator(random_state: Any) -> np.random.Generator:
    """A generator from an int, a Generator, a RandomState or None."""
    # NumPy 2.0 cannot convert a RandomState.
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31)
    return np.random.default_rng(random_state)
