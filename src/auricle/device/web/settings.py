"""Add the routes that set the device up: its settings, its microphones, and a test of the push."""

import re
import threading
from contextlib import suppress
from dataclasses import asdict

from auricle.common.errors import AuricleError, UsageError
from auricle.device.audio.capture import choose
from auricle.device.audio.microphone import microphones
from auricle.device.bus.hub import Hub
from auricle.device.config.delivery import DeliverySettings
from auricle.device.config.load import read_table
from auricle.device.config.page_settings import NOTIFY, OPEN_FIELDS, OPEN_KEYS, Layers, storing, value_at
from auricle.device.delivery.probe import try_sinks
from auricle.device.web.changes import MASK, SettingsChange, masked, refusal
from auricle.device.web.messages import LARGEST_BODY_BYTES, HttpError, Request
from auricle.device.web.revisions import Revisions
from auricle.device.web.site import Site
from auricle.lexicon.events import Record

MAX_SOUGHT = 32


def add_routes(site: Site, hub: Hub, revisions: Revisions, saving: threading.Lock) -> None:
    routes = SettingsRoutes(hub, revisions, saving)
    site.get("/api/settings", lambda _: masked(hub.setup.settings))
    site.post("/api/settings", routes.save, max_bytes=LARGEST_BODY_BYTES)
    site.get("/api/settings/origins", routes.origins)
    site.post("/api/sinks/find", routes.find_sinks, max_bytes=LARGEST_BODY_BYTES)
    site.get("/api/microphones", routes.microphones)
    site.post("/api/notify-test", routes.test_sinks)


class SettingsRoutes:
    """Change the settings, one request at a time. New ones are put in force first, and stored only if that works."""

    def __init__(self, hub: Hub, revisions: Revisions, saving: threading.Lock) -> None:
        self._hub, self._revisions, self._saving = hub, revisions, saving
        self._probing, self._testing = threading.Lock(), threading.Lock()

    def save(self, request: Request) -> Record:
        hub, asked = self._hub, request.json()
        with self._saving:
            layers = self._fresh_layers(has_masks=MASK.encode() in request.body)
            if request.headers.get("if-match", revision := self._revisions.settings()).strip('"') != revision:
                raise HttpError(412, "someone has just changed the settings; look at them, and try again")
            change = SettingsChange(hub.setup.settings, layers, asked)
            if name := change.values.get("audio.input"):
                self._require_microphone(name)
            if change.layers.stored != layers.stored:
                self._put_in_force(change)
            wanted = change.values.get("cry.sensitivity")
            if wanted not in (None, hub.setup.settings.cry.sensitivity):  # The slider's value lies over it.
                hub.requests.set_sensitivity(wanted)
        return masked(hub.setup.settings)

    def origins(self, _: Request) -> Record:
        """Say where each value that the page may set comes from, and each entry of a list."""
        setup = self._hub.setup
        if (layers := setup.layers) is None:
            return {"file": None, "origins": {}}
        origins: dict[str, str] = {key: setup.origin(key) for key in sorted(OPEN_KEYS)}
        for key in OPEN_FIELDS:
            own = ["page" if entry.changes else "file" for entry in layers.entries(key)]
            own += ["option"] * (len(setup.settings.delivery.notify) - len(own)) if key == NOTIFY else []
            origins |= {f"{key}[{number}]": origin for number, origin in enumerate(own, 1)}
        return {"file": layers.path and str(layers.path), "origins": origins}

    def find_sinks(self, request: Request) -> Record:
        """Name the sink that has each of these URLs, if any does. The page is never sent a URL to compare."""
        urls = request.value("urls", list)
        if len(urls) > MAX_SOUGHT or not all(isinstance(url, str) for url in urls):
            raise HttpError(400, f"urls must be a list of at most {MAX_SOUGHT} texts")
        names = {_destination(sink.url): name for name, sink in self._hub.setup.settings.delivery.named().items()}
        return {"names": [names.get(_destination(url)) for url in urls]}

    def microphones(self, _: Request) -> Record:
        with self._probing:
            return {"names": microphones()}

    def test_sinks(self, _: Request) -> list[Record]:
        if not self._testing.acquire(blocking=False):
            raise HttpError(409, "a test is under way")
        try:
            results = try_sinks(self._hub.setup, send=True, link=self._hub.link)
        finally:
            self._testing.release()
        if not results:
            raise HttpError(400, "no sink is set: set up a push first")
        return [asdict(result) | {"ok": not result.error} for result in results]

    def _fresh_layers(self, *, has_masks: bool) -> Layers:
        """Take up an edit of the file first, since the reload would bring it in anyway."""
        if (layers := self._hub.setup.layers) is None:
            raise HttpError(409, "the demo keeps no settings")
        try:
            if read_table(layers.path) == layers.file:
                return layers
            self._hub.requests.reload()
        except UsageError as error:
            raise HttpError(409, f"the settings file must be put right first: {error}") from error
        fresh = self._hub.setup.layers or layers
        if has_masks and value_at(fresh.file, "delivery") != value_at(layers.file, "delivery"):
            raise HttpError(409, "the sinks in the settings file have changed; look at them, and save again")
        return fresh

    def _require_microphone(self, name: str) -> None:
        """Refuse a name that would leave the monitor deaf."""
        try:
            with self._probing:
                names = microphones()
        except AuricleError as error:
            raise refusal(400, ("audio", "input"), str(error)) from error
        if choose(names, name) is None:
            others = f"there are: {', '.join(names)}" if names else "no other is plugged in"
            raise refusal(400, ("audio", "input"), f'no free microphone is called "{name}"; {others}')

    def _put_in_force(self, change: SettingsChange) -> None:
        hub, in_force = self._hub, False
        try:
            with storing(hub.setup.state_dir, change.layers.stored):
                hub.requests.reload()
                in_force = True
        except UsageError as error:
            named = re.match(r"commands\[\d+\](\.\w+)?|speech\.wake", str(error))
            keys = [named[0]] if named else list(change.values)
            problem = str(error) if named else f"{', '.join(keys)}: {error}"
            raise HttpError(400, problem, key=keys[0] if keys else "") from error
        except AuricleError:
            with suppress(AuricleError):
                if in_force:  # They could not be stored, so the old ones come back.
                    hub.requests.reload()
            raise


def _destination(url: str) -> str:
    """Reduce a URL to where it leads, since one ntfy topic can be written in several ways."""
    try:
        (sink,) = DeliverySettings(notify=(url,)).named().values()
    except ValueError:
        return url
    return sink.url.partition("?")[0] if sink.scheme in ("ntfy", "ntfys") else sink.url
