"""Measure teaching through the real recognizer: untaught hints, learning a voice, `not-a-cry`, and the cost."""

import sys
import tempfile
import time
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np

from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.cry.mode import CryMode
from auricle.dsp import RATE
from auricle.lexicon.cry.bank import MAX_QUIETED, NOT_A_CRY, TAKE_BURSTS, Take, decode, key_of
from auricle.lexicon.cry.bursts import bursts_of
from auricle.lexicon.cry.evaluation import balanced_mean
from auricle.lexicon.cry.matching import starter_takes
from auricle.lexicon.cry.settings import MethodSettings
from auricle.lexicon.events import NEEDS, UNSURE, CryNeed
from auricle.lexicon.recognizer import hear
from training.data.corpus import Clip, clips
from training.data.mixing import HouseholdNoise

ROUNDS = 60


@cache
def strangers() -> dict[str, list[Clip]]:
    """Collect the cries of each baby that has none in the starter bank."""
    cries, known = clips("cries", None, label="cry", source="donate-a-cry"), {take.key for take in starter_takes()}
    babies = defaultdict(list)
    for clip in cries:
        babies[clip.speaker].append(clip)
    return {baby: own for baby, own in babies.items() if not any(key_of(c.samples.tobytes()) in known for c in own)}


@cache
def take_of(clip: Clip) -> Take:
    return Take(key_of(clip.samples.tobytes()), UNSURE, tuple(bursts_of(clip.samples, MethodSettings(), TAKE_BURSTS)))


def taught(root: Path, takes: list[Take], *, classic: bool = False) -> Setup:
    setup = Setup(Path(tempfile.mkdtemp(dir=root)), Settings(classic=classic))
    CryMode(setup).references().add(takes)
    return setup


def last_hint(setup: Setup, samples: np.ndarray) -> CryNeed | None:
    return next((e for e in reversed(hear(CryMode(setup).build(), samples)) if isinstance(e, CryNeed)), None)


def untaught(root: Path) -> None:
    for classic in (False, True):
        setup = taught(root, [], classic=classic)
        heard = [
            (c["need"], h.label) for own in strangers().values() for c in own if (h := last_hint(setup, c.samples))
        ]
        truths = np.array([NEEDS.index(need) for need, _ in heard])
        wrong = balanced_mean(truths, np.array([hint not in (need, UNSURE) for need, hint in heard]))
        unsure = balanced_mean(truths, np.array([hint == UNSURE for _, hint in heard]))
        print(f"untaught, {classic=}: {wrong:.1%} wrong and {unsure:.1%} unsure of {len(heard)} episodes")


def control(root: Path) -> None:
    """Two or three cries of each of four babies are enrolled under four needs, and another of each is heard."""
    babies = [own for own in strangers().values() if len(own) >= 3]
    for classic in (False, True):
        rng, results = np.random.default_rng(0), []
        for _ in range(ROUNDS):
            four = [list(rng.permutation(babies[at])) for at in rng.choice(len(babies), 4, replace=False)]
            pairs = list(zip(rng.permutation(NEEDS).tolist(), four, strict=False))
            setup = taught(root, [take_of(c).taught(need) for need, own in pairs for c in own[1:4]], classic=classic)
            hints = [(need, hint) for need, own in pairs if (hint := last_hint(setup, own[0].samples))]
            results += [
                (max(h.needs, key=h.needs.get) == n, h.label == n, h.label not in (n, UNSURE)) for n, h in hints
            ]
        first, named, wrong = np.mean(results, axis=0)
        print(f"control, {classic=}: first {first:.0%}, named {named:.0%}, wrong {wrong:.0%}", end=" ")
        print(f"of {len(results)} episodes by {len(babies)} babies")


def quieting(root: Path) -> None:
    """Try the worst case: a bank full of real cries marked `not-a-cry`, one from each of twenty babies."""
    blank, noise, rng = taught(root, []), HouseholdNoise("dev"), np.random.default_rng(0)
    babies = [own for own in strangers().values() if len(own) >= 3]
    heard = [[(c, hint) for c in own if (hint := last_hint(blank, c.samples))] for own in babies]
    heard = [own for own in heard if own][:MAX_QUIETED]
    ends = [hear(CryMode(blank).build(), own[0][0].samples)[-1] for own in heard]
    setup = taught(root, [decode(end.evidence, "evidence")[0].taught(NOT_A_CRY) for end in ends])
    marked, others = [own[0][0].samples for own in heard], [(own[0][0], c) for own in heard for c, _ in own[1:]]
    later = [np.concatenate((np.zeros(rng.integers(RATE), np.float32), 0.3 * sound)) for sound in marked]
    cases = {
        "the marked sounds again": marked,
        "the same later, fainter, at 20 dB over noise": [noise.under(sound, snr_db=20) for sound in later],
        "other cries of the same babies": [clip.samples for _, clip in others],
        "those, with the marked sound playing too": [
            c.samples + np.resize(m.samples, len(c.samples)) for m, c in others
        ],
    }
    for name, sounds in cases.items():
        before, after = (sum(bool(last_hint(each, sound)) for sound in sounds) for each in (blank, setup))
        print(f"not-a-cry, {name}: {before} of {len(sounds)} alert before, {after} after")


def cost(root: Path) -> None:
    cries = [clip for own in strangers().values() for clip in own if len(take_of(clip).bursts) == TAKE_BURSTS]
    takes = [take_of(clip).taught(NEEDS[at % 6]) for at, clip in enumerate(cries)]
    takes = [Take(f"{at}", take.label, take.bursts) for at, take in enumerate((takes * 2)[:200])]
    setup, seconds = taught(root, takes), []
    for clip in cries[:20]:
        recognizer, began = CryMode(setup).build(), time.process_time()
        if any(isinstance(event, CryNeed) for event in hear(recognizer, clip.samples[: 6 * RATE])):
            seconds.append(time.process_time() - began)
    print(
        f"first hint with {len(takes)} references: median {np.median(seconds):.2f} s, most {max(seconds):.2f} s of CPU"
    )


def main() -> None:
    parts = {part.__name__: part for part in (untaught, control, quieting, cost)}
    with tempfile.TemporaryDirectory() as root:
        for name in sys.argv[1:] or parts:
            parts[name](Path(root))


if __name__ == "__main__":
    main()
