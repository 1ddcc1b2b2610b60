"""Check what `auricle wyoming` would read from Home Assistant, and the memory that it would need for that."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING

from auricle.common.errors import AuricleError, import_extra
from auricle.device.assist import EXTRA_MODULES
from auricle.device.assist.house.things import House, stored_house
from auricle.device.config.home_assistant import HomeAssistantSettings
from auricle.device.config.setup import Setup
from auricle.device.doctor.finding import CheckContext, Finding, failed, ok, warning
from auricle.device.doctor.service import unit_property
from auricle.device.modes.speech.phrases import pronouncer

if TYPE_CHECKING:
    from auricle.device.assist.house.grammar import HouseGrammar

UNIT = "auricle-wyoming"


def house(context: CheckContext) -> Iterator[Finding]:
    section = context.setup.settings.home_assistant
    if not section.has_sentences:
        yield ok("none is read; `auricle wyoming` reads one if home_assistant.url is set")
        return
    found, problem = _house(context.setup)
    if problem:
        left = "the last known house is served" if found != House() else "no thing's name is heard"
        yield failed(f"{problem}. Meanwhile {left}", "check url and token under [home_assistant], and the network")
    elif section.url and not found.things:
        yield warning("no thing is exposed to Assist", "expose some in Home Assistant, under Voice assistants")
    else:
        yield ok(found.summary(), things=len(found.things))
    for left_out in _grammar(context.setup, found).problems:
        yield warning(left_out, "nothing, if you will not say that; the rest is heard")


def voice_memory(setup: Setup) -> Finding:
    """State the budget of `auricle wyoming`, and compare it with the cap of its unit, if that is installed."""
    grammar = _grammar(setup, _house(setup)[0])
    from auricle.device.assist.transcriber import budget_mb

    parts, cap = budget_mb(setup, grammar), unit_property(UNIT, "MemoryMax")
    total = sum(parts.values())
    message = f"the budget of `auricle wyoming` with this house is {math.ceil(total)} MiB"
    details = {
        "budget_mb": round(total, 1),
        "parts_mb": {name: round(size, 1) for name, size in sorted(parts.items(), key=lambda part: -part[1])},
    }
    if cap.isdecimal() and total > int(cap) / 2**20:
        remedy = f"sudo systemctl set-property {UNIT} MemoryMax={math.ceil(total)}M"
        return failed(f"{message}, and systemd ends it at {int(cap) / 2**20:.0f}", remedy, **details)
    return ok(message, **details)


def _house(setup: Setup) -> tuple[House, str]:
    """Return the house that would be served, and why it cannot be read now, if it cannot."""
    for module in EXTRA_MODULES:
        import_extra(module, extra="wyoming", purpose="Reading the house")
    if not setup.settings.home_assistant.url:
        return House(), ""
    known = House()
    with suppress(AuricleError):
        known = stored_house(setup.state_dir) or known
    read = _read(setup.settings.home_assistant)
    return (known, read) if isinstance(read, str) else (read.remembering(known), "")


@lru_cache(1)
def _read(section: HomeAssistantSettings) -> House | str:
    """Ask once for both checks, since Home Assistant counts each refused token."""
    from auricle.device.assist.house.websocket import connected

    try:
        with connected(section) as reader:
            return reader.read()
    except AuricleError as error:
        return str(error)


def _grammar(setup: Setup, found: House) -> "HouseGrammar":
    from auricle.device.assist.house.follower import custom_files
    from auricle.device.assist.house.grammar import grammar_of

    return grammar_of(found, custom_files(setup.settings), pronouncer(setup.settings))
