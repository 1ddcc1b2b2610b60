"""Damage what is stored, as a worn card or a power cut does."""

from dataclasses import dataclass
from pathlib import Path
from random import Random

WAYS = ("a flipped bit", "cut short", "empty")


@dataclass(frozen=True)
class Damage:
    name: str
    way: str

    @property
    def must_be_told_as(self) -> set[str]:
        """Return the faults of which one must follow. Other damage may have hit nothing that is ever read."""
        if self.name in ("page-settings.json", "tuning.json") and self.way != "a flipped bit":
            return {"page_settings"}
        return {"queue", "storage"} if (self.name, self.way) == ("events.db", "empty") else set()


def damage_any(folder: Path, random: Random, *, databases: bool, only: Damage | None = None) -> Damage | None:
    """Damage one file. A database is open while the daemon runs, so it comes back damaged only after that."""
    for earlier in folder.glob("*.damaged-*"):  # Someone has tidied up.
        earlier.unlink()
    files = [path for path in sorted(folder.rglob("*")) if path.is_file() and not path.name.startswith(".")]
    files = [path for path in files if path.stat().st_size and (databases or ".db" not in path.name)]
    if not (files := [path for path in files if only is None or path.name == only.name]):
        return None
    path, way = random.choice(files), only.way if only else random.choice(WAYS)
    path.write_bytes(damaged(path.read_bytes(), way, random))
    return Damage(path.name, way)


def damaged(content: bytes, way: str, random: Random) -> bytes:
    """Return content that was damaged in one of `WAYS`. A bit is flipped where something is written, if it can be."""
    if way == "empty":
        return b""
    if way == "cut short":
        return content[: random.randrange(len(content))]
    at = max((random.randrange(len(content)) for _ in range(20)), key=lambda at: content[at] != 0)
    return content[:at] + bytes([content[at] ^ 1 << random.randrange(8)]) + content[at + 1 :]
