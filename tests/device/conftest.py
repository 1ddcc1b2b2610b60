import pytest

from auricle.device.daemon.hub import Hub
from auricle.device.queue.journal import Journal
from auricle.device.settings.load import load_settings
from auricle.device.setup import Setup


@pytest.fixture
def write_config(tmp_path):
    def write(text):
        (tmp_path / "auricle.toml").write_text(text, encoding="utf-8")
        return tmp_path / "auricle.toml"

    return write


@pytest.fixture
def hub_with(tmp_path, write_config):
    """Makes a hub over a real queue from the text of a settings file. `hub.shown` lists its events."""
    journals = []

    def make(text="", **options):
        setup = Setup(tmp_path / "state", load_settings(write_config(text), {"gpio": "mock"}), daemon=True)
        journals.append(Journal(setup.state_dir, max_events=setup.settings.max_events, deadline_s=60))
        hub = Hub(setup, journals[-1], **options)
        hub.shown = []
        hub.on_event.add(hub.shown.append)
        return hub

    yield make
    for journal in journals:
        journal.close()
