import numpy as np
import pandas as pd
import pytest

from skdfm.preprocessing import realized_variance


def test_it_samples_each_day_and_leaves_out_the_night():
    times = ["02 09:31", "02 09:33", "02 09:35", "02 09:39", "03 09:30", "03 09:35", "04 09:30"]
    prices = pd.Series(
        np.exp([0, 9, 1, 3, 7, 4, 5]), pd.to_datetime([f"2024-01-{t}" for t in times])
    )
    with pytest.warns(UserWarning, match="1 day.*2024-01-04"):
        assert realized_variance(prices).tolist() == pytest.approx([1 + 4, 9])
    assert realized_variance(prices[:4].to_frame("a"), None)["a"].item() == pytest.approx(
        81 + 64 + 4
    )
    utc = prices[:6].tz_localize("Australia/Sydney").tz_convert("UTC")
    assert realized_variance(utc, tz="Australia/Sydney").equals(realized_variance(prices[:6]))


def test_daily_prices_are_refused(y):
    with pytest.raises(ValueError, match="intraday prices"):
        realized_variance(y)
