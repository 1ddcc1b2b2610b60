import socket
from contextlib import ExitStack

import pytest

from auricle.device.attention import Attention
from auricle.device.sinks import courier, ledger, presence
from auricle.device.sinks.service import Delivery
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
    monkeypatch.setattr(courier, "BACK_OFF_S", (0.01, 0.04))
    monkeypatch.setattr(ledger, "RETRY_S", 0.05)
    monkeypatch.setattr(presence, "RECONNECT_S", (0.02, 0.1))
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
        running.callback(Attention(hub).close)
        hub.delivery = Delivery(hub)
        running.callback(lambda: hub.delivery.close())
        hub.listening, hub.stop = True, running.close
        return hub

    return start
