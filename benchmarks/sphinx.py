"""PocketSphinx, given the same 8 kHz audio as Auricle.

As a whole process, for timing: `python -m benchmarks.sphinx keywords|grammar|loop VOCABULARY.txt SOUND.wav`.
"""

import argparse
import hashlib
import json
import math
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pocketsphinx
import soundfile
import soxr

from auricle.common.files import write_atomically
from auricle.dsp import RATE, Samples
from auricle.lexicon.text.pronounce import Pronouncer, bare
from training.data.corpus import CACHE

Search = Literal["keywords", "grammar", "loop"]

WIDE_RATE = 16000
NOISE_DB = -20.0
"""Its model has never met an empty upper band, so white noise this far under the sound's level fills it."""
MARGIN_S = 0.2
"""It needs silence round a word, which tightly cut clips lack."""
FRAME_S = 0.01
BLOCK_S = 30
# A keyword's score comes back less this offset, and in units 1,024 times those of its threshold.
_SCORE_OFFSET, _SCORE_SCALE = 1500 * math.log10(1.0001), 1024


class Hit(NamedTuple):
    """A phrase or word. A keyword's `score` is log10 of the highest threshold at which it is found, per phone."""

    text: str
    start: float
    end: float
    score: float


class Sphinx:
    """One search over lower-case `phrases`: spotting each, exactly one of them, or any of them after any other."""

    def __init__(
        self,
        search: Search,
        phrases: Sequence[str],
        *,
        threshold: float = -1.0,
        noise_db: float = NOISE_DB,
        insertion: float = 0.65,
    ) -> None:
        """`threshold` is log10 of a keyword's threshold per phone, and `insertion` the word insertion penalty."""
        self._search, self._noise_db = search, noise_db
        self._key = json.dumps([search, list(phrases), threshold, noise_db, insertion, MARGIN_S])
        entries = Pronouncer().lookup(word for phrase in phrases for word in phrase.split())
        self._phones = {phrase: sum(len(entries[word].variants[0]) for word in phrase.split()) for phrase in phrases}
        with tempfile.TemporaryDirectory() as folder:
            # Only the words needed, as for Auricle: loading its whole dictionary would count against it.
            words, keywords = Path(folder, "words"), Path(folder, "keywords")
            words.write_text(
                "".join(
                    f"{word}{f'({at + 1})' if at else ''} {' '.join(bare(variant))}\n"
                    for word, entry in entries.items()
                    for at, variant in enumerate(entry.variants)
                )
            )
            self._decoder = pocketsphinx.Decoder(
                lm=None, dict=str(words), loglevel="FATAL", wip=insertion, bestpath=False
            )
            if search == "keywords":
                keywords.write_text("".join(f"{p} /{10 ** (threshold * n):e}/\n" for p, n in self._phones.items()))
                self._decoder.add_kws(search, str(keywords))
            else:
                rule = f"({' | '.join(phrases)}){'+' if search == 'loop' else ''}"
                self._decoder.add_jsgf_string(search, f"#JSGF V1.0; grammar typed; public <said> = {rule};")
        self._decoder.activate_search(search)

    def hear(self, samples: Samples) -> list[Hit]:
        """What it finds in one utterance, in order. A grammar's phrase comes word by word."""
        self._decoder.start_utt()
        self._decoder.process_raw(widen(samples, noise_db=self._noise_db).tobytes(), full_utt=True)
        self._decoder.end_utt()
        segments = [segment for segment in self._decoder.seg() or () if segment.word[0] not in "<[("]
        return sorted(map(self._hit, segments), key=lambda hit: hit.start)

    def hear_all(self, utterances: Iterable[Samples]) -> list[list[Hit]]:
        """`hear` for each, remembered in the cache under the search and the sound."""
        utterances = list(utterances)
        digest = hashlib.sha256(self._key.encode())
        for samples in utterances:
            digest.update(len(samples).to_bytes(8) + samples.tobytes())
        cached = CACHE / "sphinx" / f"{digest.hexdigest()[:24]}.json"
        if not cached.exists():
            write_atomically(cached, json.dumps([self.hear(samples) for samples in utterances]).encode())
        return [[Hit(*hit) for hit in hits] for hits in json.loads(cached.read_text())]

    def _hit(self, segment: pocketsphinx.Segment) -> Hit:
        text = segment.word.partition("(")[0].strip()
        score = 0.0
        if self._search == "keywords":
            score = (math.log10(segment.prob) + _SCORE_OFFSET) * _SCORE_SCALE / self._phones[text]
        start, end = segment.start_frame * FRAME_S - MARGIN_S, (segment.end_frame + 1) * FRAME_S - MARGIN_S
        return Hit(text, start, end, score)


def widen(samples: Samples, *, noise_db: float = NOISE_DB) -> np.ndarray:
    """16-bit sound at 16 kHz, at a fixed level, with margins and a little noise."""
    wide = soxr.resample(np.pad(samples, round(MARGIN_S * RATE)), RATE, WIDE_RATE)
    wide *= 0.5 / max(np.abs(wide).max(), 1e-6)
    noise = np.random.default_rng(0).standard_normal(len(wide), np.float32)
    return np.asarray(32767 * (wide + noise * wide.std() * 10 ** (noise_db / 20)), np.int16)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("search", choices=["keywords", "grammar", "loop"])
    parser.add_argument("vocabulary", type=Path)
    parser.add_argument("sound", type=Path, help="mono, at 8 kHz")
    arguments = parser.parse_args()
    lines = arguments.vocabulary.read_text().lower().splitlines()
    sphinx = Sphinx(arguments.search, [line.strip() for line in lines if line.strip()])
    for number, block in enumerate(soundfile.blocks(arguments.sound, BLOCK_S * RATE, dtype="float32")):
        for hit in sphinx.hear(block):
            start, end = (round(number * BLOCK_S + time, 2) for time in (hit.start, hit.end))
            print(json.dumps({"label": hit.text, "start": start, "end": end}))


if __name__ == "__main__":
    main()
