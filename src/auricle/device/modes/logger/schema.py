"""Define the tables of `logger.db`, and bring an index of format 1 up to format 2.

A *station* is one microphone of one recorder at one place. A *detection* is a stretch of a clip and a class, with its
`start` counted from the clip's. A *review* is a verdict on a stretch of a recording and a species: it names no clip, so
it outlives an analysis. `blocks` is a cache of the survey's, which triggers empty wherever its rows change.
"""

import sqlite3

VERSION = 2
BLOCK_BITS = 13
"""A block holds the rows whose ids differ only in so many of their lowest bits."""
UNTAGGED = "sound"
"""The label of a clip in which no classifier named anything. It has no score."""

_WHEN = "id INTEGER PRIMARY KEY, wall REAL NOT NULL, boot TEXT NOT NULL, monotonic REAL NOT NULL, clock TEXT NOT NULL"
_FORMAT_1 = f"""
CREATE TABLE clips (
    {_WHEN}, rate INTEGER NOT NULL, trigger TEXT NOT NULL, state TEXT NOT NULL, name TEXT,
    seconds REAL NOT NULL DEFAULT 0, bytes INTEGER NOT NULL DEFAULT 0, peak_db REAL, marks TEXT NOT NULL DEFAULT '[]',
    low_hz REAL, high_hz REAL, repaired INTEGER NOT NULL DEFAULT 0, stale INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX clips_by_state ON clips (state);
CREATE TABLE levels ({_WHEN}, seconds REAL NOT NULL, leq REAL, peak REAL, l10 REAL, l90 REAL, calibration_db REAL);
CREATE TABLE gaps ({_WHEN}, seconds REAL, after_level INTEGER);
CREATE TABLE notes ({_WHEN}, seconds REAL NOT NULL, text TEXT NOT NULL, score REAL NOT NULL)
"""

# Format 1 gained `sources` and `detections` only at its first import or review, so either may be missing.
_SET_ASIDE = """
CREATE TABLE IF NOT EXISTS sources (
    boot TEXT PRIMARY KEY, path TEXT NOT NULL, recorder TEXT NOT NULL, site TEXT NOT NULL, latitude REAL,
    longitude REAL, wall REAL, time_from TEXT, seconds REAL, opening TEXT, cut_short INTEGER
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS sources_by_opening ON sources (opening);
CREATE INDEX IF NOT EXISTS clips_by_time ON clips (wall, state);
CREATE TABLE IF NOT EXISTS detections (clip, rank, label, score, verdict, PRIMARY KEY (clip, rank));
DROP TRIGGER IF EXISTS clip_added;
DROP TRIGGER IF EXISTS clip_tagged;
DROP TRIGGER IF EXISTS clip_removed;
ALTER TABLE detections RENAME TO old_tags
"""

_STATION = "ADD COLUMN station INTEGER NOT NULL DEFAULT 0"
_TABLES = f"""
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE stations (
    id INTEGER PRIMARY KEY, site TEXT NOT NULL, recorder TEXT NOT NULL, channel INTEGER NOT NULL,
    latitude REAL, longitude REAL
);
CREATE INDEX stations_by_site ON stations (site, recorder, latitude);
INSERT INTO stations VALUES (0, '', '', 1, NULL, NULL);
CREATE TABLE analyses (
    id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE, model TEXT NOT NULL, model_sha256 TEXT NOT NULL,
    settings TEXT NOT NULL, version TEXT NOT NULL, classes TEXT NOT NULL
);
CREATE TABLE labels (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL, model_sha256 TEXT NOT NULL, UNIQUE (name, model_sha256)
);
CREATE TABLE detections (
    id INTEGER PRIMARY KEY AUTOINCREMENT, clip INTEGER NOT NULL, start REAL NOT NULL, seconds REAL NOT NULL,
    tagged INTEGER NOT NULL, score REAL, review INTEGER
);
CREATE TABLE reviews (
    id INTEGER PRIMARY KEY, boot TEXT NOT NULL, channel INTEGER, offset_s REAL NOT NULL, seconds REAL NOT NULL,
    tagged INTEGER NOT NULL, verdict TEXT NOT NULL, renamed INTEGER, note TEXT NOT NULL DEFAULT ''
);
CREATE TABLE copies (key TEXT PRIMARY KEY, boot TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE blocks (kind TEXT NOT NULL, number INTEGER NOT NULL, content BLOB NOT NULL, PRIMARY KEY (kind, number));
ALTER TABLE clips {_STATION};
ALTER TABLE clips ADD COLUMN analysis INTEGER;
ALTER TABLE clips ADD COLUMN skipped_s REAL NOT NULL DEFAULT 0;
ALTER TABLE levels {_STATION};
ALTER TABLE levels ADD COLUMN listened_s REAL;
ALTER TABLE levels ADD COLUMN further_channel INTEGER NOT NULL DEFAULT 0;
ALTER TABLE gaps {_STATION};
ALTER TABLE notes {_STATION};
ALTER TABLE sources ADD COLUMN analysis INTEGER;
ALTER TABLE sources ADD COLUMN round INTEGER NOT NULL DEFAULT 0;
ALTER TABLE sources ADD COLUMN name TEXT;
ALTER TABLE sources ADD COLUMN location BLOB;
ALTER TABLE sources ADD COLUMN bytes INTEGER;
ALTER TABLE sources ADD COLUMN sha256 TEXT;
ALTER TABLE sources ADD COLUMN rate INTEGER;
ALTER TABLE sources ADD COLUMN skipped_s REAL NOT NULL DEFAULT 0
"""

