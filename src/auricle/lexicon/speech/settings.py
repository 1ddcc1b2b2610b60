"""Declare the `[speech]` section of the settings: what the command, phonological and syllable modes share."""

from auricle.common.options import Section, option


class SpeechSettings(Section):
    wake: str = option("", "A recorded command's name, or a typed phrase, that must come before any command.")
    wake_window_s: float = option(5.0, "How soon after the wake phrase a command must begin.", low=0.5, high=600)
    in_running_speech: bool = option(False, "Also spot very clear commands inside talk as loud as they are.")
    pause_before_s: float = option(0.4, "The pause that sets a command apart from earlier speech.", low=0.1, high=3)
    pause_after_s: float = option(0.26, "The pause that ends an utterance. A command waits for it.", low=0.1, high=2)
