"""Declare the `[command]` section of the settings."""

from typing import Literal

from auricle.common.options import Section, option


class CommandSettings(Section):
    matcher: Literal["spotter", "sra"] = option(
        "spotter", "`sra` compares waveforms by VTS, SRA and kNN. It is much less accurate."
    )
    tolerance: float = option(
        1.0, "Scales every command's threshold: more misses fewer commands, and gives more false ones.", low=0.3, high=2
    )
