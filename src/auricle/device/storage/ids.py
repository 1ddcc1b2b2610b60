"""Note the highest event id outside the queue as well.

Sinks tell events apart by id, so no id may be used twice. The queue alone cannot promise that: it may come back empty,
and SQLite takes a damaged log for one that ends early.
"""

from pathlib import Path

from auricle.common.errors import AuricleError
from auricle.common.files import naming_file, read_bounded, sealed, signature, unsealed, write_atomically

FILE_NAME = "event-ids.json"
VERSION = 1


def noted_id(state_dir: Path) -> int | None:
    """Return the highest id that the queue is known to have reserved: 0 with no note, and None with a damaged one."""
    try:
        return int(unsealed(read_bounded(path, 4096))["reserved"]) if signature(path := state_dir / FILE_NAME) else 0
    except (AuricleError, ValueError, TypeError, KeyError):
        return None


def note_id(state_dir: Path, reserved: int) -> None:
    """Store the id. It must never be over the queue's own, since that is how a loss is told."""
    with naming_file(path := state_dir / FILE_NAME):
        write_atomically(path, sealed({"version": VERSION, "reserved": reserved}))
