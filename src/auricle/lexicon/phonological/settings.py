"""Declare the `[phonological]` section of the settings."""

import re
from typing import Literal

from auricle.common.options import Section, option, table


class PhonologicalSettings(Section):
    language: str = option("en", "The language of what is typed, as `espeak-ng --voices` names it.")
    sensitivity: float = option(0.5, "Higher accepts more commands, and more false ones.", low=0, high=1)
    alignment: Literal["direct", "zones"] = option(
        "direct", "Align the model's frames straight to the phrases, or through stable zones as `--classic` does."
    )
    pronunciations: dict[str, tuple[str, ...] | str] = table(
        dict, "How to say a word: ARPAbet, IPA between slashes, or words that sound the same. A list gives variants."
    )

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z]{2,3}(-[A-Za-z0-9]+)*", self.language):
            raise ValueError('language must be a code such as "en", "de" or "pt-br"')
