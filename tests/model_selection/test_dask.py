"""A real cluster of two worker processes, on loopback."""

import os

import joblib
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV

from skdfm import RollingOriginSplit, VolIndexForecaster, backtest
from tests.forecasting.models import SMALL
from tests.rounding import assert_same_table

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")

CV = RollingOriginSplit(40, horizon=3)


class Fatal(VolIndexForecaster):
    """Kills the worker that first reaches row 240."""

    def project(self, state, horizon):
        marker = os.environ.get("SKDFM_TEST_MARKER")
        if marker and state.history.n_rows == 240 and not os.path.exists(marker):
            open(marker, "w").close()
            os._exit(1)
        return super().project(state, horizon)


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as client:
        yield client


def test_backtest_and_search_run_on_the_cluster_and_the_data_travels_once(client, X, y):
    model = VolIndexForecaster("qar", **SMALL)
    search = GridSearchCV(model, {"n_factors": [1, 2]}, cv=RollingOriginSplit(3), n_jobs=-1)
    with joblib.parallel_config(backend="dask"):
        with distributed.get_task_stream(client) as stream:
            result = backtest(model, X, y, CV)
        transfers = client.run(lambda dask_worker: dask_worker.transfer_incoming_log)
        scores = search.fit(X, y).cv_results_["mean_test_score"]
    assert_same_table(result.forecasts, backtest(model, X, y, CV).forecasts)
    assert len({task["worker"] for task in stream.data}) == 2
    assert sum(map(len, transfers.values())) == 1  # from the worker that got it to the other
    local = search.set_params(n_jobs=None).fit(X, y)
    assert_allclose(scores, local.cv_results_["mean_test_score"])


@pytest.mark.slow
def test_losing_a_worker_changes_nothing(client, X, y, tmp_path):
    marker = tmp_path / "died"
    client.run(lambda: os.environ.update(SKDFM_TEST_MARKER=str(marker)))
    with joblib.parallel_config(backend="dask"):
        result = backtest(Fatal(**SMALL), X, y, CV, n_jobs=-1)
    assert marker.exists()
    assert_same_table(result.forecasts, backtest(Fatal(**SMALL), X, y, CV).forecasts)
