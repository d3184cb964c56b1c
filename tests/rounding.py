"""Another process may add up in another order, so its results agree only within rounding."""

import io

import pandas as pd


def assert_same_table(got, expected):
    """Compare two tables, or two texts in CSV."""
    if isinstance(got, str):
        got = pd.read_csv(io.StringIO(got))
        expected = pd.read_csv(io.StringIO(expected))
    pd.testing.assert_frame_equal(got, expected, rtol=1e-9, atol=1e-14)
