"""Files as other recorders write them, a large log, and importing, reviewing and exporting."""

import csv
import json
import sqlite3
import struct
import subprocess
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from itertools import product
from pathlib import Path

import numpy as np

from auricle.device.config.logger import LoggerSettings
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.logger.clip_files import Origin, clip_name, to_pcm
from auricle.device.modes.logger.index import edit_catalog, insert, label_id, read_catalog, station_id
from auricle.device.survey.catalog import Catalog
from auricle.device.survey.export import USUAL_FORMATS, write_export
from auricle.device.survey.filters import DetectionFilter
from auricle.device.survey.import_pools import run_here
from auricle.device.survey.importer import Importer
from auricle.device.survey.sources import ImportOptions
from auricle.device.survey.tables import LogExport
from auricle.device.survey.verdicts import judge, read_detections
from tests.cli import COMMAND, PATIENCE_S

MOTH = "AudioMoth 24F3190361DA3578"
RELEASED_INDEX = Path(__file__).parent / "device/modes/logger/version_1/logger.sql"


def chunk(kind, body):
    return struct.pack("<4sI", kind, len(body)) + body + bytes(len(body) % 2)


def recording(path, samples, *, rate=8000, before=b"", after=b""):
    """A WAV file of (samples,) or (samples, channels), with further chunks before and after its sound."""
    channels = samples.shape[1] if samples.ndim > 1 else 1
    layout = chunk(b"fmt ", struct.pack("<HHIIHH", 1, channels, rate, 2 * channels * rate, 2 * channels, 16))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(chunk(b"RIFF", b"WAVE" + layout + before + chunk(b"data", to_pcm(samples)) + after))
    return path


def audiomoth(when, comment=None):
    comment = comment or f"Recorded at {when} by {MOTH} at medium gain while battery was 4.5V."
    comment = comment.encode().ljust(384, b"\0")
    return chunk(b"LIST", b"INFO" + chunk(b"ICMT", comment) + chunk(b"IART", MOTH.encode().ljust(32, b"\0")))


def guano(**fields):
    lines = "".join(f"{key.replace('_', ' ')}: {value}\n" for key, value in fields.items())
    return chunk(b"guan", f"GUANO|Version: 1.0\n{lines}".encode())


def bext(day, clock, originator="Handheld H0"):
    return chunk(b"bext", struct.pack("<256x32s32x10s8s264x", originator.encode(), day.encode(), clock.encode()))


