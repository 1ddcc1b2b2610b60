"""Derive the starter bank and the space in which voices are compared: `python -m training.cry.starter`.

It takes babies with one or two clips where it can, which leaves the others for measuring how well the monitor learns.
"""

from collections import Counter, defaultdict

import numpy as np

from auricle.lexicon.cry.bank import TAKE_BURSTS, Take, encode, key_of
from auricle.lexicon.cry.bursts import bursts_of
from auricle.lexicon.cry.matching import STARTER, VOICE_SPACE
from auricle.lexicon.cry.settings import MethodSettings
from training.data.corpus import clips
from training.data.manifest import record
from training.data.weights import write_weights

TAKES_A_NEED = 7
SHRINKAGE = 0.3


def voice_space(babies: list[np.ndarray]) -> dict[str, np.ndarray]:
    """Fit the mean voice, and the map under which the bursts of one baby vary equally in all directions."""
    voices = np.concatenate(babies)
    spread = voices.std(axis=0)
    within = np.cov(np.concatenate([(own - own.mean(axis=0)) / spread for own in babies if len(own) > 2]).T)
    values, vectors = np.linalg.eigh(
        (1 - SHRINKAGE) * within + SHRINKAGE * np.eye(len(within)) * within.diagonal().mean()
    )
    return {"mean": voices.mean(axis=0), "whitening": (vectors / np.sqrt(values) / spread[:, None]).astype(np.float32)}


def main() -> None:
    cries = clips("cries", "train", label="cry", source="donate-a-cry")
    sizes = Counter(clip.speaker for clip in cries)
    voices, chosen = defaultdict(list), defaultdict(dict)
    for clip in sorted(cries, key=lambda clip: sizes[clip.speaker]):
        is_spare = sizes[clip.speaker] <= 2
        if not is_spare and len(chosen[clip["need"]]) >= 3:
            continue
        bursts = bursts_of(clip.samples, MethodSettings(), TAKE_BURSTS)
        if is_spare:
            voices[clip.speaker] += [burst.voice for burst in bursts]
        if len(bursts) >= 3 and len(chosen[clip["need"]]) < TAKES_A_NEED:
            chosen[clip["need"]][clip.speaker] = Take(key_of(clip.samples.tobytes()), clip["need"], tuple(bursts[:3]))
    STARTER.write_bytes(encode([take for takes in chosen.values() for take in takes.values()]))
    write_weights(VOICE_SPACE, voice_space([np.array(own) for own in voices.values()]))
    for path in (STARTER, VOICE_SPACE):
        record(path, "python -m training.cry.starter", recordings=["cries"])
    print({need: len(takes) for need, takes in chosen.items()}, f"from {len(voices)} babies")


if __name__ == "__main__":
    main()
