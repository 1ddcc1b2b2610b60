"""Real people's short sentences, typed as they were said or with one word changed: `python -m benchmarks.real_voices`.

The changed word has four letters or more, and the one typed in its place is a common word two sounds away.
"""

import numpy as np

from benchmarks.typed_tasks import Scene, TypedListener, command_line, frames_in_scene, show
from training.data.phrases import short_sentences, with_one_word_changed
from training.data.splits import Half, dev_clips

VOICES = {"speech": "readers of books", "voices": "many accents", "talk": "children learning English"}
SCENES = {"near": Scene(), "in a room": Scene(room=True)}
CHANGES = 2
"""How many times each sentence is typed with a word changed."""
ELSEWHERE = ("kitchen", "radio")
"""How another command ends, which has the word that was said in the same place."""


def measure(folder: str, half: Half) -> None:
    said, rng = short_sentences(dev_clips(folder, half)), np.random.default_rng(0)
    sounds = [one.samples for one in said]
    in_scenes = (frames_in_scene(f"short-{folder}-{half}", sounds, scene) for scene in SCENES.values())
    done, wrong, paired = [], [], []
    for one, *heard in zip(said, *in_scenes, strict=True):
        listener = TypedListener([" ".join(one.words)])
        done.append([listener.sole(frames) is not None for frames in heard])
        for words, at in filter(None, (with_one_word_changed(one.words, rng) for _ in range(CHANGES))):
            listener = TypedListener([" ".join(words)])
            wrong.append([bool(listener.commands(frames)) for frames in heard])
            listener = TypedListener([" ".join(words), " ".join((*one.words[: at + 1], *ELSEWHERE))])
            paired.append([bool(listener.commands(frames)) for frames in heard])
    show(f"{VOICES[folder]}: {len(done)} as typed, done: near; in a room", *np.mean(done, axis=0))
    show(f"  {len(wrong)} with a word changed, acted on", *np.mean(wrong, axis=0))
    show("  the same, with the word that was said in another command", *np.mean(paired, axis=0))


def main() -> None:
    arguments = command_line(__doc__, VOICES).parse_args()
    for folder in arguments.only or VOICES:
        measure(folder, arguments.half)


if __name__ == "__main__":
    main()
