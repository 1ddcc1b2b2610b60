"""Announce the satellite by mDNS, so that Home Assistant offers to add it, and finds it again at a new address."""

import asyncio
import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address

import ifaddr
import zeroconf
from zeroconf.asyncio import AsyncServiceInfo, AsyncZeroconf

from auricle.device.assist.satellite.identity import SatelliteIdentity
from auricle.device.assist.satellite.wire import NOISE

logging.getLogger("zeroconf").setLevel(logging.ERROR)  # It warns with a traceback when the network is down.
KIND = "_esphomelib._tcp.local."
LOOK_S = 15.0
"""How often the address is looked up. The network may come up after the daemon, or change."""
_MDNS_GROUP = ("224.0.0.251", 5353)


def reachable_address(bound: str) -> str | None:
    """Return where a server that is bound to an address is reached, or None while there is no network."""
    if not ip_address(bound).is_unspecified:
        return bound
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect(_MDNS_GROUP)  # This sends nothing. It only has the kernel choose a route.
        if not ip_address(routed := str(probe.getsockname()[0])).is_unspecified:
            return routed
    own = (str(one.ip) for adapter in ifaddr.get_adapters() for one in adapter.ips if one.is_IPv4)
    return next((address for address in own if not ip_address(address).is_loopback), None)


async def announce(
    identity: SatelliteIdentity, bound: str, port: int, *, encrypted: bool, on_failure: Callable[[str], None]
) -> None:
    """Answer for the satellite until cancelled, on the one interface where it is reached."""
    properties = {"mac": identity.mac.hex(), "friendly_name": identity.title}
    properties |= {"api_encryption": NOISE} if encrypted else {}
    while True:
        if address := reachable_address(bound):
            name, host = f"{identity.name}.{KIND}", f"{identity.name}.local."
            service = AsyncServiceInfo(KIND, name, port, properties=properties, server=host, parsed_addresses=[address])
            try:
                async with AsyncZeroconf(interfaces=[address]) as responder:
                    # Its name is its own, and after a crash the network may still hold the last run's claim to it.
                    await responder.async_register_service(service, cooperating_responders=True)
                    while reachable_address(bound) == address:
                        await asyncio.sleep(LOOK_S)
                continue
            except (OSError, RuntimeError, zeroconf.Error) as error:
                on_failure(f"Home Assistant cannot discover it ({error!r}); add ESPHome by hand, at {address}:{port}")
        await asyncio.sleep(LOOK_S)
