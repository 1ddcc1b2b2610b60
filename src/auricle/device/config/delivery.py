"""Declare the `[delivery]` section of the settings. No error here repeats a URL, since it may hold a secret."""

import re
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Literal
from urllib.parse import SplitResult, parse_qs, quote, unquote, urlsplit

from auricle.common.options import Section, option
from auricle.device.config.hours import includes, parse_hours

MAX_SINKS = 16
MAX_MUTE_MINUTES = 720
MAX_AFTER_S = 3600
MAX_TOPIC_CHARACTERS = 200
_KINDS = {"http": "webhook", "https": "webhook", "mqtt": "mqtt", "mqtts": "mqtt"}
_LOGIN = re.compile(r"^(\w+://)([^/?#:]*)(?::([^/?#]*))?@")
_TOPIC_PATH = re.compile(r"/[\w-]{1,64}/?", re.ASCII)
EventType = Literal[
    "cry_started", "cry_need", "cry_ended", "cry_reminder", "sustained_sound", "acknowledged",
    "sound_reminder", "short_sound", "alarm_sound", "question", "cancelled",
    "command", "near_miss", "text", "wake", "sound", "fault", "recovered", "notice", "muted", "unmuted",
]  # fmt: skip


class SinkSettings(Section):
    url: str = option("", "`http(s)://` for a webhook, `mqtt(s)://`, or any Apprise URL. Required.", secret=True)
    name: str = option("", "What faults and the page call it. Unset: `webhook`, `mqtt` or the URL's scheme.")
    types: tuple[EventType, ...] = option(
        (), "The types of event to send. Unset: all, or for a push service those worth a push."
    )
    cooldown_s: float = option(0.0, "After an event, hold back others of its kind for this long.", low=0, high=86400)
    quiet_hours: str | tuple[str, ...] = option(
        "", "Local hours in which only alarms and faults are sent, such as `09:00-17:30` or `Mon-Fri 22:00-03:00`."
    )
    remind_s: float | None = option(
        None,
        "Remind this often; 0 is never. Unset: a push after 20 s, then less often; others, if `types` asks, 120.",
        low=0,
        high=3600,
    )
    after_s: float = option(
        0.0, "Send an alert only if nobody has answered it after this long.", low=0, high=MAX_AFTER_S
    )
    timeout_s: float = option(10.0, "How long a webhook, broker or ntfy may take to answer.", low=0.05, high=120)
    token: str = option("", "A webhook's bearer token.", secret=True)
    username: str = option("", "A broker's or webhook's user, in place of one in the URL.")
    password: str = option("", "Its password, just as it is typed, in place of one in the URL.", secret=True)
    certificate: Path | None = option(None, "A PEM client certificate, for a broker or webhook that wants one.")
    key: Path | None = option(None, "That certificate's private key, unless it is in the same file.")
    ca_file: Path | None = option(
        None, "The certificate of your own authority, for `https://`, `mqtts://` or `ntfys://`."
    )
    discovery_prefix: str = option("homeassistant", "Home Assistant's MQTT discovery prefix. Empty: announce nothing.")

    def __post_init__(self) -> None:
        object.__setattr__(self, "url", re.sub(r"^(?=ntfy\.sh/)", "https://", self.url.strip()))  # As the app shows it.
        if not re.match(r"[A-Za-z][A-Za-z0-9+]*://", self.url):
            raise ValueError("a sink's URL must begin with a scheme, such as https://, mqtt:// or ntfy://")
        if self.kind != "push":
            _check_address(self.url)
        elif self.username or self.password or self.certificate:
            raise ValueError("username, password and certificate are for a webhook or broker; Apprise's go in its URL")
        if self.key and not self.certificate:
            raise ValueError("key: needs a certificate too")
        if self.certificate and self.scheme not in ("https", "mqtts"):
            raise ValueError("certificate: needs a URL that begins with https:// or mqtts://")
        if self.password and self.login() is None:
            raise ValueError("password: needs a username too")
        topics = self.discovery_prefix + (self.address().path if self.kind == "mqtt" else "")
        if re.search("[+#]|%2[3b]|%00", topics, re.IGNORECASE) or len(topics) > MAX_TOPIC_CHARACTERS:
            raise ValueError(f"an MQTT prefix may hold neither + nor #, and at most {MAX_TOPIC_CHARACTERS} characters")
        if not re.fullmatch("[!-~]*", self.token):
            raise ValueError("token: may hold only ASCII letters, digits and signs, and no space")
        if self.remind_s and self.remind_s < 1:
            raise ValueError("remind_s: must be 0, or at least 1")
        if not isinstance(self.quiet_hours, str):
            object.__setattr__(self, "quiet_hours", "; ".join(self.quiet_hours))
        try:
            self.quiet_minutes()
        except ValueError as error:
            raise ValueError(f"quiet_hours: {error}") from None

    @property
    def scheme(self) -> str:
        return self.url.partition(":")[0].lower()

    @property
    def kind(self) -> str:
        """`webhook`, `mqtt`, or `push` for whatever reaches a person."""
        return _KINDS.get(self.scheme, "push")

    def address(self) -> SplitResult:
        """Split a webhook's or broker's URL, without the user and password."""
        return urlsplit(_LOGIN.sub(r"\1", self.url))

    def login(self) -> tuple[str, str | None] | None:
        """Return the user and password of a webhook or broker, from their own keys or else from the URL."""
        found = _LOGIN.match(self.url)
        user = self.username or (found and _unquoted(found[2]))
        password = _unquoted(found[3]) if found and found[3] is not None else None
        return None if user is None else (user, self.password or password)

    @property
    def is_on_public_ntfy(self) -> bool:
        """Whether it pushes through ntfy.sh, where a topic without a server goes too."""
        if self.scheme not in ("ntfy", "ntfys"):
            return False
        address, _, query = self.url.lower().partition("://")[2].partition("?")
        server, _, topics = address.rpartition("@")[2].partition("/")
        is_cloud = "cloud" in parse_qs(query).get("mode", [] if topics else ["cloud"])
        return is_cloud or server.partition(":")[0] == "ntfy.sh"

    @property
    def takes_cries(self) -> bool:
        return not self.types or "cry_started" in self.types

    def quiet_minutes(self) -> int:
        return parse_hours(str(self.quiet_hours))

    def is_quiet(self, moment: datetime) -> bool:
        return includes(self.quiet_minutes(), moment)

    def as_ntfy(self) -> "SinkSettings | None":
        """Return the push that this webhook stands for if its server is ntfy, or None if it is no topic's address."""
        if self.kind != "webhook" or self.certificate or not re.fullmatch(r"(tk_\w+)?", self.token):
            return None
        url, login = self.address(), self.login()
        if not _TOPIC_PATH.fullmatch(url.path) or parse_qs(url.query).keys() - {"priority", "click"}:
            return None
        user = self.token or ":".join(quote(part or "", safe="") for part in login or ())
        query = "&".join(filter(None, ("mode=private", url.query)))
        topic = f"{user and f'{user}@'}{url.netloc.lower()}{url.path.rstrip('/')}?{query}"
        return replace(self, url=f"{self.scheme.replace('http', 'ntfy')}://{topic}", token="", username="", password="")


