"""Run the parent unit in a terminal or as a service: `auricle watch`."""

import json
import logging
import os
import select
import signal
import termios
import time
import tty
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from auricle.common.errors import UsageError
from auricle.device.bus.supervisor import Supervisor
from auricle.device.cli import common
from auricle.device.cli.output import NonBlockingWriter, printable
from auricle.device.config.load import load_table
from auricle.device.config.watch import WatchSettings
from auricle.device.daemon.systemd import SystemdNotifier
from auricle.device.watch.alarm import AlarmPins, Siren
from auricle.device.watch.broker import BrokerFollower
from auricle.device.watch.page import PageFollower
from auricle.device.watch.rooms import Alarm, Room, Rooms
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)
TICK_S = 0.2
RECENT_LINES = 8
_BAR = 12


def command(
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="SOURCE...", help="A device's page or pairing link, or an mqtt:// URL."),
    ] = None,
    speaker: Annotated[str | None, typer.Option(metavar="DEVICE", help="An ALSA device, or off.")] = None,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="The parent unit's own settings.")] = None,
    as_json: common.Json = False,
) -> None:
    """Be the parent unit: sound an alarm when a room has a cry or a fault, or falls silent. Any key acknowledges."""
    given: dict[str, Any] = {"sources": sources, "speaker": speaker}
    settings = load_table(WatchSettings, config, {key: value for key, value in given.items() if value})
    if not settings.sources:
        raise UsageError("name a device to watch: the link that `auricle pair` shows on it, or a broker's mqtt:// URL")
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        threads = Supervisor()
        view = View(stack.enter_context(closing(NonBlockingWriter(1, threads.start))), as_json=as_json)
        rooms, notifier = Rooms(view.show_event), SystemdNotifier()
        panel = (
            stack.enter_context(closing(AlarmPins(settings.pins, rooms.acknowledge))) if settings.pins.used() else None
        )
        for address in settings.addresses():
            follow = BrokerFollower if address.kind == "mqtt" else PageFollower
            stack.callback(follow(address, rooms, threads.start).close)
        siren, keys = Siren(settings.speaker, threads.start, view.show_event), stack.enter_context(_keyboard())
        notifier.send("READY=1")
        while True:
            if select.select(keys, [], [], TICK_S)[0]:
                if os.read(0, 1024):
                    rooms.acknowledge()
                else:
                    keys.clear()
            now = time.monotonic()
            siren.sound(alarm := rooms.judge(now))
            if panel:
                panel.show(rooms.all(), alarm, now, speaker_fails=bool(siren.trouble))
            view.show_rooms(rooms.all(), alarm, siren.trouble)
            notifier.show(f"the alarm cannot be heard: {siren.trouble}" if siren.trouble else "watching")
            notifier.feed_watchdog(now)


@contextmanager
def _keyboard() -> Iterator[list[int]]:
    """Yield the descriptors on which a key may come, with a terminal set to pass each at once."""
    if not os.isatty(0):
        yield [0]
        return
    with suppress(OSError):
        if os.tcgetpgrp(0) != os.getpgrp():  # Touching the terminal would suspend a background job.
            yield []
            return
    before = termios.tcgetattr(0)
    tty.setcbreak(0)
    signal.signal(signal.SIGTSTP, signal.SIG_IGN)  # Ctrl-Z would silence the alarm for good.
    try:
        yield [0]
    finally:
        termios.tcsetattr(0, termios.TCSANOW, before)


class View:
    """Show a line for each room: redrawn in place on a terminal, and otherwise logged when it changes."""

    def __init__(self, output: NonBlockingWriter, *, as_json: bool) -> None:
        self._output, self._as_json = output, as_json
        self._redraws = os.isatty(1) and not as_json and os.environ.get("TERM") != "dumb"
        self._recent: deque[str] = deque(maxlen=RECENT_LINES)
        self._shown: list[str] = []

    def show_event(self, event: Record) -> None:
        place = f"{event['device']} ({event['room']})" if event["room"] else event["device"]
        words = [event["time"][11:19], place, event["type"], event["label"], str(event.get("message", ""))]
        line = printable("  ".join([*filter(None, words), *(["(late)"] if event.get("late") else [])]))
        if self._redraws:
            self._recent.append(line)
        else:
            self._output.write((json.dumps(event) if self._as_json else line) + "\n")

    def show_rooms(self, rooms: list[Room], alarm: Alarm | None, trouble: str | None) -> None:
        if self._redraws:
            lines = self._screen(rooms, alarm, trouble)
            if lines != self._shown:  # Home, then each line cleared to its end, then the rest of the screen.
                self._output.write("\x1b[H" + "\x1b[K\n".join(lines) + "\x1b[J")
        else:
            lines = [printable(f"{room.title}: {room.summary()}") for room in rooms]
            if lines != self._shown and not self._as_json:
                known = set(self._shown)
                self._output.write("".join(f"{line}\n" for line in lines if line not in known))
        self._shown = lines

    def _screen(self, rooms: list[Room], alarm: Alarm | None, trouble: str | None) -> list[str]:
        """Put the rooms that need someone first, so that they show however many there are."""
        columns, rows = os.get_terminal_size(1)
        width = min(30, max((len(room.title) for room in rooms), default=0))
        lines = [("ALARM: press any key to acknowledge" if alarm else "Watching. Ctrl-C stops.", bool(alarm))]
        lines += [(f"The alarm cannot be heard: {trouble}" if trouble else "", True)]
        for room in sorted(rooms, key=lambda room: (not room.causes(), room.title)):
            level = 0 if room.lost or room.level_db is None else round(_BAR * min(1, max(0, 1 + room.level_db / 70)))
            bar = "#" * level + "." * (_BAR - level)
            lines.append(
                (
                    f"{room.title[:width]:<{width}}  {bar}  {room.summary()}",
                    room.sounding or bool(room.faults or room.alarm),
                )
            )
        lines += [(line, False) for line in ("", *self._recent.copy())]
        cut = [(printable(text)[: (columns or 80) - 1], urgent) for text, urgent in lines[: rows or 24]]
        return [f"\x1b[1;7m{text}\x1b[0m" if urgent else text for text, urgent in cut]
