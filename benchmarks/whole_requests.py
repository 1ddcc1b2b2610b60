"""Whole requests, and requests that are nearly right: `python -m benchmarks.whole_requests`.

The coffee orders are real. The home requests are said by flite's voices, which no model here was trained or fitted on.
"""

import json
import subprocess
import sys
import tempfile
import time
import tomllib
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from resource import RUSAGE_CHILDREN, getrusage
from timeit import repeat

import numpy as np
import soundfile

from auricle.dsp import RATE, Samples
from auricle.lexicon.recognizer import hear
from auricle.lexicon.text.words import words_of
from benchmarks import typed_tasks as tasks
from benchmarks.typed_tasks import (
    FLITE_VOICES,
    Scene,
    TypedListener,
    command_line,
    frames_in_scene,
    in_scene,
    said_by_flite,
    show,
)
from training.data.corpus import DATA
from training.data.frame_cache import cached_frames
from training.data.splits import Half, dev_clips, held_back

GRAMMAR = DATA / "sentences" / "coffee.toml"
SCENES = {
    "near": Scene(),
    "6 dB over a cafe": Scene(("cafe",), snr_db=6),
    "12 dB over a kitchen": Scene(("kitchen",), snr_db=12),
    "in a room": Scene(room=True),
    "15 dB over a television": Scene(("television",), snr_db=15),
}
# What is typed, what is said for it, and what is said that is one word away. A | is a hesitation of 0.45 s.
HOME = (
    ("turn on the heater", "turn on the heater", "turn down the heater, turn on the speaker, turn off the heater"),
    (
        "open the garage door",
        "open the garage door",
        "close the garage door, open the kitchen door, open the garage gate",
    ),
    (
        "set a timer for {m:1..10} minutes",
        "set a timer for six minutes",
        "set a timer for sixteen minutes, set a timer for forty minutes, set a timer for twenty five minutes, "
        "set a timer for six hours",
    ),
    ("lock the front door", "lock the front door", "unlock the front door, lock the back door, check the front door"),
    ("start the washing machine", "start the washing machine", "stop the washing machine, start the coffee machine"),
    ("increase the volume", "increase the volume", "decrease the volume, increase the heating"),
    ("bedroom lights off", "bedroom lights off", "bathroom lights off, bedroom lights on, bedroom fan off"),
    ("play some music", "play some music", "play some movies, buy some music, play loud music"),
    ("water the garden", "water the garden", "water the flowers, light the garden, don't water the garden"),
    ("make it warmer", "make it warmer", "make it colder, make it darker, keep it warmer"),
)
BEYOND_THE_RANGE = (*range(11, 20), *range(20, 100, 10))
AS_PEOPLE_SPEAK = {
    "please": (
        "please turn on the heater",
        "open the garage door please",
        "please, make it warmer",
        "play some music, please",
    ),
    "um": ("turn on the, um, heater", "lock the, uh, front door", "um, water the garden", "increase the | um | volume"),
    "a hesitation": (
        "start the | washing machine",
        "bedroom lights off | in ten minutes",
        "set a timer for | six minutes",
    ),
    "an initialism": (
        "turn on the L E D strip",
        "read the C O two sensor",
        "switch to H D M I",
        "start the E V charger",
    ),
    "a time or a unit": (
        "wake me at six o'clock",
        "wake me at seven oh five",
        "wake me at half past eight",
        "heat it to twenty degrees celsius",
        "go to the third floor",
    ),
}
FURTHER = {
    "bedroom lights off | in ten minutes": "bedroom lights off in 10 min",
    "turn on the L E D strip": "turn on the LED strip",
    "read the C O two sensor": "read the CO2 sensor",
    "switch to H D M I": "switch to HDMI",
    "start the E V charger": "start the EV charger",
    "wake me at six o'clock": "wake me at 6:00",
    "wake me at seven oh five": "wake me at 7:05",
    "wake me at half past eight": "wake me at 8:30",
    "heat it to twenty degrees celsius": "heat it to 20°C",
    "go to the third floor": "go to the {floor:1st..5th} floor",
}


def coffee(without: str = "") -> TypedListener:
    grammar = tomllib.loads(GRAMMAR.read_text(encoding="utf-8"))
    grammar["lists"]["coffeeDrink"] = [drink for drink in grammar["lists"]["coffeeDrink"] if drink != without]
    return TypedListener([grammar["commands"][0]["say"]], grammar["lists"])


def _orders(half: Half) -> tuple[list[Samples], list[dict[str, str]]]:
    orders = dev_clips("sentences", half, source="picovoice-coffee")
    slots = [{name: value.strip() for name, value in json.loads(clip["slots"]).items()} for clip in orders]
    return [clip.samples for clip in orders], slots


