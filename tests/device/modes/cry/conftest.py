import pytest

from auricle.device.config.setup import Setup


@pytest.fixture
def setup(tmp_path):
    return Setup(tmp_path / "state")
