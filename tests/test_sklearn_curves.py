"""scikit-learn's own checks, on the transformers of term structures and of intraday curves."""

import numpy as np
import pytest
from sklearn.utils import estimator_checks

from skdfm._data.table import read_features
from skdfm.intraday import CumulativeReturns, FunctionalDecomposition
from skdfm.term_structure import LevelSlope, TwoFactorTermStructure

TRANSFORMERS = [
    LevelSlope(),
    LevelSlope("log"),
    TwoFactorTermStructure("lz"),
    TwoFactorTermStructure("elw"),
    CumulativeReturns(),
    FunctionalDecomposition("fpca"),
    FunctionalDecomposition("robust_fpca"),
    FunctionalDecomposition("robust_svd"),
]
CHECKS_OF_PANDAS_OUTPUT = [
    estimator_checks.check_set_output_transform_pandas,
    estimator_checks.check_global_output_transform_pandas,
]
#: scikit-learn runs these on its own transformers, beside those of `check_estimator`.
CHECKS_OF_LABELS = [
    estimator_checks.check_dataframe_column_names_consistency,
    estimator_checks.check_get_feature_names_out_error,
    estimator_checks.check_transformer_get_feature_names_out,
    estimator_checks.check_transformer_get_feature_names_out_pandas,
    estimator_checks.check_set_output_transform,
    *CHECKS_OF_PANDAS_OUTPUT,
]
#: Two states need three maturities, and these checks feed two columns.
FEED_TWO_COLUMNS = [
    "check_estimators_fit_returns_self",
    "check_estimators_overwrite_params",
    "check_fit_check_is_fitted",
    "check_fit_idempotent",
    "check_n_features_in",
    "check_readonly_memmap_input",
]

pytestmark = [
    pytest.mark.filterwarnings("ignore:On a bound"),  # noise has no term structure
    pytest.mark.filterwarnings("ignore:.*have under two maturities"),
]


@pytest.fixture(autouse=True)
def data_that_curves_could_be(monkeypatch):
    """The checks' data starts at 0, which no index does, and its columns have no maturities."""

    def read_raised(estimator, X, *, reset):
        table = read_features(estimator, X, reset=reset)
        return table._replace(values=np.where(table.values >= 0, table.values + 15, table.values))

    def one_month_apart(given, columns):
        return 30.0 * np.arange(1, len(columns) + 1)

    monkeypatch.setattr("skdfm.term_structure._curves.read_features", read_raised)
    monkeypatch.setattr("skdfm.intraday._curves.read_features", read_raised)
    monkeypatch.setattr("skdfm.term_structure._two_factor.require_maturities", one_month_apart)
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # or one check skips


def expected_failures(transformer):
    if isinstance(transformer, TwoFactorTermStructure):
        return dict.fromkeys(FEED_TWO_COLUMNS, "it feeds only two maturities")
    return {}


@estimator_checks.parametrize_with_checks(TRANSFORMERS, expected_failed_checks=expected_failures)
def test_estimator_checks(estimator, check):
    check(estimator)


# They fit on a table and transform an array, and the other way round.
@pytest.mark.filterwarnings("ignore:X .* feature names, but")
@pytest.mark.parametrize("check", CHECKS_OF_LABELS)
@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=repr)
def test_checks_of_labels(transformer, check, request):
    if isinstance(transformer, CumulativeReturns) and check in CHECKS_OF_PANDAS_OUTPUT:
        reason = "it takes the default output for an array, and ours is labelled as its input is"
        request.applymarker(pytest.mark.xfail(reason=reason))
    check(type(transformer).__name__, transformer)
