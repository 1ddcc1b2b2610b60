"""Keep the baby's own bank of cries."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from auricle.common.errors import AuricleError, DamagedError, UsageError
from auricle.common.files import locked, naming_file, read_bounded, signature, write_atomically
from auricle.device.config.setup import Setup
from auricle.lexicon.cry.bank import LABELS, MAX_BYTES, Take, decode, encode, joined

FOLDER = "cry"


def label_of(typed: str) -> str:
    """Return one of `LABELS`, however it was capitalised or spaced."""
    label = "-".join(typed.lower().replace("_", " ").split())
    if label not in LABELS:
        raise UsageError(f'"{typed}" is not one of {", ".join(LABELS)}')
    return label


def read_bank(path: Path) -> list[Take]:
    """Return the takes of a bank, oldest first: none if there is no file."""
    try:
        return decode(read_bounded(path, MAX_BYTES), path) if signature(path) else []
    except DamagedError as error:
        raise DamagedError(f"{error}; move it away to start afresh") from error


class CryReferences:
    """Change the bank of taught cries, safely from any process."""

    def __init__(self, setup: Setup) -> None:
        self.path = setup.state_dir / FOLDER / "bank.npz"
        self._most = setup.settings.cry.max_references

    def counts(self) -> dict[str, int]:
        counts = Counter(take.label for take in read_bank(self.path))
        return {label: counts[label] for label in LABELS if counts[label]}

    def add(self, takes: Sequence[Take]) -> tuple[list[Take], list[Take]]:
        """Add takes, and return the bank as it was, and as it is."""
        with naming_file(self.path), locked(self.path.parent):
            before = read_bank(self.path)
            after = joined(before, takes, most=self._most)
            write_atomically(self.path, encode(after))
        return before, after

    def remove(self, label: str, *, keep: int = 0) -> int:
        label = label_of(label)
        with naming_file(self.path), locked(self.path.parent):
            takes = read_bank(self.path)
            own = [take.key for take in takes if take.label == label]
            if not own:
                raise AuricleError(f'nothing has been taught as "{label}"')
            going = set(own[: max(0, len(own) - keep)])
            write_atomically(self.path, encode([take for take in takes if take.key not in going]))
        return len(going)

    def discard(self, key: str) -> None:
        """Forget one take, if it is still there."""
        with naming_file(self.path), locked(self.path.parent):
            write_atomically(self.path, encode([take for take in read_bank(self.path) if take.key != key]))

    def export(self, path: Path) -> None:
        content = encode(read_bank(self.path))
        with naming_file(path):
            write_atomically(path, content, mode=0o644)

    def merge(self, path: Path) -> int:
        known = {take.key for take in read_bank(self.path)}
        offered = decode(read_bounded(path, MAX_BYTES), path)
        after = self.add([take for take in offered if take.key not in known and take.label in LABELS])[1]
        return sum(take.key not in known for take in after)
