"""`auricle pair`."""

import fcntl
import logging
import socket
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import segno
import typer

from auricle.device.bus.control import NoDaemonError, ask
from auricle.device.cli import common
from auricle.device.config.setup import Setup
from auricle.device.config.web import DEFAULT_PORT
from auricle.device.web.token import ensure_token
from auricle.lexicon.errors import UsageError

log = logging.getLogger(__name__)
_SIOCGIFADDR = 0x8915


def command(
    new: Annotated[bool, typer.Option("--new", help="Make a new token, which shuts out every paired phone.")] = False,
    host: Annotated[str | None, typer.Option(metavar="NAME", help="The device's name or address in the code.")] = None,
    web: common.Web = None,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    as_json: common.Json = False,
) -> None:
    """Show the QR code that opens the page on a phone. Whoever has it can listen in, so show it to nobody else."""
    setup = common.load_setup(config, state_dir, web=web)
    address = _address(setup, host, ask_daemon=web is None)
    token = ensure_token(setup.state_dir, renew=new)
    link = f"{address}#{token}"  # A browser keeps a fragment to itself, so no log or proxy sees it.
    if as_json:
        common.print_json({"url": link, "token": token})
        return
    segno.make_qr(link, error="l").terminal(compact=True, border=2)
    print(f"Scan this with the phone's camera, on the same network, or open:\n{link}")
    if link.startswith("http:"):
        log.info("Without web.certificate, others on this network can read the page's traffic.")


def _address(setup: Setup, host: str | None, *, ask_daemon: bool) -> str:
    """The running daemon's address counts first, since its own `--web` may differ from the settings."""
    web = setup.settings.web
    with suppress(NoDaemonError):
        if ask_daemon and (serving := ask(setup.state_dir, "status")["serving"]):
            web = replace(web, address=serving)
    if not web.on or not web.needs_token:
        raise UsageError(
            f'no phone can reach the page yet: set address = "0.0.0.0:{DEFAULT_PORT}" under [web], '
            f"or run with --web 0.0.0.0:{DEFAULT_PORT}"
        )
    bound, port = web.host_and_port()
    return web.url(
        host or next(iter(web.hosts), None) or (_own_address() if bound in ("0.0.0.0", "::") else bound), port
    )


def _own_address() -> str:
    """The IPv4 address of the interface with the default route, or else this host's mDNS name."""
    with suppress(OSError, StopIteration), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        routes = (line.split() for line in Path("/proc/net/route").read_text().splitlines())
        interface = next(route[0] for route in routes if route[1] == "00000000")
        return socket.inet_ntoa(fcntl.ioctl(probe, _SIOCGIFADDR, interface.encode().ljust(40, b"\0"))[20:24])
    return f"{socket.gethostname()}.local"
