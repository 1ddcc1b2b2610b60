"""Describe the daemon's state, as the page, the control socket and MQTT show it."""

from dataclasses import asdict, dataclass

from auricle.lexicon.events import Record


@dataclass(frozen=True)
class SinkStatus:
    """How delivery to one sink is going."""

    name: str
    waiting: int
    parked: int
    error: str | None


@dataclass(frozen=True)
class Status:
    """The daemon's state at one moment."""

    version: str
    name: str
    room: str
    modes: tuple[str, ...]
    listening: bool
    """Sound is coming in, and every recognizer is hearing it."""
    starting: bool
    """The microphone has not given its first sound yet, which is no fault."""
    crying: bool
    episode: int | None
    """The id of the alert, while the baby cries."""
    need: str | None
    sustained: int | None
    """The id of the `sustained_sound` event, while that sound goes on."""
    acknowledged: bool
    unanswered: int | None
    """The id of the alert that nobody has answered. It outlasts a lost microphone."""
    unreached: str | None
    """Why a cry would reach no sink now: `no_sink`, `quiet_hours` or `failing`."""
    alarm: str | None
    """`smoke`, `co` or `alarm`, while one sounds."""
    alarm_id: int | None
    """The id of its latest `alarm_sound` event."""
    short_sound: int | None
    """The id of a `short_sound` event, for 15 s after it."""
    muted_until: str | None
    faults: dict[str, str]
    level_db: float
    readings: dict[str, float]
    sensitivity: float
    position_s: float
    dropped_s: float
    recording: bool
    """Someone is recording a command, so what is heard triggers nothing."""
    commands_paused: bool
    relays: dict[str, bool]
    sinks: tuple[SinkStatus, ...]
    page: str | None
    """The page's URL on this machine."""
    serving: str | None
    """The `HOST:PORT` that the page listens on."""
    demo: bool
    sending_sound: bool = False
    """The voice satellite is sending a request's sound to Home Assistant."""

    def record(self) -> Record:
        """Return the status as JSON holds it."""
        return asdict(self)
