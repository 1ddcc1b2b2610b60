"""A home in which only some rooms have each thing: `python -m benchmarks.home_grammar`.

Every pairing of a room and a thing is said by flite's voices, which no model here was trained or fitted on. Half of the
pairings are typed. The others are made of the same words, and must do nothing.
"""

import numpy as np

from benchmarks.typed_tasks import FLITE_VOICES, Scene, TypedListener, frames_in_scene, said_by_flite, show

# Neighbours sound alike, and have different things.
ROOMS = ("bedroom", "bathroom", "living room", "dining room", "garage", "garden", "hall", "wall", "kitchen", "office")
THINGS = ("lamp", "light", "heater", "speaker", "fan", "blind")
SCENES = (Scene(), Scene(room=True))


def requests() -> dict[str, bool]:
    """Give each request, and whether its pairing is typed."""
    return {
        f"switch {('on', 'off')[(row // 2 + column // 2) % 2]} the {room} {thing}": (row + column) % 2 == 0
        for row, room in enumerate(ROOMS)
        for column, thing in enumerate(THINGS)
    }


def listener() -> TypedListener:
    return TypedListener(f"switch {{state:on|off}} {text.split(' ', 2)[2]}" for text, on in requests().items() if on)


def main() -> None:
    home, texts = listener(), [text for text in requests() for _ in FLITE_VOICES]
    typed, right, acted = np.array([requests()[text] for text in texts]), [], []
    for scene in SCENES:
        heard = [home.commands(frames) for frames in frames_in_scene("pairings", said_by_flite(requests()), scene)]
        right.append([[one.phrase for one in found] == [text] for found, text in zip(heard, texts, strict=True)])
        acted.append(list(map(bool, heard)))
    show(f"{typed.sum()} typed pairings, done: near; in a room", *np.array(right)[:, typed].mean(axis=1))
    show(f"{(~typed).sum()} other pairings, acted on", *np.array(acted)[:, ~typed].mean(axis=1))


if __name__ == "__main__":
    main()
