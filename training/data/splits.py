"""Say which speech may be fitted on, and which is sealed for the figures.

`train` teaches the networks. Half of the speakers of each source in `dev` are open: what `train` cannot teach is fitted
and chosen on them. The other half are sealed, and nothing about typed commands is fitted or chosen on those.
"""

import hashlib
from functools import cache
from typing import Literal

import numpy as np

from training.data.corpus import Clip, clips

Half = Literal["open", "sealed"]
HELD_BACK_HOURS = 3


def _speaker(clip: Clip) -> str:
    """Name a clip's speaker. Where the source does not, each recording stands for one."""
    return clip.speaker or clip["origin"]


@cache
def _sealed_speakers(folder: str, source: str) -> frozenset[str]:
    speakers = {_speaker(clip) for clip in clips(folder, "dev", source=source)}
    return frozenset(sorted(speakers, key=lambda name: hashlib.sha256(name.encode()).digest())[::2])


def dev_clips(folder: str, half: Half, **columns: str) -> list[Clip]:
    """List the clips of one half of `dev` whose columns have these values."""
    found = clips(folder, "dev", **columns)
    return [clip for clip in found if (_speaker(clip) in _sealed_speakers(folder, clip.source)) == (half == "sealed")]


def _untranscribed() -> tuple[list[Clip], list[Clip]]:
    recordings = [clip for clip in clips("voices", "train") if not clip.label]
    held = int(np.searchsorted(np.cumsum([clip.seconds for clip in recordings]), HELD_BACK_HOURS * 3600)) + 1
    return recordings[:held], recordings[held:]


def held_back(half: Half) -> list[Clip]:
    """Return half of the talk that no network is trained on. It names no speakers, so the halves may share some."""
    return _untranscribed()[0][half == "sealed" :: 2]


def to_transcribe() -> list[Clip]:
    """Return the rest of the recordings that came with no text."""
    return _untranscribed()[1]


def spare_voices() -> list[Clip]:
    """List the short sentences of `train` that are left to the calibration, since `dev` has few such voices."""
    return [clip for clip in clips("voices", "train") if clip.label and clip.seconds < 4.5][:300]
