"""The labelled recordings that the speech model learns from."""

import json
import pickle
from collections.abc import Callable

from auricle.common.files import write_atomically
from training.data.corpus import CACHE, Clip, clips
from training.data.labels import Labelled, from_index
from training.data.splits import dev_clips, to_transcribe

Corpora = tuple[dict[str, list[Labelled]], dict[str, list[Labelled]]]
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


def require_transcripts() -> None:
    """Stop unless every recording has been transcribed. Without them the model would be worse, and nobody told."""
    done = {origin for origins, _ in transcripts() for origin in origins}
    if missing := sum(clip["origin"] not in done for clip in to_transcribe()):
        raise SystemExit(f"{missing} recordings of `voices` have no text yet: run python -m training.speech.transcribe")


def as_labelled() -> Corpora:
    """List the corpora whose phone times come with them: those to train on, and those to check on."""
    sources = {"read": "librispeech", "lone": "speech-commands"}
    train = {name: list(map(from_index, clips("speech", "train", source=of))) for name, of in sources.items()}
    return train, {"read": list(map(from_index, dev_clips("speech", "open")[::2]))}


def aligned(network) -> Corpora:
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
        "transcribed": cached("transcribed", lambda: _transcribed(network), 0.75),
    }
    check = {
        "read": cached("read-open", lambda: dev_clips("speech", "open")[::2], 0.98),
        "voices": cached("voices-open", lambda: _in_plain_english(dev_clips("voices", "open")), 0.9),
    }
    return train, check
