"""Shang's study on the minute-by-minute VIX, with the last value added. Takes half an hour."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import pandas as pd
from panels import intraday_curves

from skdfm.intraday import CumulativeReturns, IntradayForecaster, outlying_days, walk_forward

METHODS = ["anchored", "last", "flr", "ridge", "pls", "ols", "block_moving", "none"]

if __name__ == "__main__":
    curves = intraday_curves()
    days = outlying_days(CumulativeReturns().fit_transform(curves))
    print(f"{len(curves)} days. The most outlying:", *days["density"].nsmallest(5).index.date)

    models = {
        f"{decomposition}, {scores}": IntradayForecaster(
            decomposition=decomposition, scores=scores, method="none"
        )
        for decomposition, scores in (
            ("fpca", "arima"),
            ("fpca", "var"),
            ("robust_fpca", "arima"),
            ("robust_svd", "arima"),
        )
    }
    next_day = walk_forward(models, curves, 80, updates=[0], n_jobs=-1)
    print(f"\nThe next day, with nothing seen\n{next_day}")

    updates = pd.date_range("10:00", "16:00", freq="30min").time
    result = walk_forward(METHODS, curves, 80, updates=updates, n_jobs=-1)
    print(f"\nUpdated every half hour\n{result}")
    print(
        f"\nMSFE by update\n{result.summary('update')['msfe'].unstack('model')[METHODS].round(1)}"
    )
    tests = result.compare()
    print(f"\nAgainst the last value\n{tests}")
    print(f"\nOne-sided p-values that the row is better\n{tests.pvalue.round(3).to_string()}")
