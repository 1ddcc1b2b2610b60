"""The labelled recordings that the speech model learns from."""

import json
import pickle
from collections.abc import Callable

from auricle.common.files import write_atomically
from training.data.corpus import CACHE, Clip, clips
from training.data.splits import to_transcribe

TRANSCRIPTS = CACHE / "voices-transcripts.jsonl"


def transcripts() -> list[tuple[list[str], str]]:
    """Read the model-labelled text that `training.speech.transcribe` has made: some clips' `origin`, and their text."""
    lines = TRANSCRIPTS.read_text(encoding="utf-8").splitlines() if TRANSCRIPTS.exists() else []
    return [tuple(json.loads(line)) for line in lines]


def _in_plain_english(recordings: list[Clip]) -> list[Clip]:
    return [clip for clip in recordings if clip.label.isascii() and any(map(str.isalpha, clip.label))]


def _transcribed(network) -> list[Clip]:
    """Give each recording its own words of a transcript."""
    from training.speech.realign import share_out

    by_origin = {clip["origin"]: clip for clip in to_transcribe()}
    groups = [([by_origin[origin] for origin in origins], text) for origins, text in transcripts() if text.isascii()]
    return _in_plain_english(share_out(network, groups))


def aligned(network) -> tuple[dict[str, list], dict[str, list]]:
    """Align each corpus with `network`, once: those to train on, and those to check on. Poor fits are dropped."""
    from training.data.synthesis import synthesise, synthesise_fluently
    from training.speech.realign import realign

    def cached(name: str, recordings: Callable[[], list[Clip]], keep: float) -> list:
        path = CACHE / f"{name}.labels"
        if not path.exists():
            write_atomically(path, pickle.dumps(realign(network, recordings(), keep=keep)))
        return pickle.loads(path.read_bytes())

    train = {
        "read": cached("read", lambda: clips("speech", "train", source="librispeech"), 0.98),
        "lone": cached("lone", lambda: clips("speech", "train", source="speech-commands"), 0.98),
        "children": cached("children", lambda: clips("talk", "train"), 0.8),
        "voices": cached("voices", lambda: _in_plain_english(clips("voices", "train")), 0.9),
        "synthetic": cached("synthetic", synthesise, 0.9),
        "fluent": cached("fluent", synthesise_fluently, 0.85),
    }
    if texts := transcripts():
        train["transcribed"] = cached(f"transcribed-{len(texts)}", lambda: _transcribed(network), 0.75)
    check = {
        "read": cached("read-dev", lambda: clips("speech", "dev")[::4], 0.98),
        "voices": cached("voices-dev", lambda: _in_plain_english(clips("voices", "dev")), 0.9),
    }
    return train, check
