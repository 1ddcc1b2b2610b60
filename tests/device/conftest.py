import pytest

from auricle.device.bus.hub import Hub
from auricle.device.bus.supervisor import Supervisor
from auricle.device.config.load import load_settings
from auricle.device.config.setup import Setup
from auricle.device.storage.journal import Journal


@pytest.fixture
def write_config(tmp_path):
    def write(text):
        (tmp_path / "auricle.toml").write_text(text, encoding="utf-8")
        return tmp_path / "auricle.toml"

    return write


@pytest.fixture
def hub_with(tmp_path, write_config):
    """Makes a hub over a real queue from the text of a settings file. `hub.shown` lists its events."""
    journals, threads = [], Supervisor()

    def make(text="", **options):
        setup = Setup(tmp_path / "state", load_settings(write_config(text), {"gpio": "mock"}), daemon=True)
        journals.append(
            Journal(setup.state_dir, max_events=setup.settings.max_events, deadline_s=60, start_thread=threads.start)
        )
        hub = Hub(setup, journals[-1], threads, **options)
        hub.shown = []
        hub.on_event.add(hub.shown.append)
        return hub

    yield make
    for journal in journals:
        journal.close()
    threads.close()