class DeliverySettings(Section):
    notify: tuple[str, ...] = option((), "The URLs of sinks with default rules (`--notify`).", secret=True)
    sinks: tuple[SinkSettings, ...] = option((), "One table for each sink with rules of its own.")
    heartbeat_url: str = option("", "Fetched regularly while the device hears, so that it can be missed.", secret=True)
    heartbeat_s: float = option(60.0, "How often the heartbeat URL is fetched.", low=1, high=86400)
    mute_minutes: float = option(30.0, "How long a mute lasts if no time is given.", low=1, high=MAX_MUTE_MINUTES)

    def __post_init__(self) -> None:
        if len(self.notify) + len(self.sinks) > MAX_SINKS:
            raise ValueError(f"at most {MAX_SINKS} sinks may be set")
        self.named()
        if self.heartbeat_url:
            if not self.heartbeat_url.strip().lower().startswith(("http://", "https://")):
                raise ValueError("heartbeat_url: must begin with http:// or https://")
            SinkSettings(self.heartbeat_url)

    def placed(self) -> list[tuple[str, int, SinkSettings]]:
        """Return every sink, with its key and its place there. A URL in `notify` that is set already counts once."""
        placed = [("sinks", at, _as_meant(sink)) for at, sink in enumerate(self.sinks)]
        for at, sink in enumerate(_as_meant(SinkSettings(url)) for url in self.notify):
            if all(sink.url != known.url for *_, known in placed):
                placed.append(("notify", at, sink))
        return placed

    def named(self) -> dict[str, SinkSettings]:
        """Return every sink, under a name that is safe to show."""
        return dict(_named(self))


@lru_cache(maxsize=2)  # The status asks several times a second.
def _named(delivery: DeliverySettings) -> dict[str, SinkSettings]:
    named: dict[str, SinkSettings] = {}
    for *_, sink in delivery.placed():
        stem = sink.name.strip() or (sink.scheme if sink.kind == "push" else sink.kind)
        names = (stem, *(f"{stem}-{number}" for number in range(2, MAX_SINKS + 1)))
        named[next(name for name in names if name not in named)] = sink
    return named


def _as_meant(sink: SinkSettings) -> SinkSettings:
    """Take the web address of a topic on ntfy's public server for the push that it is meant as."""
    return (sink.kind == "webhook" and sink.address().hostname == "ntfy.sh" and sink.as_ntfy()) or sink


def _check_address(url: str) -> None:
    bare = _LOGIN.sub(r"\1", url)
    try:
        parts = urlsplit(bare)
        valid = parts.hostname and parts.hostname.encode("idna") and parts.port != 0 and not re.search(r"\s", url)
        valid = valid and (parts.scheme.startswith("http") or "@" not in bare)
    except ValueError:
        valid = False
    if valid:
        return
    if signs := re.findall(r"[/?#\s]", url.partition("://")[2].rpartition("@")[0]):
        raise ValueError(
            f'the user or password in a URL holds "{signs[0]}": write it as {quote(signs[0], safe="")}, '
            "or give `username` and `password` apart from the URL"
        )
    raise ValueError("a URL has no valid host or port, or holds a space")


def _unquoted(typed: str) -> str:
    """Undo percent-encoding. Text that cannot be that, such as `go%deep` or `100%`, is taken as it was typed."""
    try:
        return unquote(typed, errors="strict")
    except UnicodeDecodeError:
        return typed
