"""Declare the `[syllable]` section of the settings."""

from pathlib import Path

from auricle.common.options import Section, option


class SyllableSettings(Section):
    examples: Path | None = option(
        None, "A file of example sentences, one a line, that make their word pairs likelier."
    )
    pause_s: float = option(0.7, "The pause that ends one `text` event.", low=0.2, high=5)
    strictness: float = option(
        1.0, "Over 1, more speech is marked unknown; under 1, more is taken for words.", low=0.25, high=4
    )
    spelling_distance: float = option(
        0.2, "The largest share of a word's sounds that the spell checker may change. 0 turns it off.", low=0, high=0.6
    )
    report_unknown: bool = option(True, "Whether speech with no known word in it gives an event.")
