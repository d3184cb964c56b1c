"""scikit-learn's own checks, on the transformers of term structures and of intraday curves.

Nothing of skdfm is patched. For an estimator that wants positive input, the checks make data whose
lowest value is 0, which no index has and these transformers refuse. So each check runs twice: on
that data, where this refusal is the one failure allowed, and on the same data raised by 15 points.
"""

import pytest
from sklearn.utils import estimator_checks

from skdfm.intraday import CumulativeReturns, FunctionalDecomposition
from skdfm.term_structure import LevelSlope, TwoFactorTermStructure

#: A month apart, under each name that the checks give a column.
MATURITIES = {}
for column in range(10):
    MATURITIES |= dict.fromkeys([column, f"col_{column}", f"col{column}"], 30 * (column + 1))

TRANSFORMERS = [
    LevelSlope(),
    LevelSlope("log"),
    TwoFactorTermStructure("lz", maturities=MATURITIES),
    TwoFactorTermStructure("elw", maturities=MATURITIES),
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
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:On a bound"),  # noise has no term structure
    pytest.mark.filterwarnings("ignore:.*with under two maturities"),
]


@pytest.fixture(autouse=True)
def array_api(monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # or one check skips


@pytest.fixture
def raised_data(monkeypatch):
    make_data = estimator_checks._enforce_estimator_tags_X

    def make_raised_data(*args, **kwargs):
        data = make_data(*args, **kwargs)
        if isinstance(data, tuple):  # the training rows and the test rows
            return tuple(rows + 15 for rows in data)
        return data + 15

    monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_X", make_raised_data)


@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=lambda value: type(value).__name__)
def test_on_the_checks_own_data_nothing_fails_but_for_its_level_of_zero(transformer):
    results = estimator_checks.check_estimator(transformer, on_fail=None)
    errors = [result["exception"] for result in results if result["status"] != "passed"]
    assert len(results) - len(errors) > 20
    for error in errors:
        assert "Index levels must be positive and finite; `X` has 0 " in str(
            error.__cause__ or error
        )


def expected_failures(transformer):
    if isinstance(transformer, TwoFactorTermStructure):
        return dict.fromkeys(FEED_TWO_COLUMNS, "it feeds only two maturities")
    return {}


@estimator_checks.parametrize_with_checks(TRANSFORMERS, expected_failed_checks=expected_failures)
def test_estimator_checks(estimator, check, raised_data):
    check(estimator)


# They fit on a table and transform an array, and the other way round.
@pytest.mark.filterwarnings("ignore:X .* feature names, but")
@pytest.mark.parametrize("check", CHECKS_OF_LABELS)
@pytest.mark.parametrize("transformer", TRANSFORMERS, ids=lambda value: type(value).__name__)
def test_checks_of_labels(transformer, check, request, raised_data):
    if isinstance(transformer, CumulativeReturns) and check in CHECKS_OF_PANDAS_OUTPUT:
        reason = "it takes the default output for an array, and ours is labelled as its input is"
        request.applymarker(pytest.mark.xfail(reason=reason))
    check(type(transformer).__name__, transformer)
