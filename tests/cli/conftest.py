import numpy as np
import pytest

from tests.market import make_market, save


@pytest.fixture
def write(tmp_path, X, y):
    def write(n_rows=260, index="VIX", price="SPY"):
        paths = [tmp_path / "index.csv", tmp_path / "price.csv"]
        y["index0"][-n_rows:].rename(index).to_csv(paths[0])
        (100 * np.exp(X["asset0"].cumsum()))[-n_rows:].rename(price).to_csv(paths[1])
        return paths

    return write


@pytest.fixture
def market():
    return make_market()


@pytest.fixture
def files(tmp_path):
    return lambda table: save(table, tmp_path)
