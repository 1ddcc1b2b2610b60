"""List what the page, the control socket and MQTT may ask of the running daemon."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol, TypeVar

from auricle.common.errors import AuricleError
from auricle.common.files import naming_file, write_atomically
from auricle.device.bus.alerts import Alerts
from auricle.device.bus.state import HubState
from auricle.device.bus.status import Status
from auricle.device.config.tuning import save_sensitivity
from auricle.lexicon.events import Event

T = TypeVar("T")
PAUSE_FILE = "commands-paused"
"""Voice commands are paused while this file is in the state directory."""


@dataclass(frozen=True)
class Acknowledged(Event):
    """Someone is seeing to this cry, so its alarm and reminders stop."""

    type = "acknowledged"
    episode: int = 0


class MuteControl(Protocol):
    """What the mute service offers."""

    def mute(self, minutes: float | None = None) -> str: ...
    def unmute(self) -> None: ...


class LightControl(Protocol):
    """What the LED service offers."""

    def levels(self) -> dict[str, bool]: ...
    def blink(self) -> list[str]: ...


class RelayControl(Protocol):
    """What the relay service offers."""

    def switch(self, name: str, on: bool) -> None: ...
    def all_off(self) -> list[str]: ...


class ClipControl(Protocol):
    """What the service that holds the alerts' sound offers."""

    def held(self) -> list[int]: ...
    def wav(self, event_id: int) -> bytes | None: ...


class Requests:
    """Carry out requests from any thread. A wrong argument is a UsageError, and a refusal an AuricleError."""

    def __init__(self, hub: HubState, alerts: Alerts) -> None:
        self._hub, self._alerts = hub, alerts
        # Each service puts itself here while it runs.
        self.mute_control: MuteControl | None = None
        self.light_control: LightControl | None = None
        self.relay_control: RelayControl | None = None
        self.clip_control: ClipControl | None = None
        self.reloader: Callable[[], None] | None = None

    def status(self) -> Status:
        return self._hub.status()

    def mute(self, minutes: float | None = None) -> str:
        """Hold back alerts, and return until when."""
        return _running(self.mute_control, "the mute").mute(minutes)

    def unmute(self) -> None:
        _running(self.mute_control, "the mute").unmute()

    def acknowledge(self, episode: int | None = None) -> int | None:
        """Stop the alarm of the present cry or sustained sound, and return its id, or None if there is none.

        Naming the `episode` keeps a tap that arrives late from silencing the next.
        """
        hub = self._hub
        present, is_first = self._alerts.answer(episode)
        if present is not None and present in (hub.episode, hub.sustained):
            hub.acknowledged = True
        if present is not None and is_first:
            hub.publish(Acknowledged(hub.position_s, hub.position_s, "cry", 1.0, present))
        return present

    def set_sensitivity(self, value: float) -> None:
        """Change the cry detector's sensitivity, now and for later starts."""
        self._hub.setup = save_sensitivity(self._hub.setup, value)

    def lights(self) -> dict[str, bool]:
        """Return whether each LED's pin is high."""
        return _running(self.light_control, "the LEDs").levels()

    def blink(self) -> list[str]:
        """Light each LED in turn, and return their names in that order."""
        return _running(self.light_control, "the LEDs").blink()

    def switch_relay(self, name: str, on: bool) -> None:
        """Switch a relay as a command would, so that its `max_on_s` holds."""
        _running(self.relay_control, "relays").switch(name, on)

    def relays_off(self) -> list[str]:
        """Switch every relay off, and return the names of those that were on."""
        return _running(self.relay_control, "relays").all_off()

    def pause_commands(self, paused: bool) -> None:
        """Ignore voice commands, or heed them again. A pause outlives a restart."""
        self._hub.commands_paused = paused
        self._hub.tell_change()
        with naming_file(path := self._hub.setup.state_dir / PAUSE_FILE):
            if paused:
                write_atomically(path, b"")
            else:
                path.unlink(missing_ok=True)

    def restore_pause(self) -> None:
        """Take up a pause that the last run left."""
        with suppress(OSError):
            self._hub.commands_paused = (self._hub.setup.state_dir / PAUSE_FILE).exists()

    def reload(self) -> None:
        """Read the settings again, and return once they are in force. If they are refused, the old ones stay."""
        _running(self.reloader, "a reload")()


def _running(control: T | None, what: str) -> T:
    if control is None:
        raise AuricleError(f"the running daemon does not offer {what}")
    return control