def orders(half: Half) -> None:
    listener, (sounds, slots) = coffee(), _orders(half)
    for name, scene in SCENES.items():
        heard = [listener.commands(frames) for frames in frames_in_scene(f"coffee-{half}", sounds, scene)]
        right = np.array([[one.slots for one in found] == [wanted] for found, wanted in zip(heard, slots, strict=True)])
        show(f"orders, {name}: understood; acted on wrongly", right.mean(), np.mean(~right & [*map(bool, heard)]))
    by_drink = defaultdict(list)
    for wanted, frames in zip(slots, frames_in_scene(f"coffee-{half}", sounds, Scene()), strict=True):
        by_drink[wanted["coffeeDrink"]].append(frames)
    acted = []
    for drink, its_orders in by_drink.items():
        acted += map(bool, map(coffee(without=drink).commands, its_orders))
    show("orders acted on, with their drink out of the grammar", np.mean(acted))


def home_requests(half: Half) -> None:
    typed = [pattern for pattern, _, _ in HOME]
    listener = TypedListener([*typed, *FURTHER.values()])

    def labels(name: str, texts: Sequence[str], scene: Scene) -> list[list[str]]:
        heard = frames_in_scene(f"home-{name}", said_by_flite(texts), scene)
        return [[command.label for command in listener.commands(frames)] for frames in heard]

    def done(name: str, texts: Sequence[str], scene: Scene) -> list[bool]:
        plain = {said: pattern for pattern, said, _ in HOME}
        bare = (
            " ".join(w for w in text.replace(",", "").split() if w not in ("please", "um", "uh", "|")) for text in texts
        )
        wanted = [
            [FURTHER.get(text) or plain[words]] for text, words in zip(texts, bare, strict=True) for _ in FLITE_VOICES
        ]
        return [found == own for found, own in zip(labels(name, texts, scene), wanted, strict=True)]

    near_misses = [text for _, _, texts in HOME for text in texts.split(", ")]
    scenes = Scene(), Scene(room=True)
    show("home requests done: near; in a room", *(np.mean(done("plain", [r[1] for r in HOME], s)) for s in scenes))
    show("one word away, acted on", *(np.mean([*map(bool, labels("away", near_misses, s))]) for s in scenes))
    beyond = [f"set a timer for {' '.join(words_of(str(number)))} minutes" for number in BEYOND_THE_RANGE]
    show("numbers past the range, acted on", *(np.mean([*map(bool, labels("beyond", beyond, s))]) for s in scenes))
    each = {kind: [done(kind, texts, scene) for scene in scenes] for kind, texts in AS_PEOPLE_SPEAK.items()}
    for kind, results in each.items():
        show(f"done, with {kind}", *map(np.mean, results))
    show("done, all of those", *(np.mean(np.concatenate(results)) for results in zip(*each.values(), strict=True)))


def false_orders(half: Half) -> None:
    listener, talk = coffee(), held_back(half)
    heard = cached_frames(f"held-back-{half}-1", lambda: (clip.samples for clip in talk))
    count, hours = sum(len(listener.commands(frames)) for frames in heard), sum(clip.seconds for clip in talk) / 3600
    print(f"false orders an hour of talk: {count / hours:.2f} ({count} in {hours:.2f} h)")


def cost(half: Half) -> None:
    """Compare the coffee grammar with six phrases: the CPU of `analyze` on a second of silence, and of listening."""
    starts: dict[str, list[float]] = {"--config": [], "--vocabulary": []}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        soundfile.write(folder / "quiet.wav", np.zeros(RATE), RATE)
        (folder / "six.txt").write_text("\n".join(tasks.TWELVE[:6]), encoding="utf-8")
        for option, path in [("--config", GRAMMAR), ("--vocabulary", folder / "six.txt")] * 3:
            before = sum(getrusage(RUSAGE_CHILDREN)[:2])
            arguments = ["analyze", "--mode", "phonological", "--state-dir", folder, option, path, folder / "quiet.wav"]
            subprocess.run([Path(sys.executable).with_name("auricle"), *arguments], check=True, capture_output=True)
            starts[option].append(sum(getrusage(RUSAGE_CHILDREN)[:2]) - before)
    print("CPU to start: {:.2f} s, against {:.2f} s with six phrases".format(*map(min, starts.values())))
    streams = {
        "orders": list(in_scene(_orders(half)[0][:30], Scene())),
        "talk": [c.samples for c in held_back(half)[:60]],
    }
    for name, sounds in streams.items():
        stream, spent = np.concatenate(sounds), []
        for listener in (coffee(), TypedListener(tasks.TWELVE[:6])):
            listen = partial(lambda each, sound: hear(each.recognizer(), sound), listener, stream)
            spent.append(min(repeat(listen, timer=time.process_time, repeat=5, number=1)) * 3600 * RATE / len(stream))
        print(f"CPU for an hour of {name}: {spent[0]:.1f} s, against {spent[1]:.1f} s with six phrases")


def main() -> None:
    parts = {"orders": orders, "home": home_requests, "talk": false_orders, "cost": cost}
    arguments = command_line(__doc__, parts).parse_args()
    for name in arguments.only or parts:
        parts[name](arguments.half)


if __name__ == "__main__":
    main()
