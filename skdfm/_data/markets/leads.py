"""Whether one market's move shows in another's next row, as where they close hours apart."""

import numpy as np

from skdfm.utils._typing import Array

#: A smaller correlation with the next row changes little, however sure it is.
_SMALLEST_LEAD = 0.12
#: In standard errors, beyond the largest that luck gives among so many pairs.
_MARGIN = 2.0


def strongest_lead(returns: Array) -> tuple[int, int] | None:
    """The positions of a leader and its follower among the columns, if luck cannot explain them.

    It correlates the returns' signs, so that no crash decides it alone.
    """
    is_known = ~np.isnan(returns)
    signs = np.sign(np.where(is_known, returns, 0.0)).astype(np.float32)
    n_returns = is_known.sum(axis=0)
    n_shared = np.maximum(np.minimum.outer(n_returns, n_returns), 1).astype(np.float32)
    lagged = signs[:-1].T @ signs[1:] / n_shared
    # A drift, or a trend in the whole market, shows in both directions alike.
    leads = np.minimum(lagged, lagged - lagged.T)
    luck = (np.sqrt(2 * np.log(leads.size)) + _MARGIN) / np.sqrt(n_shared)
    leads[leads < np.maximum(luck, _SMALLEST_LEAD)] = 0
    if not leads.any():
        return None
    leader, follower = np.unravel_index(leads.argmax(), leads.shape)
    return int(leader), int(follower)
