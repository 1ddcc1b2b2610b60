"""Define the `[cry]` section of the settings."""

from typing import Literal

from auricle.common.options import Section, option, table
from auricle.lexicon.classifier.settings import ClassifierSettings

Representation = Literal["invariants", "symbols", "both"]
Criterion = Literal["plain", "length"]
ShortSounds = Literal["off", "voices", "all"]


class MethodSettings(Section):
    segmentation: Literal["return", "simple"] = option("return", "Cut bursts with two energy thresholds, or with one.")
    max_imfs: int = option(5, "The most intrinsic modes that EMD takes from a burst.", low=1, high=12)
    sifts: int = option(8, "How often EMD sifts each mode.", low=1, high=50)
    min_imf_order: int = option(1, "The first mode that may be relevant. The source has 2.", low=1, high=12)
    min_imf_share: float = option(0.02, "The energy share that makes a mode relevant. Source: 0.15.", low=0, high=1)
    vts_longest_period: int = option(80, "The longest repetition that VTS looks for, in samples.", low=4, high=400)
    vts_level_tolerance: int = option(2, "By how many of 256 levels a repetition may differ.", low=0, high=32)
    vts_period_tolerance: int = option(0, "By how many samples a repetition may be early or late.", low=0, high=4)
    vts_keep: int = option(2, "How many invariants of each repeating set VTS keeps.", low=2, high=10)
    representation: Representation = option("both", "Which strings SRA compares.")
    voice: bool = option(True, "Fuse the strings' scores with a match of timbre and pitch. `--classic` leaves it out.")
    classifier: Literal["A", "B"] = option("B", "Average the best bursts overall (A), or the best of each need (B).")
    neighbours: int = option(3, "How many best bursts the classifier takes; 0 is all.", low=0, high=100)
    criteria: tuple[Criterion, ...] = option(("length", "plain"), "How bursts vote: by `length`, or `plain`, one each.")
    strategy: Literal["fulea", "minca", "rusu"] = option("rusu", "How the criteria reach a verdict.")
    min_score: float = option(0.5, "Fulea and Rusu name a need whose score passes this.", low=0, high=1)
    min_margin: float = option(0.25, "Minca names a need whose score leads by more than this.", low=0, high=1)

    def __post_init__(self) -> None:
        if not self.criteria or len(set(self.criteria)) < len(self.criteria):
            raise ValueError("criteria: name `length`, `plain` or both, once each")


class CrySettings(Section):
    sensitivity: float = option(0.5, "Higher catches fainter and shorter cries, with more false alerts.", low=0, high=1)
    end_after_s: float = option(12.0, "An episode ends after this long without crying.", low=2, high=600)
    sustained_sound: bool = option(True, "Tell of any sound that goes on for about 45 s without a cry alert.")
    short_sounds: ShortSounds = option("off", "Tell at once of a short call (`voices`), or of any short sound (`all`).")
    max_references: int = option(200, "The most taught cries kept; the commonest need's oldest go.", low=12, high=1000)
    keep_audio: bool = option(False, "Keep the first seconds of the last 30 cries as WAV files in `cry/audio`.")
    classifier: ClassifierSettings = table(ClassifierSettings, "Your own model, to detect cries in place of Auricle's.")
    classes: tuple[str, ...] = option(("Baby cry, infant cry",), "The labels of `classifier` that mean a cry.")
    method: MethodSettings = table(MethodSettings, "How the need is guessed.")

    def __post_init__(self) -> None:
        if not self.classes:
            raise ValueError("classes: name at least one label")
