"""Declare the `[speech]` section of the settings: what the command, phonological and syllable modes share."""

import unicodedata

from auricle.common.options import Section, option


def label_key(label: str) -> str:
    """Reduce a label to what ties an event to its `[[commands]]`: case and spacing do not count."""
    return " ".join(unicodedata.normalize("NFC", label).casefold().split())


class SpeechSettings(Section):
    wake: str = option("", "A recorded command's name, or a typed phrase, that must come before any command.")
    wake_window_s: float = option(5.0, "How soon after the wake phrase a command must begin.", low=0.5, high=600)
    stay_awake: bool = option(False, "Take every command in that time, and not only the first request.")
    yes: str = option("yes", "A recorded command's name, or a typed phrase, that lets a command with `confirm` act.")
    no: str = option("no", "Likewise, to cancel it.")
    confirm_s: float = option(5.0, "How soon after such a command the answer must begin.", low=1, high=10)
    reply_s: float = option(
        4.0, "For this long, the same command in another voice is ignored as a speaker's reply.", low=0, high=60
    )
    in_running_speech: bool = option(False, "Also spot very clear commands inside talk as loud as they are.")
    pause_before_s: float = option(0.4, "The pause that sets a command apart from earlier speech.", low=0.1, high=3)
    pause_after_s: float = option(0.26, "The pause that ends an utterance. A command waits for it.", low=0.1, high=2)

    def __post_init__(self) -> None:
        answers = {label_key(self.yes), label_key(self.no)} - {""}
        if len(answers) < 2:
            raise ValueError("yes and no must be two different words")
