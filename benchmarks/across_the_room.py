"""Typed commands in rooms, kitchens and over a television, beside Porcupine: `python -m benchmarks.across_the_room`.

Porcupine (`pip install pvporcupine==1.9.5`) is a wide-band model, so these 8 kHz recordings handicap it.
"""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import soxr

from auricle.dsp import RATE, Samples
from auricle.lexicon.text.words import words_of
from benchmarks import typed_tasks as tasks
from benchmarks.typed_tasks import Scene, TypedListener, command_line, frames_in_scene, in_scene, show
from training.data.frame_cache import cached_frames
from training.data.splits import Half, dev_clips, held_back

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


def wake_phrases(half: Half, *, peer: bool) -> None:
    listener, said = TypedListener(tasks.TWELVE), tasks.wake_phrases(half)
    for name, scene in SCENES.items():
        sounds = [one.samples for one in said]
        heard = [listener.sole(frames) for frames in frames_in_scene(f"wake-{half}", sounds, scene)]
        shares = [tasks.share_right([command and command.label for command in heard], said)]
        if peer:
            labels = [found[0] if len(found) == 1 else None for found in porcupine(in_scene(sounds, scene))]
            shares.append(tasks.share_right(labels, said))
        show(f"wake phrases, {name}", *shares)


def false_commands(half: Half, *, peer: bool) -> None:
    """Count them in the held-back talk, which no network was trained on, and in the talk of `dev`."""
    talks = {"held-back": held_back(half), "books": dev_clips("speech", half)}
    talks["other-talk"] = [clip for folder in ("talk", "voices", "sentences") for clip in dev_clips(folder, half)]
    for name, talk in talks.items():
        hours = sum(clip.seconds for clip in talk) / 3600
        for phrases, running in ((tasks.TWELVE, False), (SIX, True)):
            listener = TypedListener(phrases)
            heard = cached_frames(f"{name}-{half}-1", lambda talk=talk: (clip.samples for clip in talk))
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


def words(half: Half, *, peer: bool) -> None:
    sets = {"digits": (tasks.DIGITS, tasks.digits(half)), "ten": (tasks.TEN_WORDS, tasks.ten_words(half))}
    for name, (typed, said) in sets.items():
        listener = TypedListener(typed)
        heard = cached_frames(f"{name}-{half}", lambda said=said: (one.samples for one in said))
        right = np.array([listener.sole(f, best=True).label == one.label for f, one in zip(heard, said, strict=True)])
        show(f"{name}, --best", right.mean())
        if "off" in typed:
            show('  "off"', right[[one.label == "off" for one in said]].mean())


def languages(half: Half, *, peer: bool) -> None:
    """Type twelve read sentences of a language at a time, and say each of them."""
    for language in ("en", *LANGUAGES):
        read = dev_clips("voices", half) if language == "en" else dev_clips("sentences", half, language=language)
        heard = list(frames_in_scene(f"sentences-{language}-{half}", (clip.samples for clip in read), Scene()))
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
    parser = command_line(__doc__, parts)
    parser.add_argument("--no-peer", action="store_true", help="leave out Porcupine")
    arguments = parser.parse_args()
    for name in arguments.only or parts:
        parts[name](arguments.half, peer=not arguments.no_peer)


if __name__ == "__main__":
    main()
