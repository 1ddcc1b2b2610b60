"""Record what made each fitted file of the package, in `lexicon/models/manifest.json`.

An entry has the file's hash, the command and seed that made it, and the hashes of its inputs: the other fitted files
that it rests on, and the index of each folder of recordings. A test fails once an input has changed under it.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from auricle.common.files import write_atomically
from auricle.lexicon.runtime import MODELS
from training.data.corpus import DATA

LEXICON = MODELS.parent
MANIFEST = "manifest.json"


def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def entries(lexicon: Path = LEXICON) -> dict[str, dict]:
    """Read the manifest. Files are named by their paths within `lexicon`."""
    return json.loads((lexicon / MODELS.name / MANIFEST).read_bytes())


def record(
    path: Path,
    command: str,
    *,
    seed: int | None = None,
    rests_on: Iterable[Path] = (),
    recordings: Iterable[str] = (),
    note: str = "",
) -> None:
    """Enter a file that has just been written. One outside the package is a trial, and is not entered."""
    if not path.is_relative_to(LEXICON):
        return
    entry = {"sha256": digest(path), "command": command, "seed": seed}
    entry["rests_on"] = {each.relative_to(LEXICON).as_posix(): digest(each) for each in rests_on}
    entry["recordings"] = {folder: digest(DATA / folder / "index.csv") for folder in sorted(recordings)}
    known = entries() | {path.relative_to(LEXICON).as_posix(): entry | ({"note": note} if note else {})}
    write_atomically(MODELS / MANIFEST, f"{json.dumps(dict(sorted(known.items())), indent=1)}\n".encode(), mode=0o644)


def stale(lexicon: Path = LEXICON) -> list[str]:
    """Describe each file that has changed since it was entered, and each whose inputs have."""
    found = []
    for name, entry in entries(lexicon).items():
        if digest(lexicon / name) != entry["sha256"]:
            found.append(f"{name} is not the file that `{entry['command']}` made")
        changed = (source for source, then in entry["rests_on"].items() if digest(lexicon / source) != then)
        found += [f"{source} has changed under {name}: refit that" for source in changed]
    return found
