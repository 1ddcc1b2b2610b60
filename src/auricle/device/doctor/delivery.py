"""Check whether an alert would reach anyone: the sinks, which are only connected to, and the page."""

import socket
from collections.abc import Iterator

from auricle.device.bus.reach import gaps, time_zone
from auricle.device.delivery.probe import try_sinks, watches_for_death
from auricle.device.doctor.finding import CheckContext, Finding, failed, ok, warning


def sinks(context: CheckContext) -> Iterator[Finding]:
    settings = context.setup.settings
    for trial in try_sinks(context.setup, send=False):
        if trial.error:
            remedy = "check its URL, the network and the server; then `auricle notify-test`"
            yield failed(f"{trial.name}: {trial.error}", remedy, sink=trial.name)
        else:
            yield ok(f"{trial.name} seems ready; `auricle notify-test` sends to it", sink=trial.name)
    is_monitor = "cry" in settings.modes
    if not settings.delivery.named():
        if is_monitor:
            yield warning("none is set, so only the LEDs and an open page alert", "add a URL to delivery.notify")
        else:
            yield ok("none is set, so no event leaves this device")
    elif is_monitor and (hours := gaps(settings.delivery)):
        yield warning(
            f"a cry would reach nobody in these hours ({time_zone()}): {'; '.join(hours)}",
            "change a sink's quiet_hours or types, or add a sink",
        )
    if is_monitor and settings.delivery.named() and not watches_for_death(settings):
        yield warning(
            "if this device loses its power or its network, nothing will tell you",
            "set delivery.heartbeat_url to a service that notices when it stops, or add an mqtt:// sink",
        )


def page(context: CheckContext) -> Iterator[Finding]:
    web = context.setup.settings.web
    if context.daemon:
        url = context.daemon.get("page")
        yield ok(f"the daemon serves it at {url}" if url else "the daemon serves none")
    elif web.on:
        host, port = web.host_and_port()
        try:
            socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0].lower()
            yield failed(f"it cannot be served at {host}:{port}: {cause}", "choose another port or host in web.address")
        else:
            yield ok(f"{host}:{port} is free for it")
    else:
        yield ok("it is off")
