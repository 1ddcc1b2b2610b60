"""Declare the settings that name a user's classifier. The logger and the cry detector each have such a section."""

from pathlib import Path
from typing import Literal

from auricle.common.options import Section, option


class ClassifierSettings(Section):
    model: Path | None = option(None, "A `.tflite` or `.onnx` model that takes a waveform and scores classes.")
    labels: Path | None = option(None, "Its classes in order: one a line, or a CSV with a header.")
    rate: int | None = option(None, "The rate it expects, in Hz. Unset: told from its window.", low=1000, high=384000)
    window_s: float = option(1.0, "The window, for a model that takes any length.", low=0.1, high=30)
    activation: Literal["auto", "none", "sigmoid", "softmax"] = option(
        "auto", "What turns its output into scores. `auto` is a sigmoid if it gives values outside 0 to 1."
    )
    threshold: float = option(0.3, "A class is heard when its score reaches this.", low=0.001, high=1)

    def __post_init__(self) -> None:
        if (self.model is None) != (self.labels is None):
            raise ValueError("give both `model` and `labels`")


class RangeSettings(Section):
    model: Path | None = option(None, "A model that takes a latitude, a longitude and a week, and scores species.")
    labels: Path | None = option(None, "Its species in order. Unset: the classifier's labels, as in BirdNET 2.4.")
    threshold: float = option(0.03, "A species is looked for where it scores this.", low=0, high=1)
