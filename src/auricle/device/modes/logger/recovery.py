"""Putting clips right after the fact: cut short, missing from the index, or stamped by a wrong clock."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from auricle.device.modes.logger import guano
from auricle.device.modes.logger.card import is_as_written
from auricle.device.modes.logger.clip_files import HEADER_BYTES, SAMPLE_BYTES, seal_wav
from auricle.device.modes.logger.index import Index, Row, insert
from auricle.device.modes.logger.playback import NAME


def seal(folder: Path, clip: Row, fields: guano.Fields) -> Row:
    """Close a clip's file, however its writing ended, and return the columns that follow from it."""
    wav = folder / clip["name"]
    wav.with_name(f".{wav.stem}.partial").unlink(missing_ok=True)
    if wav.is_file() and wav.stat().st_size < HEADER_BYTES + SAMPLE_BYTES:
        wav.unlink()
    for path in (wav, wav.with_suffix(".flac")):
        if path.is_file() and (found := guano.read_fields(path)):
            seconds = seal_wav(path) / clip["rate"] if path is wav else float(found["Length"])
            guano.change_fields(path, fields | {"Length": f"{seconds:.3f}"})
            return {"state": "kept", "seconds": seconds, **file_columns(path)}
    return {"state": "missing"}


def file_columns(path: Path) -> Row:
    return {"name": f"{path.parent.name}/{path.name}", "bytes": path.stat().st_size}


def adopt(folder: Path, index: Index, device: str) -> None:
    """Fill a new index from the metadata of the clips that this device wrote, so that the quota counts them."""
    with index.transaction() as database:
        for day in sorted(folder.glob("????-??-??")):
            for path in sorted(day.iterdir()):
                ours = NAME.fullmatch(f"{day.name}/{path.name}") and path.is_file() and guano.read_fields(path)
                if ours and ours.get("Serial", "") == guano.one_line(device):
                    number = int(path.stem.rpartition("_")[2])
                    taken = database.execute("SELECT 1 FROM clips WHERE id = ?", (number,)).fetchone()
                    insert(
                        database, "clips", _from_fields(ours) | file_columns(path) | {"id": None if taken else number}
                    )


def restamp(folder: Path, index: Index, *, batch: int = 5) -> Iterator[None]:
    """Write corrected times into the clips' metadata, pausing after each few, since there may be a month of them."""
    query = f"SELECT * FROM clips WHERE id > ? AND stale AND state = 'kept' ORDER BY id LIMIT {batch}"
    after = 0
    while clips := index.reader().query(query, after):
        for clip in clips:
            if is_as_written(path := folder / clip["name"], clip["bytes"]):
                guano.change_fields(path, guano.time_fields(clip))
        with index.transaction() as database:
            database.executemany("UPDATE clips SET stale = 0 WHERE id = :id", clips)
        after = clips[-1]["id"]
        yield


def _from_fields(fields: guano.Fields) -> Row:
    return {
        "wall": datetime.fromisoformat(fields["Timestamp"]).timestamp(),
        "boot": fields["Auricle|Boot"],
        "monotonic": float(fields["Auricle|Monotonic"]),
        "clock": fields["Auricle|Clock"],
        "rate": int(fields["Samplerate"]),
        "trigger": fields["Auricle|Trigger"],
        "seconds": float(fields.get("Length", 0)),
        "state": "kept" if "Length" in fields else "open",
    }
