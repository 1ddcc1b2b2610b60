from contextlib import ExitStack
from dataclasses import replace

import pytest

from auricle.device.bus.hub import Hub
from auricle.device.bus.mute import MuteService
from auricle.device.bus.supervisor import Supervisor
from auricle.device.config.load import load_settings
from auricle.device.config.setup import Setup
from auricle.device.delivery.service import DeliveryService
from auricle.device.storage.journal import Journal
from tests.servers import Receiver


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


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def hook(stack):
    return stack.enter_context(Receiver())


@pytest.fixture
def in_apprise(tmp_path, monkeypatch):
    """Gives Apprise's process some code to run first."""
    (folder := tmp_path / "site").mkdir()
    monkeypatch.setenv("PYTHONPATH", str(folder))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    return (folder / "sitecustomize.py").write_text


@pytest.fixture
def deliver(hub_with, stack):
    """Starts delivery on a hub. Each argument is a URL, or a sink's table. `hub.stop()` ends it as the daemon does."""

    def start(*sinks, top="", live=False):
        tables = (f'url = "{sink}"' if "=" not in sink.partition("://")[0] else sink for sink in sinks)
        hub = hub_with(top + "".join(f"\n[[delivery.sinks]]\n{table}" for table in tables))
        hub.setup = replace(hub.setup, live=live)
        running = stack.enter_context(ExitStack())
        running.callback(hub.journal.close)
        running.callback(MuteService(hub).close)
        hub.delivery = DeliveryService(hub)
        running.callback(lambda: hub.delivery.close())
        hub.listening, hub.stop = True, running.close
        return hub

    return start
