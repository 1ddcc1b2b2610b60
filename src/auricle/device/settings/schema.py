"""Every setting, with its default."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from auricle.device.logger.settings import LoggerSettings
from auricle.device.settings.actions import CommandEntry, RelaySettings
from auricle.device.settings.hardware import AudioSettings, ButtonSettings, LightSettings
from auricle.device.sinks.settings import DeliverySettings
from auricle.device.web.settings import WebSettings
from auricle.lexicon.command.settings import CommandSettings
from auricle.lexicon.cry.settings import CrySettings
from auricle.lexicon.options import option, table
from auricle.lexicon.phonological.settings import PhonologicalSettings
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.syllable.settings import SyllableSettings

ModeName = Literal["cry", "command", "phonological", "syllable", "logger"]


@dataclass(frozen=True)
class Settings:
    version: Literal[1] = option(1, "The version of this file's format.")
    name: str = option("Auricle", "What this device is called in alerts, clips and Home Assistant.")
    room: str = option("", "Where it is.")
    modes: tuple[ModeName, ...] = option(("cry",), "What to listen for (`--mode`).")
    classic: bool = option(False, "Use only the sources' own front ends, and no model (`--classic`).")
    vocabulary: Path | None = option(None, "A file of typed phrases or words, one a line (`--vocabulary`).")
    state_dir: Path | None = option(None, "Where things are stored (`--state-dir`). Unset: `~/.local/state/auricle`.")
    memory_limit_mb: int = option(200, "Settings whose memory budget is larger are refused.", low=1)
    max_events: int = option(20000, "The most events that the queue holds.", low=10, high=1_000_000)
    gpio: Literal["auto", "lgpio", "mock"] = option("auto", "Which pins: `auto` is real ones on a Pi, else mock ones.")
    audio: AudioSettings = table(AudioSettings, "Sound in.")
    lights: LightSettings = table(LightSettings, "The BCM pin of each LED. Only those of the chosen modes are used.")
    buttons: ButtonSettings = table(ButtonSettings, "The BCM pin of each feedback button.")
    cry: CrySettings = table(CrySettings, "The baby monitor.")
    speech: SpeechSettings = table(SpeechSettings, "What the three speech modes share.")
    command: CommandSettings = table(CommandSettings, "Recorded commands.")
    phonological: PhonologicalSettings = table(PhonologicalSettings, "Typed commands.")
    syllable: SyllableSettings = table(SyllableSettings, "Connected words.")
    commands: tuple[CommandEntry, ...] = option((), "One table for each command and what it does.")
    lists: dict[str, tuple[str, ...] | str] = table(dict, 'What each `{slot}` may be: words, or a range like "1..10".')
    relays: dict[str, RelaySettings] = table(dict, "The relays, each under a name of your choice.")
    logger: LoggerSettings = table(LoggerSettings, "The field logger.")
    delivery: DeliverySettings = table(DeliverySettings, "Sending events to the parent's phone and elsewhere.")
    web: WebSettings = table(WebSettings, "The web page.")

    def __post_init__(self) -> None:
        if not self.modes:
            raise ValueError("modes: name at least one mode")
