import socket

import pytest

from auricle.device.delivery import store, worker
from auricle.device.delivery.sinks import mqtt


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
