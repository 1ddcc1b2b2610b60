"""Show the code that pairs a phone: `auricle pair`."""

import logging
from contextlib import suppress
from dataclasses import replace
from typing import Annotated

import segno
import typer

from auricle.common.errors import UsageError
from auricle.device.bus.control import NoDaemonError, ask
from auricle.device.cli import common
from auricle.device.cli.output import printable
from auricle.device.config.setup import Setup
from auricle.device.config.web import DEFAULT_PORT
from auricle.device.web.address import phone_url
from auricle.device.web.token import ensure_token

log = logging.getLogger(__name__)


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
    sinks = list(setup.settings.delivery.named())
    if as_json:
        common.print_json({"url": link, "token": token} | ({"sinks": sinks} if new else {}))
        return
    segno.make_qr(link, error="l").terminal(compact=True, border=2)
    print(f"Scan this with the phone's camera, on the same network, or open:\n{link}")
    if new and sinks:
        print(
            printable(f"Every paired phone is shut out of the page, but these still get alerts: {', '.join(sinks)}."),
            "Remove any that a lost phone has, on the page or in the settings: its pushes can still answer a cry.",
            sep="\n",
        )
    if link.startswith("http:"):
        log.info("Without web.certificate, others on this network can read the page's traffic.")


def _address(setup: Setup, host: str | None, *, ask_daemon: bool) -> str:
    """Return the page's URL. The running daemon's address counts first, since its `--web` may differ."""
    web = setup.settings.web
    with suppress(NoDaemonError):
        if ask_daemon and (serving := ask(setup.state_dir, "status")["serving"]):
            web = replace(web, address=serving)
    if not web.on or not web.needs_token:
        raise UsageError(
            f'no phone can reach the page yet: set address = "0.0.0.0:{DEFAULT_PORT}" under [web], '
            f"or run with --web 0.0.0.0:{DEFAULT_PORT}"
        )
    return phone_url(web, web.host_and_port()[1], host)
