import pytest

from skdfm.io import read_series


@pytest.fixture
def save(tmp_path):
    def save(content, name="SPY.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    def read(content, name="SPY.csv", **options):
        return read_series(save(content, name), **options)

    return read
