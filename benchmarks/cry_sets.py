"""The sets of `dev` clips on which the cry alert is measured."""

from dataclasses import dataclass

import numpy as np
import soxr

from auricle.dsp import RATE, Samples
from training.corpus import clips
from training.mixing import HouseholdNoise

OUTBURSTS = ("cough", "scream", "sneeze", "siren", "car horn", "church bells")


@dataclass(frozen=True)
class ClipSet:
    """With `hourly`, the figure is alerts an hour; otherwise it is the share of clips that alert."""

    name: str
    goal: str
    sounds: list[Samples]
    hourly: bool = False


def clip_sets() -> list[ClipSet]:
    noise = HouseholdNoise("dev", seed=1)
    others = clips("confusers", "dev") + clips("sounds", "dev")

    def labelled(*words: str) -> list[Samples]:
        return [clip.samples for clip in others if any(word in clip.label for word in words)]

    cries = [clip.samples for clip in clips("cries", "dev", label="cry")]
    cats, play = labelled("cat"), labelled("parent and child")
    music = [part for whole in labelled("music") for part in np.array_split(whole, len(whole) // (5 * RATE))]
    outbursts = labelled(*OUTBURSTS) + music
    raised = [soxr.resample(laugh, ratio * RATE, RATE) for laugh in labelled("laugh") for ratio in (1.3, 1.5, 1.7, 2)]
    household = [c.samples for c in clips("sounds", "dev") if not any(w in c.label for w in ("scream", "cry"))]
    talk = [clip.samples for folder in ("talk", "speech") for clip in clips(folder, "dev")]
    return [
        ClipSet("crying", ">= 90 %", cries),
        ClipSet("crying at 10 dB", ">= 85 %", [noise.under(cry) for cry in cries * 2]),
        ClipSet("talk and household", "<= 0.5 an hour", _streams(talk) + _streams(household), hourly=True),
        ClipSet("parent and child", "<= 1 %", play),
        ClipSet("cats", "<= 5 %", cats),
        ClipSet("coughs, screams, instruments", "<= 2 %", outbursts),
        ClipSet("those two at 10 dB", "<= 5 %", [noise.under(sound) for sound in cats + outbursts]),
        ClipSet("raised laughter", "<= 10 %", [np.resize(laugh, 5 * RATE) for laugh in raised]),
        ClipSet("parent and child, end to end", "", _streams(play), hourly=True),
    ]


def _streams(sounds: list[Samples]) -> list[Samples]:
    """The sounds one after another, in streams of forty."""
    return [np.concatenate(sounds[at : at + 40]) for at in range(0, len(sounds), 40)]
