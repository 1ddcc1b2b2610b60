"""Make the sets of `dev` scenes on which the baby monitor is measured."""

import math
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import cycle, product

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.dsp.segments import FRAME, energy_db
from auricle.lexicon.cry.settings import CrySettings
from benchmarks.alarm_sounds import HORNS, RHYTHMS, alarm, through_wall
from training.data.corpus import Clip, clips
from training.data.mixing import excerpt, over_noise
from training.data.scenes import LEAD, Background, Scenes

OUTBURSTS = ("cough", "scream", "sneeze", "siren", "car horn", "church bells")
DRAWS = 3
"""Each home cry is heard in this many rooms or backgrounds."""
MINUTE = 60 * RATE
CRY, LASTING, ALARM, SHORT = "cry_started", "sustained_sound", "alarm_sound", "short_sound"


@dataclass(frozen=True)
class ClipSet:
    """With `hourly`, the figure is events an hour; otherwise it is the share of sounds that give one.

    Only events of these `types` count, and only within `span_s` of each sound.
    """

    name: str
    goal: str
    sounds: list[Samples]
    hourly: bool = False
    types: tuple[str, ...] = (CRY,)
    span_s: tuple[float, float] = (0, math.inf)
    settings: CrySettings = CrySettings()  # noqa: RUF009


def home_clips(label: str) -> list[Samples]:
    """Return the recordings from other people's homes, which no model here is trained on."""
    return [clip.samples for clip in clips("homes", "dev", label=label)]


def played(label: str, *, sealed: bool | None = None) -> list[Clip]:
    """List the `lullaby` or `sleep sound` tracks. Nothing may be chosen on the half that is `sealed`."""
    tracks = sorted(
        clips("nursery", "dev", label=label), key=lambda clip: (clip.source, zlib.crc32(clip["origin"].encode()))
    )
    return tracks if sealed is None else tracks[sealed::2]


