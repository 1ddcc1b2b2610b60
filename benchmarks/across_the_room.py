"""Typed commands in rooms, kitchens and over a television, beside Porcupine: `python -m benchmarks.across_the_room`.

Porcupine (`pip install pvporcupine==1.9.5`) is a wide-band model, so these 8 kHz recordings handicap it.
"""

import argparse
from collections import Counter
from collections.abc import Iterable

import numpy as np
import soxr

from auricle.dsp import RATE, Samples
from auricle.lexicon.text.words import words_of
from benchmarks import typed_tasks as tasks
from benchmarks.typed_tasks import Scene, TypedListener, frames_in_scene, in_scene, show
from training.data.corpus import clips
from training.data.frame_cache import cached_frames
from training.data.splits import held_back

SCENES = {
    "near": Scene(),
    "10 dB over a kitchen": Scene(("kitchen",)),
    "in a room": Scene(room=True),
    "in a room, 10 dB over a kitchen": Scene(("kitchen",), room=True),
    "in a room, 15 dB over a television": Scene(("television",), room=True, snr_db=15),
}
SIX = tasks.TWELVE[:6]
LANGUAGES = ("de", "es", "fr", "it", "nl", "pl", "ru")


def porcupine(sounds: Iterable[Samples]) -> list[list[str]]:
    """List the keywords that Porcupine hears in each sound, with its default sensitivity and the six phrases."""
    import pvporcupine

    heard, engine = [], pvporcupine.create(keywords=[phrase.replace("snow boy", "snowboy") for phrase in SIX])
    for sound in sounds:
        wide = (np.pad(soxr.resample(sound, RATE, engine.sample_rate), 8000) * 32767).clip(-32768, 32767).astype(int)
        blocks = wide[: len(wide) // engine.frame_length * engine.frame_length].reshape(-1, engine.frame_length)
        heard.append([SIX[at] for at in map(engine.process, blocks.tolist()) if at >= 0])
    engine.delete()
    return heard


def wake_phrases(*, peer: bool) -> None:
    listener, said = TypedListener(tasks.TWELVE), tasks.wake_phrases()
    for name, scene in SCENES.items():
        sounds = [one.samples for one in said]
        heard = [listener.sole(frames) for frames in frames_in_scene("wake", sounds, scene)]
        shares = [tasks.share_right([command and command.label for command in heard], said)]
        if peer:
            labels = [found[0] if len(found) == 1 else None for found in porcupine(in_scene(sounds, scene))]
            shares.append(tasks.share_right(labels, said))
        show(f"wake phrases, {name}", *shares)


def false_commands(*, peer: bool) -> None:
    """Count them in the held-back talk that neither the model nor the judge has heard, and in other `dev` talk."""
    talks = {"held-back-odd": held_back("sealed"), "books": clips("speech", "dev")}
    talks["other-talk"] = [clip for folder in ("talk", "voices", "sentences") for clip in clips(folder, "dev")]
    for name, talk in talks.items():
        hours = sum(clip.seconds for clip in talk) / 3600
        for phrases, running in ((tasks.TWELVE, False), (SIX, True)):
            listener, heard = TypedListener(phrases), cached_frames(name, lambda talk=talk: (c.samples for c in talk))
            false = Counter(
                command.label
                for clip, frames in zip(talk, heard, strict=True)
                for command in listener.commands(frames, running=running)
                if command.label not in clip.label
            )
            setting = "six phrases and in_running_speech" if running else "twelve phrases"
            print(f"false an hour, {name}, {setting}: {false.total() / hours:.2f} ({dict(false)} in {hours:.2f} h)")
        if peer:
            false = Counter(label for found in porcupine(clip.samples for clip in talk) for label in found)
            print(f"false an hour, {name}, Porcupine with six: {false.total() / hours:.2f} ({dict(false)})")


def words(*, peer: bool) -> None:
    for name, typed, said in (("digits", tasks.DIGITS, tasks.digits()), ("ten", tasks.TEN_WORDS, tasks.ten_words())):
        listener, heard = TypedListener(typed), cached_frames(name, lambda said=said: (one.samples for one in said))
        right = np.array([listener.sole(f, best=True).label == one.label for f, one in zip(heard, said, strict=True)])
        show(f"{name}, --best", right.mean())
        if "off" in typed:
            show('  "off"', right[[one.label == "off" for one in said]].mean())


def languages(*, peer: bool) -> None:
    """Type twelve read sentences of a language at a time, and say each of them."""
    for language in ("en", *LANGUAGES):
        read = clips("voices", "dev") if language == "en" else clips("sentences", "dev", language=language)
        heard = list(frames_in_scene(f"sentences-{language}", (clip.samples for clip in read), Scene()))
        texts = [" ".join(words_of(clip.label.replace("\u02bb", ""), language)) for clip in read]
        accepted, closest = [], []
        for start in range(0, len(read), 12):
            listener = TypedListener(texts[start : start + 12], language=language)
            for text, frames in zip(texts[start : start + 12], heard[start:], strict=False):
                accepted.append([command.label for command in listener.commands(frames)] == [text])
                closest.append(listener.sole(frames, best=True).label == text)
        show(f"{language}: {len(read)} sentences, accepted and right; with --best", np.mean(accepted), np.mean(closest))


def main() -> None:
    parts = {"wake": wake_phrases, "talk": false_commands, "words": words, "languages": languages}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(parts), action="append", help="one table; may repeat")
    parser.add_argument("--no-peer", action="store_true", help="leave out Porcupine")
    arguments = parser.parse_args()
    for name in arguments.only or parts:
        parts[name](peer=not arguments.no_peer)


if __name__ == "__main__":
    main()
