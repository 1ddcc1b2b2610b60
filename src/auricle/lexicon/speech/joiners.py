"""Find the "and", "then" or "and then" between two commands.

These words are too short and too slurred to be judged as a command is. It is enough that the frames hold their sounds
and no others, and that "but", "not", "no" and "or" fit them worse.
"""

import numpy as np

from auricle.dsp import Floats
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.phones import PHONE_INDEX, PHONES, SILENCE

# A joiner is a row of sounds, each of which lasts a frame or more and is any of some phones.
_VOWEL, _NASAL = "AE AH EH IH", "N M NG"
_AND, _THEN, _PLEASE = (_VOWEL, _NASAL), ("DH", _VOWEL, _NASAL), (f"N D P {SILENCE}", "L", "IY", "Z S")
_JOINERS = (_AND, (*_AND, "D T"), _THEN, (*_AND, f"N D DH {SILENCE}", *_AND), (*_AND, *_PLEASE))
_PARTERS = ((f"B {SILENCE}", "AH IH", "T D"), ("N", "AA AH", "T D"), ("N", "OW UW AO"), ("AO OW ER", "R ER"))
_LONGEST = 60  # Frames, from the first of speech.
_MOST_MISFIT = 2.0
"""In nats, against the likeliest phone of each frame."""
_SLACK = 2  # Frames by which a command's edge may be misplaced.


def joiner_ends(frames: Frames) -> list[int]:
    """List where each joiner ends at the latest, if `frames` begin with one. Without the model there is none."""
    if not frames.parts.size or not frames.speech.any():
        return []
    frames = frames.between(frames.start, frames.start + int(frames.speech.argmax()) + _LONGEST)
    fitting = (np.flatnonzero(_misfits(frames, joiner)[:, -2] < _MOST_MISFIT) for joiner in _JOINERS)
    return sorted({frames.start + int(ends[-1]) + 1 for ends in fitting if len(ends)})


def is_joiner(gap: Frames) -> bool:
    """Tell whether the frames between two commands hold a joiner and nothing else."""
    return len(gap) > 0 and _least_misfit(gap, _JOINERS) < min(_MOST_MISFIT, _least_misfit(gap, _PARTERS))


def is_blank(gap: Frames) -> bool:
    """Tell whether the frames between two commands hold no word at all."""
    return int(gap.speech.sum()) <= _SLACK


def _least_misfit(gap: Frames, words: tuple[tuple[str, ...], ...]) -> float:
    return min(float(_misfits(gap, word)[-_SLACK:, -2:].min()) for word in words)


def _misfits(frames: Frames, joiner: tuple[str, ...]) -> Floats:
    """Return (frames, sounds): the least cost of reaching each sound of a joiner that has a pause on either side."""
    phones = frames.phones + 1e-8
    phones[~frames.speech, PHONE_INDEX[SILENCE]] = 1  # The background's talk is a pause.
    sounds = np.array([[phone in sound.split() for sound in (SILENCE, *joiner, SILENCE)] for phone in PHONES])
    costs = np.maximum(0, np.log(phones.max(axis=1, keepdims=True) / (phones @ sounds)))
    costs[:_SLACK, 0] = 0
    so_far = np.array([np.inf, 0, *[np.inf] * (len(joiner) + 1)])
    for row in costs:
        so_far[1:] = row[:] = np.minimum(so_far[1:], so_far[:-1]) + row
    return np.asarray(costs, np.float32)
