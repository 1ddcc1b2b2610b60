import socket
from contextlib import ExitStack

import pytest

from auricle.device.bus.mute import MuteService
from auricle.device.delivery import store, worker
from auricle.device.delivery.service import DeliveryService
from auricle.device.delivery.sinks import mqtt
from tests.servers import Receiver


@pytest.fixture(autouse=True)
def _loopback_only_and_no_waiting(monkeypatch):
    resolve, strays = socket.getaddrinfo, []

    def only_loopback(host, *rest, **options):
        if host != "127.0.0.1":
            strays.append(host)
            raise socket.gaierror(host)
        return resolve(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    monkeypatch.setattr(worker, "BACK_OFF_S", (0.01, 0.04))
    monkeypatch.setattr(store, "RETRY_S", 0.05)
    monkeypatch.setattr(mqtt, "RECONNECT_S", (0.02, 0.1))
    yield
    assert not strays


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def hook(stack):
    return stack.enter_context(Receiver())


@pytest.fixture
def deliver(hub_with, stack):
    """Starts delivery on a hub. Each argument is a URL, or a sink's table. `hub.stop()` ends it as the daemon does."""

    def start(*sinks, top=""):
        tables = (f'url = "{sink}"' if "=" not in sink.partition("://")[0] else sink for sink in sinks)
        hub = hub_with(top + "".join(f"\n[[delivery.sinks]]\n{table}" for table in tables))
        running = stack.enter_context(ExitStack())
        running.callback(hub.journal.close)
        running.callback(MuteService(hub).close)
        hub.delivery = DeliveryService(hub)
        running.callback(lambda: hub.delivery.close())
        hub.listening, hub.stop = True, running.close
        return hub

    return start
