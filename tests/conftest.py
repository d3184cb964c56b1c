import gc
import os

import pytest
from threadpoolctl import threadpool_limits

from examples import panels
from skdfm.cli import main
from skdfm.datasets import make_panel


def forbid_skip(report):
    """With the benchmark data present, .ci/run sets SKDFM_NO_SKIPS, and every test must run."""
    is_expected_failure = hasattr(report, "wasxfail")
    if os.environ.get("SKDFM_NO_SKIPS") and report.skipped and not is_expected_failure:
        _path, _line, reason = report.longrepr
        report.outcome = "failed"
        report.longrepr = f"SKDFM_NO_SKIPS is set, so nothing may skip. {reason}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    report = yield
    return forbid_skip(report)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    report = yield
    return forbid_skip(report)


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if {"shared", "cluster"} & set(item.fixturenames) or item.get_closest_marker("benchmark"):
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    """Modules and tests live to the end, and searching them for garbage slows the whole run."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def shared():
    if not panels.SHARED.is_dir():
        pytest.skip(f"the benchmark data is not in {panels.SHARED}; set SKDFM_SHARED")
    return panels.SHARED


@pytest.fixture(scope="session")
def weekly(shared):
    return panels.weekly_panel()


@pytest.fixture(scope="session")
def daily(shared):
    return panels.daily_panel()


@pytest.fixture
def panel():
    return make_panel(260, 12, 3, random_state=0)


@pytest.fixture
def X(panel):
    return panel.X


@pytest.fixture
def y(panel):
    return panel.y


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        try:
            found = main([str(word) for word in words])
        except SystemExit as exit:
            found = exit.code
        out, err = capsys.readouterr()
        assert found == status, err
        return out, err

    return run


@pytest.fixture(scope="module")
def cluster():
    """Two worker processes on loopback. Even without a dashboard, Dask wants a free HTTP port."""
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    ) as cluster:
        yield cluster
