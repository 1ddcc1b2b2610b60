"""Make the sets of `dev` scenes on which the cry alert is measured."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from auricle.dsp import RATE, Samples
from training.corpus import clips
from training.scenes import Background, Scenes

OUTBURSTS = ("cough", "scream", "sneeze", "siren", "car horn", "church bells")
DRAWS = 3
"""Each home cry is heard in this many rooms or backgrounds."""


@dataclass(frozen=True)
class ClipSet:
    """With `hourly`, the figure is alerts an hour; otherwise it is the share of clips that alert."""

    name: str
    goal: str
    sounds: list[Samples]
    hourly: bool = False


def home_clips(label: str) -> list[Samples]:
    """Return the recordings from other people's homes, which no model here is trained on."""
    return [clip.samples for clip in clips("homes", "dev", label=label)]


def clip_sets(seed: int = 1) -> Iterator[ClipSet]:
    """Make each set in turn. The first is of home cries, near."""
    scenes = Scenes("dev", seed)
    others = clips("confusers", "dev") + clips("sounds", "dev")

    def labelled(*words: str) -> list[Samples]:
        return [clip.samples for clip in others if any(word in clip.label for word in words)]

    def placed(sounds: list[Samples], *backgrounds: Background, room: bool = False) -> list[Samples]:
        return [scenes.place(sound, *backgrounds, room=room) for sound in sounds]

    home = home_clips("cry")
    yield ClipSet("home cries, near", ">= 95 %", placed(home))
    yield ClipSet("in a room, 10 dB over a sleep machine", ">= 90 %", placed(home * DRAWS, "sleep machine", room=True))
    yield ClipSet("in a room, 10 dB over a television", ">= 90 %", placed(home * DRAWS, "television", room=True))
    yield ClipSet("10 dB over a hum", ">= 90 %", placed(home * DRAWS, "hum"))
    cries = [clip.samples for clip in clips("cries", "dev", label="cry")]
    yield ClipSet("Donate-a-Cry and ESC cries, near", ">= 86 %", placed(cries))
    yield ClipSet("a baby laughing", "<= 15 %", placed(home_clips("laugh")))
    yield ClipSet("a parent and child at play", "<= 2 %", placed(labelled("parent and child")))
    cats = labelled("cat")
    yield ClipSet("cats", "<= 5 %", placed(cats))
    music = [part for whole in labelled("music") for part in np.array_split(whole, len(whole) // (5 * RATE))]
    outbursts = labelled(*OUTBURSTS) + music
    yield ClipSet("coughs, screams and instruments", "<= 2 %", placed(outbursts))
    household = [c.samples for c in clips("sounds", "dev") if not any(w in c.label for w in ("scream", "cry"))]
    talk = [clip.samples for folder in ("talk", "speech", "voices") for clip in clips(folder, "dev")]
    streams = _streams(talk) + _streams(household)
    yield ClipSet("false alerts an hour of talk and household sound", "<= 0.5", streams, hourly=True)
    yield ClipSet("cats, coughs, screams and instruments, in a room", "", placed(cats + outbursts, room=True))
    yield ClipSet(
        "a parent and child without a break, an hour", "", _streams(labelled("parent and child")), hourly=True
    )


def _streams(sounds: list[Samples]) -> list[Samples]:
    """Join the sounds into streams of forty."""
    return [np.concatenate(sounds[at : at + 40]) for at in range(0, len(sounds), 40)]