def left_out(samples):
    """The marker that an AudioMoth's trigger puts in the place of so many samples."""
    return np.array([(1 if samples // 256 >> bit & 1 else -1) / 32768 for bit in range(32)] + [0] * 224, np.float32)


def wamd(time, place="WGS84,33.5,S,70.25,W", *, place_field=6):
    entries = {0: b"\1\0", 1: b"SM4", 2: b"S4A02641", 5: time.encode(), place_field: place.encode()}
    return chunk(b"wamd", b"".join(struct.pack("<HI", kind, len(value)) + value for kind, value in entries.items()))


def large_log(state_dir, count, labels=("hum", "whistle"), *, first=1.75e9, every_s=120, size=34048):
    """An index as the first release wrote it, with many clips and their levels. Returns the clips' names."""
    rng = np.random.default_rng(0)
    names = [clip_name(first + every_s * number, number + 1) for number in range(count)]
    tags = zip((rng.zipf(1.5, count) - 1) % len(labels), rng.uniform(0.3, 1, count).round(3).tolist(), strict=True)
    clips = (
        (
            number + 1,
            first + every_s * number,
            every_s * number,
            names[number],
            json.dumps([[labels[tag], 0.5, 1.5, score]]),
        )
        for number, (tag, score) in enumerate(tags)
    )
    minutes = ((first + 60 * n, 60 * n, -50 + 9 * float(np.sin(n * np.pi / 720))) for n in range(count * every_s // 60))
    state_dir.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(state_dir / "logger.db")) as database, database:
        database.executescript(RELEASED_INDEX.read_text())
        for table in ("clips", "levels", "gaps", "notes"):
            database.execute(f"DELETE FROM {table}")
        columns = "id, wall, monotonic, name, marks, boot, clock, rate, trigger, state, seconds, bytes"
        values = f"?, ?, ?, ?, ?, 'old', 'synced', 8000, 'sound', 'kept', 2, {size}"
        database.executemany(f"INSERT INTO clips ({columns}) VALUES ({values})", clips)
        database.executemany(
            "INSERT INTO levels VALUES (NULL, ?, 'old', ?, 'synced', 60, ?, -20, -45, -60, NULL)", minutes
        )
    return names


def season_log(state_dir, labels, *, sites, days, hours, per_hour, channels=1, id_step=1, original=None):
    """A survey from 2025-04-03, with a file for each site, day and UTC hour, and a clip for each ten detections.

    Every file is `original`, if one is given. A few labels are common and most are rare, as with birds.
    """
    rng, first, number = np.random.default_rng(0), datetime(2025, 4, 3, tzinfo=UTC).timestamp(), 0
    with edit_catalog(state_dir) as index, index.transaction() as database:
        ids = np.array([label_id(database, label) for label in labels])
        for site, day, hour in product(range(sites), range(days), hours):
            boot, wall = f"{site:08x}{day:04}{hour:02}", first + 86400 * day + 3600 * hour
            source = {"boot": boot, "path": str(original or f"/{boot}.wav"), "recorder": MOTH, "site": f"Site {site}"}
            insert(database, "sources", source | {"wall": wall, "seconds": 3600, "rate": 8000})
            for channel in range(1, channels + 1):
                station = station_id(database, f"Site {site}", MOTH, channel, 51.8, -1.3)
                shared = f"{wall} + ?1, '{boot}', ?1, 'imported', {station}"
                columns = "wall, boot, monotonic, clock, station, seconds"
                query = f"INSERT INTO levels ({columns}, leq, further_channel) VALUES ({shared}, 60, ?2, {channel > 1})"
                database.executemany(query, [(60 * minute, -50 - hour / 3) for minute in range(60)])
                starts = np.sort(rng.integers(0, 2398, per_hour)) * 1.5
                tags = ids[(rng.zipf(1.4, per_hour) - 1) % len(labels)].tolist()
                scores, rows = rng.uniform(0.3, 1, per_hour).round(4).tolist(), []
                for at in range(0, per_hour, 10):
                    part = starts[at : at + 10].tolist()
                    values = f"{shared}, ?2, 8000, 'classifier', 'linked'"
                    query = f"INSERT INTO clips ({columns}, rate, trigger, state) VALUES ({values})"
                    clip = database.execute(query, (part[0], part[-1] + 3 - part[0])).lastrowid
                    for start, tag, score in zip(part, tags[at : at + 10], scores[at : at + 10], strict=True):
                        rows.append((number := number + id_step, clip, start - part[0], tag, score))
                database.executemany("INSERT INTO detections VALUES (?, ?, ?, 3, ?, ?, NULL)", rows)


def import_here(state, *files, options=None, **logger):
    """Import in this process. Returns the summary, with what was reported as its `troubles`."""
    settings, troubles = Settings(logger=LoggerSettings(**{"min_free_mb": 0} | logger)), []
    origin = Origin(latitude=settings.logger.latitude, longitude=settings.logger.longitude)
    importer = Importer(Setup(state, settings), ImportOptions(**{"origin": origin} | (options or {})), troubles.append)
    importer.run(files, run_here)
    importer.summary.troubles = list(filter(None, troubles))
    return importer.summary


@contextmanager
def catalog_of(state, zone=UTC, **typed):
    with read_catalog(state) as index:
        yield Catalog(index, zone, DetectionFilter.parse(typed))


def detections(state, **typed):
    """The detections that a filter passes, oldest first."""
    with catalog_of(state, **typed) as catalog:
        return list(map(catalog.detection, catalog.page("oldest", 100_000).ids))


def give(state, found, verdict, label="", note=""):
    """Give a verdict on some detections."""
    with edit_catalog(state) as index, index.transaction() as database:
        for each in found:
            judge(index, database, read_detections(index, "id", each.id)[0], verdict, label, note)


def exported(state, formats=USUAL_FORMATS, zone=UTC, **typed):
    """Export in this process, and return the folder."""
    (folder := state / "out").mkdir(exist_ok=True)
    with catalog_of(state, zone, **typed) as catalog:
        list(write_export(LogExport(catalog, state / "clips", folder), formats))
    return folder


def table(path, *columns):
    """An exported table's rows, as dictionaries or as tuples of some columns."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="," if path.suffix == ".csv" else "\t"))
    return [tuple(row[column] for column in columns) for row in rows] if columns else rows


class Review:
    """`auricle logger review` in the background. It must end cleanly when the `with` block does."""

    def __init__(self, state_dir, *options):
        command = [*COMMAND, "logger", "review", "--state-dir", state_dir, "--web", "0", *options]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.url = self._process.stdout.readline().split()[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._process:
            self._process.terminate()
            assert self._process.wait(PATIENCE_S) == 0
