"""Keep the care log and the parent's answers in one small JSON file, with the keys `version`, `care` and `answers`."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

from auricle.common.errors import AuricleError, DamagedError
from auricle.common.files import locked, naming_file, read_bounded, signature, write_atomically
from auricle.device.modes.cry.references import FOLDER
from auricle.lexicon.cry.bank import LABELS
from auricle.lexicon.cry.care import CARE_KINDS, Lesson
from auricle.lexicon.events import NEEDS

VERSION = 1
MAX_ENTRIES = 500
MAX_BYTES = 1 << 20


@dataclass(frozen=True)
class Answer:
    """What the parent said of the episode with this id, which began at a Unix time.

    `key` is that of the take which it taught, and is empty until the episode's features are there to learn from.
    """

    episode: int
    key: str
    time: float
    hint: str
    label: str
    since_h: dict[str, float]


@dataclass
class Diary:
    care: list[tuple[str, float]] = field(default_factory=list)
    """Kinds and Unix times."""
    answers: list[Answer] = field(default_factory=list)

    def lessons(self) -> list[Lesson]:
        return [Lesson(answer.label, answer.since_h) for answer in self.answers if answer.label in NEEDS]


def diary_path(state_dir: Path) -> Path:
    return state_dir / FOLDER / "diary.json"


def read_diary(path: Path) -> Diary:
    if not signature(path):
        return Diary()
    try:
        content = json.loads(read_bounded(path, MAX_BYTES))
        if (version := content["version"]) > VERSION:
            raise AuricleError(f"{path} has format {version}, and this Auricle reads {VERSION}: upgrade Auricle")
        diary = Diary([(kind, at) for kind, at in content["care"]], [Answer(**entry) for entry in content["answers"]])
        timed = [*diary.care, *(entry for answer in diary.answers for entry in answer.since_h.items())]
        if not all(kind in CARE_KINDS and math.isfinite(value) and 0 <= value < 1e11 for kind, value in timed):
            raise ValueError("a time or a kind of care is out of range")
        if not all(answer.label in LABELS for answer in diary.answers):
            raise ValueError("an answer is not a need")
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise DamagedError(f"{path} is damaged ({error}); move it away to start afresh") from error
    return diary


@contextmanager
def changing(path: Path) -> Iterator[Diary]:
    """Yield the diary, and then write it back with its newest entries."""
    with naming_file(path), locked(path.parent):
        diary = read_diary(path)
        yield diary
        answers = [asdict(answer) for answer in diary.answers[-MAX_ENTRIES:]]
        content = {"version": VERSION, "care": diary.care[-MAX_ENTRIES:], "answers": answers}
        write_atomically(path, json.dumps(content).encode())
