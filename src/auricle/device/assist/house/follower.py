"""Keep up with the house, and go on with the last known one while Home Assistant cannot be read."""

import logging
import threading
import traceback
from collections.abc import Callable
from pathlib import Path

from auricle.common.errors import AuricleError
from auricle.common.files import signature
from auricle.device.assist.house.custom import sentence_files
from auricle.device.assist.house.grammar import HouseGrammar, grammar_of
from auricle.device.assist.house.things import House, store_house, stored_house
from auricle.device.assist.house.websocket import RefusedTokenError, connected
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.speech.phrases import pronouncer
from auricle.lexicon.text.words import main_language

log = logging.getLogger(__name__)
READ_AGAIN_S = 30.0
"""No event tells of an automation that was turned on, or of a file that was saved."""
SETTLE_S, MOST_SETTLINGS = 1.0, 5
"""Changes come in bursts, and a new thing gets its state after its entry in the registry."""
RETRY_S, RETRY_TOKEN_S = 5.0, 3600.0
"""Home Assistant notifies of each refused token, and may ban whoever sends many."""


def custom_files(settings: Settings) -> list[Path]:
    return sentence_files(settings.home_assistant.custom_sentences, main_language(pronouncer(settings).language))


class HouseFollower:
    """Give `serve` a new grammar whenever the house or the custom sentences change. Each problem is logged once."""

    def __init__(self, setup: Setup, serve: Callable[[HouseGrammar], None]) -> None:
        self._setup, self._serve = setup, serve
        custom_files(setup.settings)  # A wrong path is refused at the start, and only logged later.
        self._stored: House | None = None
        try:
            self._stored = stored_house(setup.state_dir) if setup.settings.home_assistant.url else None
        except AuricleError as error:
            log.warning("%s; it is replaced once Home Assistant has been read", error)
        self._house = self._stored or House()
        self._served: object = None
        self._told: dict[str, set[str]] = {}
        self._closed = threading.Event()
        self.ready = threading.Event()
        """Set once the first house is served, be it a stored or an empty one."""

    def run(self) -> None:
        """Follow until `close`."""
        while not self._closed.is_set():
            wait_s = READ_AGAIN_S
            try:
                if self._setup.settings.home_assistant.url:
                    self._follow()
                else:
                    self._take(self._house)
            except AuricleError as error:
                wait_s = RETRY_TOKEN_S if isinstance(error, RefusedTokenError) else RETRY_S
                left = "The last known house is served" if self._house != House() else "No thing's name is heard yet"
                self._tell("reading", [*self._told.get("reading", ()), f"{error}. {left}."])
                self._take(self._house)
            except Exception as error:  # Nothing else watches this thread, and its text might hold the token.
                log.debug("%s", "".join(traceback.format_tb(error.__traceback__)))
                self._tell("reading", [f"Following the house met an unexpected {type(error).__name__}, and goes on"])
            finally:
                self.ready.set()
            self._closed.wait(wait_s)

    def close(self) -> None:
        self._closed.set()

    def _follow(self) -> None:
        with connected(self._setup.settings.home_assistant) as reader:
            reader.subscribe()
            while not self._closed.is_set():
                house = reader.read().remembering(self._house)
                if self._told.pop("reading", None):
                    log.info("Home Assistant can be read again")
                self._store(house)
                self._take(house)
                self.ready.set()
                if reader.await_change(READ_AGAIN_S):
                    for _ in range(MOST_SETTLINGS):
                        if not reader.await_change(SETTLE_S):
                            break

    def _store(self, house: House) -> None:
        try:
            if house != self._stored:
                store_house(self._setup.state_dir, house)
                self._stored = house
            self._tell("storing", [])
        except AuricleError as error:
            self._tell("storing", [f"{error}, so the house will not be known at a start while Home Assistant is down"])

    def _take(self, house: House) -> None:
        """Serve the house, unless it and the files are as they were."""
        settings, self._house, files = self._setup.settings, house, []
        try:
            files = custom_files(settings)
            self._tell("files", [])
        except AuricleError as error:
            self._tell("files", [str(error)])
        try:
            if (sources := (house, [(path, signature(path)) for path in files])) == self._served:
                return
            self._served = sources
            grammar = grammar_of(house, files, pronouncer(settings))
            self._serve(grammar)
        except AuricleError as error:
            self._tell("sentences", [f"The house's sentences stay as they were: {error}"])
            return
        self._tell("sentences", grammar.problems)
        log.info("The house is served: %s", house.summary())

    def _tell(self, topic: str, problems: list[str]) -> None:
        for problem in dict.fromkeys(problems):
            if problem not in self._told.get(topic, ()):
                log.warning("%s", problem)
        self._told[topic] = set(problems)