def cry_sets(seed: int) -> Iterator[ClipSet]:
    """Make the sets of cries, and of what may be taken for one. The first is of home cries, near."""
    scenes = Scenes("dev", seed)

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
    yield ClipSet("a parent and child at play", "<= 2 %", placed(_labelled("parent and child")))
    cats = _labelled("cat")
    yield ClipSet("cats", "<= 5 %", placed(cats))
    music = [part for whole in _labelled("music") for part in np.array_split(whole, len(whole) // (5 * RATE))]
    outbursts = _labelled(*OUTBURSTS) + music
    yield ClipSet("coughs, screams and instruments", "<= 2 %", placed(outbursts))
    talk = [clip.samples for folder in ("talk", "speech", "voices") for clip in clips(folder, "dev")]
    crowds = [scenes.background("cafe", MINUTE) for _ in range(10)] + home_clips("children at play")
    streams = _streams(talk) + _household() + crowds + home_clips("lullaby")
    yield ClipSet("false alerts an hour of talk, crowds, household sound and songs", "<= 0.5", streams, hourly=True)
    yield ClipSet("cats, coughs, screams and instruments, in a room", "", placed(cats + outbursts, room=True))
    playing = _streams(_labelled("parent and child"))
    yield ClipSet("a parent and child without a break, an hour", "", playing, hourly=True)
    rng = np.random.default_rng(seed)
    yield ClipSet("home cries with a third lost in gaps", "", [with_gaps(sound, rng) for sound in placed(home)])
    repeated, told = [np.resize(sound, 75 * RATE) for sound in home], partial(ClipSet, types=(CRY, LASTING))
    yield told("home cries repeated for 75 s that are told, near", "100 %", placed(repeated))
    yield told("the same in a room, 10 dB over a sleep machine", "100 %", placed(repeated, "sleep machine", room=True))


def nursery_sets(seed: int, *, sealed: bool | None = None) -> Iterator[ClipSet]:
    """Make the sets in which a lullaby, a sleep sound or talk goes on. Each track is heard near and across a room."""
    scenes, rng = Scenes("dev", seed), np.random.default_rng(seed)

    def at_length(label: str) -> list[Samples]:
        tracks = [np.resize(c.samples, max(2 * MINUTE, c.stop - c.start)) for c in played(label, sealed=sealed)]
        return [scenes.place(track, room=room) for track in tracks for room in (False, True)]

    lullabies, sleep_sounds = at_length("lullaby"), at_length("sleep sound")
    yield ClipSet("false cries an hour of lullabies", "<= 1", lullabies, hourly=True)
    yield ClipSet("lullabies told as a lasting sound", "<= 10 %", lullabies, types=(LASTING,))
    yield ClipSet("false cries an hour of sleep sounds", "", sleep_sounds, hourly=True)
    yield ClipSet("sleep sounds told as a lasting sound", "", sleep_sounds, types=(LASTING,))
    tracks, waves = played("lullaby", sealed=sealed), np.concatenate(_labelled("sea waves"))

    def over_playing(sounds: list[Samples], lead: int, snr_db: float) -> list[Samples]:
        """Lay three in four over a lullaby, and the rest over waves."""
        near = [scenes.place(sound, lead=lead) for sound in sounds]
        behind = (
            excerpt(track, len(sound), rng)
            if at % 4
            else np.resize(np.roll(waves, rng.integers(len(waves))), len(sound))
            for at, (sound, track) in enumerate(zip(near, cycle(tracks), strict=False))
        )
        return [over_noise(sound, noise, snr_db=snr_db) for sound, noise in zip(near, behind, strict=True)]

    home, after_minute = home_clips("cry"), partial(ClipSet, span_s=(60, math.inf))
    yield after_minute("cries 10 dB over a minute of lullaby or waves", ">= 95 %", over_playing(home, MINUTE, 10))
    yield after_minute("cries as loud as those", ">= 90 %", over_playing(home, MINUTE, 0))
    over_talk = [scenes.place(sound, "television", snr_db=5, lead=MINUTE) for sound in home]
    yield after_minute("cries 5 dB over a minute of talk", ">= 95 %", over_talk)
    readers = _streams([clip.samples for clip in clips("talk", "dev")], 16)
    readers += [scenes.background("television", 75 * RATE) for _ in readers]
    voices = over_playing([np.resize(voice, 75 * RATE) for voice in readers], 200 * RATE, 6)
    name = "a voice that goes on, 6 dB over 200 s of those, told"
    yield ClipSet(name, "100 %", voices, types=(CRY, LASTING), span_s=(200, math.inf))
    yield ClipSet("those voices that are told as a cry", "", voices, span_s=(200, math.inf))
    laughs = over_playing(home_clips("laugh") * DRAWS, MINUTE, 10)
    yield after_minute("a baby laughing, 10 dB over a minute of lullaby or waves", "", laughs)


def alarm_sets(seed: int) -> Iterator[ClipSet]:
    """Make the sets of alarms, which count if they are told within 15 s, and of what is no alarm."""
    scenes, rng = Scenes("dev", seed), np.random.default_rng(seed)
    lullabies, cries = played("lullaby"), clips("homes", "dev", label="cry")
    real = [_from_onset(clip.samples)[: 18 * RATE] for clip in clips("nursery", "dev", label="alarm")] * 10
    made = [
        alarm(18, rhythm, horn, pitch=rng.uniform(0.96, 1.04), tempo=rng.uniform(0.9, 1.1))
        for rhythm, horn, _ in product(RHYTHMS, HORNS, range(5))
        if (rhythm, horn) != ("fast", "low square wave")
    ]

    def under(pool: list[Clip], sound: Samples) -> Samples:
        sound = scenes.place(sound, room=True)
        return over_noise(sound, excerpt(pool[rng.integers(len(pool))], len(sound), rng), snr_db=0)

    places = {
        "near": scenes.place,
        "in a room, through a wall": lambda sound: scenes.place(through_wall(sound), "sleep machine", room=True),
        "in a room, as loud as a lullaby": partial(under, lullabies),
        "in a room, as loud as a cry": partial(under, cries),
    }
    for (name, sounds), (place, placed) in product({"real smoke": real, "generated": made}.items(), places.items()):
        scened = [placed(sound) for sound in sounds]
        yield ClipSet(
            f"{name} alarms, {place}",
            ">= 90 %" * (sounds is real),
            scened,
            types=(ALARM,),
            span_s=(0, LEAD / RATE + 15),
        )
    tracks = [clip.samples for clip in lullabies + played("sleep sound")]
    others = _household() + _streams([clip.samples for clip in clips("confusers", "dev", source="esc-50")])
    harmless = [scenes.place(sound, room=room) for sound in tracks + others for room in (False, True)]
    yield ClipSet("false alarms an hour of music and household sound", "<= 0.25", harmless, True, (ALARM,))
    crying = _streams([clip.samples for clip in cries + clips("cries", "dev", label="cry")], 10)
    crying = [scenes.place(sound, room=room) for sound in crying for room in (False, True, True, True)]
    yield ClipSet("false alarms an hour of crying", "", crying, True, (ALARM,))


def call_sets(seed: int) -> Iterator[ClipSet]:
    """Make the sets for `short_sounds = "voices"`. A word is the loudest 0.6 s of a sentence that a child read."""
    scenes, lullabies = Scenes("dev", seed), cycle(played("lullaby"))
    told = partial(ClipSet, types=(SHORT, CRY), settings=CrySettings(short_sounds="voices"))
    calls = [np.tile(np.pad(_word(clip.samples), (0, round(14.4 * RATE))), 3) for clip in clips("talk", "dev")[::4]]
    yield told("a child's word, three times in 45 s, near", ">= 90 %", [scenes.place(call) for call in calls])
    in_noise = [scenes.place(call, "sleep machine", room=True) for call in calls]
    yield told("the same in a room, 10 dB over a sleep machine", ">= 90 %", in_noise)
    near = [scenes.place(call) for call in calls]
    over_music = [over_noise(call, np.resize(next(lullabies).samples, len(call)), snr_db=10) for call in near]
    yield told("the same 10 dB over a lullaby", "", over_music)
    tracks = [
        c.samples for c in played("sleep sound") if any(w in c["origin"] for w in ("Rain", "Fan", "Clock", "Drop"))
    ]
    things = tracks + _labelled("rain", "clock tick", "water", "hair dryer")
    steady = [scenes.place(np.resize(sound, MINUTE), room=room) for sound in things for room in (False, True)]
    yield told("false calls an hour of rain, fans, clocks and taps", "<= 2", steady, hourly=True)
    yield told(
        "false calls an hour of lullabies", "", [scenes.place(c.samples) for c in played("lullaby")], hourly=True
    )


def with_gaps(samples: Samples, rng: np.random.Generator, gap_s: tuple[float, float] = (0.06, 0.18)) -> Samples:
    """Put digital silence in place of a third of the sound, as a poor link does."""
    lengths = rng.uniform(*gap_s, (round(len(samples) / RATE / gap_s[0]), 2)) * (2 * RATE, RATE)
    return samples * np.resize([True, False], lengths.size).repeat(lengths.astype(int).ravel())[: len(samples)]


def onset_of(samples: Samples) -> int:
    """Find the first frame within 20 dB of the loudest, whatever sounds in it."""
    return int(np.argmax((energy := energy_db(samples)) > energy.max() - 20)) * FRAME


def _from_onset(samples: Samples) -> Samples:
    """Leave out what comes before an alarm's first beep, judged by the treble."""
    return samples[onset_of(np.diff(samples, 2)) :]


def _word(samples: Samples) -> Samples:
    length = round(0.6 * RATE)
    start = FRAME * int(np.convolve(10 ** (energy_db(samples) / 10), np.ones(length // FRAME), "valid").argmax())
    return np.asarray(samples[start : start + length] * np.hanning(length) ** 0.3, np.float32)


def _labelled(*words: str) -> list[Samples]:
    others = clips("confusers", "dev") + clips("sounds", "dev")
    return [clip.samples for clip in others if any(word in clip.label for word in words)]


def _household() -> list[Samples]:
    return _streams([c.samples for c in clips("sounds", "dev") if not any(w in c.label for w in ("scream", "cry"))])


def _streams(sounds: list[Samples], count: int = 40) -> list[Samples]:
    """Join the sounds into streams of `count`."""
    return [np.concatenate(sounds[at : at + count]) for at in range(0, len(sounds), count)]
