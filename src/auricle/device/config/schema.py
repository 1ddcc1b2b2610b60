"""Declare every setting, with its default. The larger sections have modules of their own."""

from pathlib import Path
from typing import Literal

from auricle.common.options import Section, option, table
from auricle.device.config.delivery import DeliverySettings
from auricle.device.config.home_assistant import HomeAssistantSettings
from auricle.device.config.logger import LoggerSettings
from auricle.device.config.web import WebSettings
from auricle.lexicon.command.settings import CommandSettings
from auricle.lexicon.cry.settings import CrySettings
from auricle.lexicon.phonological.settings import PhonologicalSettings
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.settings import label_key as label_key
from auricle.lexicon.syllable.settings import SyllableSettings

HIGHEST_PIN = 27
MOVES = ("on", "off", "toggle", "pulse")


class RelaySettings(Section):
    pin: int | None = option(None, "The BCM number of its pin. Required.", low=0, high=HIGHEST_PIN)
    active_low: bool = option(False, "Whether a low pin switches it on, as on most relay boards.")
    max_on_s: float | Literal["unlimited"] | None = option(
        None, "The longest it may stay on before it goes off by itself. Required.", low=0.05
    )

    def __post_init__(self) -> None:
        if self.pin is None:
            raise ValueError("a relay needs a pin")
        if self.max_on_s is None:
            raise ValueError('a relay must state its longest on-time: set max_on_s to seconds, or to "unlimited"')


class CommandEntry(Section):
    name: str = option("", "The event's label, and the name of the recorded takes. Without it, `say` is the label.")
    say: str = option("", "A typed phrase or pattern, for the `phonological` and `syllable` modes.")
    relay: str = option("", "The relay to switch, by its name under `relays`. May hold a `{slot}`.")
    do: str = option("toggle", "`on`, `off`, `toggle` or `pulse`, or a `{slot}` that gives one of them.")
    confirm: bool = option(False, 'Ask first, and act only on a spoken "yes".')
    pulse_s: float = option(0.5, "How long a pulse lasts.", low=0.01, high=3600)
    run: tuple[str, ...] = option((), "A program and its arguments, run with no shell. Arguments may hold a `{slot}`.")
    timeout_s: float = option(30.0, "The program is killed after this long.", low=0.1, high=86400)

    def __post_init__(self) -> None:
        if not self.label.strip():
            raise ValueError("a command needs a name, or a phrase to say")

    @property
    def label(self) -> str:
        return self.name or self.say


Pin = int | Literal["off"]


def _pin(default: Pin, doc: str) -> Pin:
    return option(default, doc, low=0, high=HIGHEST_PIN)


class AudioSettings(Section):
    input: str = option(
        "", "Part of a microphone's name, a camera's URL, a file, or `-` (`--input`). Empty: the default microphone."
    )
    rate: int | None = option(None, "The rate to ask of the microphone, in Hz. Unset: its own.", low=8000, high=384000)
    channel: int | None = option(None, "The channel to hear, from 1. Unset: the one with real sound.", low=1, high=64)
    backlog_s: float = option(4.0, "Live sound waits at most this long; older sound is dropped.", low=0.5, high=60)


class LightSettings(Section):
    listening: Pin = _pin(22, "Lit while sound is coming in.")
    crying: Pin = _pin(23, "Lit from the alert to the end of the episode.")
    fault: Pin = _pin(24, "Lit while there is a fault.")
    command: Pin = _pin(25, "Flashes for a command, blinks for a question, and is lit while sound is sent.")
    hunger: Pin = _pin(5, "Lit while the hint is this need.")
    burp: Pin = _pin(6, "Likewise.")
    discomfort: Pin = _pin(12, "Likewise.")
    colic: Pin = _pin(13, "Likewise.")
    tired: Pin = _pin(4, "Likewise.")
    pain: Pin = _pin(26, "Likewise.")


class ButtonSettings(Section):
    hunger: Pin = _pin("off", "A button to ground that names this as the latest episode's need.")
    burp: Pin = _pin("off", "Likewise.")
    discomfort: Pin = _pin("off", "Likewise.")
    colic: Pin = _pin("off", "Likewise.")
    tired: Pin = _pin("off", "Likewise.")
    pain: Pin = _pin("off", "Likewise.")
    not_a_cry: Pin = _pin("off", "A button that says the latest episode was no cry.")


class ChimeSettings(Section):
    enabled: bool = option(False, "Play a short sound when a command or the wake phrase is taken.")
    volume: float = option(0.5, "How loud it is.", low=0.01, high=1)
    speaker: str = option("", "The ALSA device for chimes and replies, as in `aplay -L`. Empty: the default one.")


ModeName = Literal["cry", "command", "phonological", "syllable", "logger"]
SPEECH_MODES = ("command", "phonological", "syllable")


class Settings(Section):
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
    gpio_chip: int | None = option(None, "The N of the header's `/dev/gpiochipN`. Unset: found by its label.", low=0)
    audio: AudioSettings = table(AudioSettings, "Sound in.")
    lights: LightSettings = table(LightSettings, "The BCM pin of each LED. Only those of the chosen modes are used.")
    buttons: ButtonSettings = table(ButtonSettings, "The BCM pin of each feedback button.")
    cry: CrySettings = table(CrySettings, "The baby monitor.")
    speech: SpeechSettings = table(SpeechSettings, "What the three speech modes share.")
    command: CommandSettings = table(CommandSettings, "Recorded commands.")
    phonological: PhonologicalSettings = table(PhonologicalSettings, "Typed commands.")
    syllable: SyllableSettings = table(SyllableSettings, "Connected words.")
    chime: ChimeSettings = table(ChimeSettings, "An answer in the room.")
    commands: tuple[CommandEntry, ...] = option((), "One table for each command and what it does.")
    lists: dict[str, tuple[str, ...] | str] = table(dict, 'What each `{slot}` may be: words, or a range like "1..10".')
    relays: dict[str, RelaySettings] = table(dict, "The relays, each under a name of your choice.")
    logger: LoggerSettings = table(LoggerSettings, "The field logger.")
    delivery: DeliverySettings = table(DeliverySettings, "Sending events to the parent's phone and elsewhere.")
    web: WebSettings = table(WebSettings, "The web page.")
    home_assistant: HomeAssistantSettings = table(HomeAssistantSettings, "Assist, in Home Assistant. File only.")

    def __post_init__(self) -> None:
        if not self.modes:
            raise ValueError("modes: name at least one mode")
        if self.asks and label_key(self.speech.wake) in map(label_key, (self.speech.yes, self.speech.no)):
            raise ValueError("speech.wake must differ from speech.yes and speech.no, which answer a question")

    @property
    def asks(self) -> bool:
        """Whether any command waits for a "yes"."""
        return any(entry.confirm for entry in self.commands)
