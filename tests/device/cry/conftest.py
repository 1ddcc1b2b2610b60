import pytest

from auricle.device.setup import Setup


@pytest.fixture
def setup(tmp_path):
    return Setup(tmp_path / "state")