_STATION_OF_SOURCE = """(
    SELECT stations.id FROM sources JOIN stations USING (site, recorder)
    WHERE sources.boot = old_row.boot AND stations.latitude IS sources.latitude
    AND stations.longitude IS sources.longitude
)"""
# Each tag becomes a detection over all its windows. Format 1 spliced channels, so its verdicts name none.
_CARRY_OVER = f"""
INSERT INTO stations (site, recorder, channel, latitude, longitude)
SELECT site, recorder, 1, latitude, longitude FROM sources
EXCEPT SELECT site, recorder, channel, latitude, longitude FROM stations;
UPDATE clips AS old_row SET station = coalesce({_STATION_OF_SOURCE}, 0) WHERE clock = 'imported';
UPDATE levels AS old_row SET station = coalesce({_STATION_OF_SOURCE}, 0) WHERE clock = 'imported';
CREATE TEMPORARY TABLE marks AS
SELECT clips.id AS clip, boot, monotonic, json_extract(value, '$[0]') AS name, json_extract(value, '$[1]') AS start,
    round(coalesce(json_extract(value, '$[2]'), seconds) - json_extract(value, '$[1]'), 4) AS seconds,
    json_extract(value, '$[3]') AS score, nullif(verdict, 'unreviewed') AS verdict,
    iif(verdict = 'renamed', label, NULL) AS renamed
FROM clips, json_each(iif(marks = '[]' OR NOT json_valid(marks), '[["{UNTAGGED}", 0, null, 1]]', marks))
LEFT JOIN old_tags ON old_tags.clip = clips.id AND rank = key
WHERE state != 'open' OR verdict != 'unreviewed' ORDER BY clips.id, key;
INSERT INTO labels (name, model_sha256)
SELECT name, '' FROM marks UNION SELECT renamed, '' FROM marks WHERE renamed IS NOT NULL;
INSERT INTO detections
SELECT marks.rowid, clip, start, seconds, labels.id, iif(name = '{UNTAGGED}', NULL, score),
    iif(verdict IS NULL, NULL, marks.rowid)
FROM marks JOIN labels USING (name) ORDER BY marks.rowid;
INSERT INTO reviews (id, boot, offset_s, seconds, tagged, verdict, renamed)
SELECT marks.rowid, boot, monotonic + start, seconds, labels.id, verdict, (SELECT id FROM labels WHERE name = renamed)
FROM marks JOIN labels USING (name) WHERE verdict IS NOT NULL;
DROP TABLE temp.marks;
DROP TABLE old_tags;
ALTER TABLE clips DROP COLUMN marks
"""

_INDEXES = """
CREATE INDEX clips_by_boot ON clips (boot, monotonic);
CREATE INDEX imported_levels ON levels (boot) WHERE clock = 'imported';
CREATE INDEX detections_by_clip ON detections (clip);
CREATE INDEX detections_by_review ON detections (review) WHERE review IS NOT NULL;
CREATE INDEX reviews_by_boot ON reviews (boot);
CREATE INDEX sources_by_name ON sources (name)
"""
_DETECTIONS_STALE = (
    f"DELETE FROM blocks WHERE kind = 'detections' AND number IN (SELECT id >> {BLOCK_BITS} FROM detections"
)
_TRIGGERS = [
    *(
        f"""CREATE TRIGGER {table}_{change} AFTER {change} ON {table}
        BEGIN DELETE FROM blocks WHERE kind = '{table}' AND number = {row}.id >> {BLOCK_BITS}; END"""
        for table in ("detections", "levels")
        for change, row in (("insert", "new"), ("update", "old"), ("delete", "old"))
    ),
    "CREATE TRIGGER clip_removed AFTER DELETE ON clips BEGIN DELETE FROM detections WHERE clip = old.id; END",
    f"CREATE TRIGGER clip_retimed AFTER UPDATE OF wall ON clips BEGIN {_DETECTIONS_STALE} WHERE clip = old.id); END",
    f"CREATE TRIGGER review_changed AFTER UPDATE ON reviews BEGIN {_DETECTIONS_STALE} WHERE review = old.id); END",
]
_UPGRADE = [*";".join((_SET_ASIDE, _TABLES, _CARRY_OVER, _INDEXES)).split(";"), *_TRIGGERS]
SCHEMA = ";".join((_FORMAT_1, *_UPGRADE))
"""A new index is made as an old one is upgraded, so the two cannot differ."""


def is_current(database: sqlite3.Connection) -> bool:
    return bool(database.execute("SELECT 1 FROM sqlite_master WHERE name = 'facts'").fetchone())


def upgrade(database: sqlite3.Connection) -> None:
    """Bring an index of format 1 up to date. It is one transaction, so a power cut leaves the old format whole.

    Each tag becomes one detection, with its verdict, and every hour that has levels counts as listened to.
    """
    if is_current(database):
        return
    with database:
        database.execute("BEGIN IMMEDIATE")
        if not is_current(database):  # Another process may have been quicker.
            for statement in _UPGRADE:
                database.execute(statement)
            database.execute(f"PRAGMA user_version = {VERSION}")
