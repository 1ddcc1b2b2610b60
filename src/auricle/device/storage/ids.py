"""Note the highest event id outside the queue as well.

Sinks tell events apart by id, so no id may be used twice. The queue alone cannot promise that: it may come back empty,
and SQLite takes a damaged log for one that ends early.
"""

from pathlib import Path

from auricle.lexicon.errors import AuricleError
from auricle.lexicon.storage import naming_file, read_bounded, sealed, unsealed, write_atomically

FILE_NAME = "event-ids.json"
VERSION = 1


def noted_id(state_dir: Path) -> int:
    """Return the highest id that the queue is known to have reserved, or 0 if the note is missing or damaged."""
    try:
        return int(unsealed(read_bounded(state_dir / FILE_NAME, 4096))["reserved"])
    except (AuricleError, ValueError, TypeError, KeyError):
        return 0


def note_id(state_dir: Path, reserved: int) -> None:
    """Store the id. It must never be over the queue's own, since that is how a loss is told."""
    with naming_file(path := state_dir / FILE_NAME):
        write_atomically(path, sealed({"version": VERSION, "reserved": reserved}))
