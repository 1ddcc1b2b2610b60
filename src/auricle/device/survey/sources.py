"""Find out when, where and by what another recorder's file was made, from its metadata or its name.

A file is known by its stated time, its size and 16 samples of its bytes, so a copy of a card adds nothing.
"""

import hashlib
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from io import BufferedReader
from pathlib import Path

from auricle.common.errors import AuricleError
from auricle.common.files import naming_file
from auricle.device.modes.logger.clip_files import Origin, one_line
from auricle.device.survey.metadata import Metadata, read_metadata

FILE_DATE, GIVEN_START = "the file's date, taken as its end", "--start"
_AUDIOMOTH_BASIS = "AudioMoth's name"
_AUDIOMOTH_HEADER_BYTES = 488
YEARS = range(1990, 2100)
"""A time outside these comes from a clock that was never set."""
_SAMPLES, _SAMPLE_BYTES = 16, 1 << 14

_OFFSET = r"(?P<offset>Z|[+-]\d\d?(?:: ?\d\d?|\d\d)?)"
_TIMESTAMP = re.compile(rf"(\d{{4}})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)([.,]\d+)? ?{_OFFSET}?", re.ASCII)
_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?:[-_T$ ]| at |-birdnet-)?(\d\d)[-_.:h]?(\d\d)[-_.:m]?(\d\d)"
    r"(\.\d{3,6})?(?:[-_ ]?(?P<utc>Z|UTC)(?![A-Za-z]))?(?:\(?(?P<offset>[+-](?:0\d|1[0-4]):?(?:00|30|45)))?(?!\d)",
    re.ASCII,
)
_PLACE_IN_NAME = re.compile(r"[\[_]([+-]?\d\d?\.\d+)(?: |(?=[+-]))([+-]?\d{1,3}\.\d+)", re.ASCII)
_AUDIOMOTH_NAME = re.compile(r"(?:([0-9A-F]{16})_)?\d{8}_\d{6}T?", re.ASCII)
_TRIGGERED_NAME = re.compile(r"\d{6}T(?![A-Za-z0-9])", re.ASCII)
_MILLISECONDS = re.compile(r"\d{8}_\d{6}_(\d{3})(?!\d)", re.ASCII)
_BEXT_TIME = re.compile(r"(\d{4})\D(\d\d)\D(\d\d) (\d\d)\D(\d\d)\D(\d\d)()", re.ASCII)
_RECORDERS_FOLDER = re.compile(r"data\d?|dcim|audio|wav|(?:19|20)\d\d(?:[-_]?\d\d){0,2}", re.ASCII | re.IGNORECASE)
_AUDIOMOTH_HEX_NAME = re.compile(r"[5-7][0-9A-F]{7}", re.ASCII)
_AUDIOMOTH_COMMENT = re.compile(
    rf"Recorded at (\d\d):(\d\d):(\d\d)(\.\d+)? (\d\d)/(\d\d)/(\d{{4}})(?: \(UTC{_OFFSET}?\))?", re.ASCII
)


@dataclass(frozen=True)
class ImportOptions:
    """What the user says of files that do not say it themselves, and how they are to be imported."""

    local_zone: tzinfo | None = None
    audiomoth_zone: tzinfo = UTC
    start: datetime | None = None
    use_file_times: bool = False
    origin: Origin = field(default_factory=Origin)
    roots: tuple[Path, ...] = ()
    """The folders that were named, from which sites may be."""
    site_folders: bool = False
    """Name each site after its folder, whatever else names it."""
    again: bool = False
    copy: bool = True
    restated: frozenset[str] = frozenset()
    """Which of `time`, `site` and `recorder` an option gives. The others stay as they were under `again`."""


@dataclass(frozen=True)
class SourceFile:
    """A file to import. `key` is the same for every copy of it, and `opening` even for one that was cut short."""

    path: Path
    size: int
    key: str
    sampled_key: str
    """What index format 1 knew it by."""
    opening: str
    opens_in_silence: bool
    origin: Origin
    own_place: bool
    stated: datetime | None
    """The start as the file gives it, with no offset if it gives none."""
    time_from: str
    missing_s: float
    """How much sound its header promises that is not there."""
    marker_phase: int | None
    """Of an AudioMoth's file, which may have had its quiet left out: how many samples long its header is."""

    def start(self, options: ImportOptions) -> tuple[float, str]:
        """Return its Unix time and how that is known, or raise AuricleError with the option that would tell."""
        stated, basis = (options.start, GIVEN_START) if options.start else (self.stated, self.time_from)
        if stated is None:
            cause = "its recorder's clock was not set" if basis else "neither its metadata nor its name gives its time"
            raise AuricleError(f"{self.path}: {cause}; give --start TIME for one file, or --file-times")
        if stated.tzinfo:
            return stated.timestamp(), basis
        zone = options.audiomoth_zone if basis == _AUDIOMOTH_BASIS else options.local_zone
        if zone is None:
            raise AuricleError(
                f"{self.path}: its time, {stated}, is local, and it does not say where; "
                "give the recorder's --timezone, such as Europe/Oslo or UTC+2, or set logger.timezone"
            )
        first, second = (stated.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
        if first != second:
            raise AuricleError(
                f"{self.path}: in {zone} the clocks changed at {stated}; give the recorder's own offset, such as UTC+1"
            )
        return first, f"{basis}, taken as {zone}"


def inspect_source(path: Path, options: ImportOptions) -> SourceFile:
    """Read what a file says of itself, or raise AuricleError if it cannot be imported as it is."""
    if not path.is_file():
        raise AuricleError(f"{path}: {'not a regular file' if path.exists() else 'there is no such file'}")
    if path.suffix.lower() in (".wac", ".w4v"):
        raise AuricleError(f"{path}: Wildlife Acoustics' own compression; convert it to WAV with Kaleidoscope")
    with naming_file(path), path.open("rb") as file:
        if not (size := os.fstat(file.fileno()).st_size):
            raise AuricleError(f"{path}: the file is empty")
        found = read_metadata(file, size)
        if {found.guano.get("TE", "1"), found.wamd.get("expansion", "1")} - {"1", "1.0"}:
            raise AuricleError(f"{path}: it is time-expanded, so its sound is not at its own pace")
        stated, time_from = _stated_time(found, path.stem)
        # Another card may hold the same sound, such as silence, so the time is part of what a file is.
        opening, sampled_key, key = _fingerprints(file, size, found, stated.isoformat() if stated else path.name)
        silent = _is_silent(os.pread(file.fileno(), _SAMPLE_BYTES, found.sound_at))
    stated, time_from = _refined_time(found, path.stem, stated, time_from)
    marker_phase = None
    if _TRIGGERED_NAME.search(path.stem) or (found.names_audiomoth and found.sound_at):
        marker_phase = (found.sound_at or _AUDIOMOTH_HEADER_BYTES) // 2
    origin, own_place = _origin(found, path, options)
    return SourceFile(
        *(path, size, key, sampled_key, opening, silent),
        *(origin, own_place, stated, time_from, found.missing_s, marker_phase),
    )


def _fingerprints(file: BufferedReader, size: int, found: Metadata, when: str) -> tuple[str, str, str]:
    """Hash a file's opening, then samples of all of it, and then every byte if the samples may be only silence.

    Stored logs hold these, so what goes into them must never change.
    """
    digest = hashlib.sha256(os.fsencode(when))
    digest.update(os.pread(file.fileno(), _SAMPLE_BYTES, found.sound_at))
    opening, telling = digest.hexdigest()[:20], True
    digest.update(b"%d" % size)
    for step in range(_SAMPLES):
        sample = os.pread(file.fileno(), _SAMPLE_BYTES, max(0, size - _SAMPLE_BYTES) * step // (_SAMPLES - 1))
        digest.update(sample)
        telling &= not _is_silent(sample)
    sampled = digest.hexdigest()[:20]
    if not telling:
        file.seek(0)
        digest.update(hashlib.file_digest(file, "sha256").digest())
    return opening, sampled, digest.hexdigest()[:20]


def _is_silent(sample: bytes) -> bool:
    """Tell whether some bytes are nearly all digital silence, which is 128 in files of 8 bits."""
    return max(sample.count(0), sample.count(128)) > 0.95 * len(sample)


def folder_site(path: Path, roots: Sequence[Path]) -> str:
    """Name a site after the first folder inside the one that was given, or else after that one.

    Folders that a recorder makes, such as `Data` or `20250614`, are passed over.
    """
    root = next((root for root in roots if root in path.parents), path.parent)
    names = (*path.parent.relative_to(root).parts, *reversed(Path(os.path.normpath(root)).parts[1:]))
    return next((name for name in names if not _RECORDERS_FOLDER.fullmatch(name)), "")


def parse_offset(text: str) -> timezone:
    """Read `Z`, `+2`, `-0330` or `+05:45`, or raise ValueError."""
    if text == "Z":
        return UTC
    if not (match := re.fullmatch(r"([+-])(\d\d?)(?:: ?(\d\d?)|(\d\d))?", text, re.ASCII)):
        raise ValueError(text)
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or match[4] or 0))
    return timezone(-offset if match[1] == "-" else offset)


def _stated_time(found: Metadata, stem: str) -> tuple[datetime | None, str]:
    """Return the best time that a file states, and its basis. One with an offset goes before one without."""
    times: list[tuple[datetime | None, str]] = []
    for basis, text in (("GUANO", found.guano.get("Timestamp")), ("Song Meter's metadata", found.wamd.get("time"))):
        if match := _TIMESTAMP.fullmatch(text or ""):
            times.append((_moment(match.groups()[:7], match["offset"]), basis))
    if match := _AUDIOMOTH_COMMENT.search(found.info):  # The first firmware named no zone, and knew only UTC.
        times.append((_moment(match.group(7, 6, 5, 1, 2, 3, 4), match["offset"] or "Z"), "AudioMoth's comment"))
    if _AUDIOMOTH_HEX_NAME.fullmatch(stem):
        times.append((datetime.fromtimestamp(int(stem, 16), UTC), _AUDIOMOTH_BASIS))
    elif match := _IN_NAME.search(stem):
        basis = _AUDIOMOTH_BASIS if _AUDIOMOTH_NAME.fullmatch(stem) else "the name"
        times.append((_moment(match.groups()[:7], match["offset"] or (match["utc"] and "Z")), basis))
    if valid := [(moment, basis) for moment, basis in times if moment and moment.year in YEARS]:
        return next((each for each in valid if each[0].tzinfo), valid[0])
    return None, next((basis for moment, basis in times if moment), "")


def _refined_time(found: Metadata, stem: str, stated: datetime | None, basis: str) -> tuple[datetime | None, str]:
    """Add what is no part of a file's key: the names of AudioMoth's pieces, and Broadcast Wave's time."""
    if stated and basis == "the name" and found.names_audiomoth:
        milliseconds = int(match[1]) if (match := _MILLISECONDS.search(stem)) else 0
        return stated + timedelta(milliseconds=milliseconds), _AUDIOMOTH_BASIS
    # An editor writes the day of its export here, so any other time goes first.
    if stated is None and (match := _BEXT_TIME.fullmatch(f"{found.bext.get('date')} {found.bext.get('time')}")):
        moment = _moment(match.groups(), None)
        if moment:
            return moment if moment.year in YEARS else None, "Broadcast Wave's metadata"
    return stated, basis


def _moment(parts: tuple[str, ...], offset: str | None) -> datetime | None:
    """Make a time of a year, month, day, hour, minute, second and fraction, or None if there is no such time."""
    with suppress(ValueError, OverflowError):
        year, month, day, hour, minute, second = map(int, parts[:6])
        fraction = timedelta(seconds=float(f"0.{(parts[6] or '.')[1:7]}0"))
        return (
            datetime(year, month, day, hour, minute, second, tzinfo=parse_offset(offset) if offset else None) + fraction
        )
    return None


def _origin(found: Metadata, path: Path, options: ImportOptions) -> tuple[Origin, bool]:
    """Return the recorder, site and place, and whether the place is the file's own."""
    guano, wamd, stem, defaults = found.guano, found.wamd, path.stem, options.origin
    audiomoth = re.search(r"AudioMoth [0-9A-F]{16}", found.info)
    model = guano.get("Model", "")
    stated = (
        guano.get("Serial") and f"{model} {guano['Serial']}",
        audiomoth and audiomoth[0],
        wamd.get("serial") and f"{wamd.get('model', '')} {wamd['serial']}",
    )
    named, dated = _AUDIOMOTH_NAME.fullmatch(stem), _IN_NAME.search(stem)
    if named or _AUDIOMOTH_HEX_NAME.fullmatch(stem):
        by_name = f"AudioMoth {(named and named[1]) or ''}"
    else:  # A Song Meter or a Swift begins the name with its own, and may add the channels.
        by_name = re.sub(r"_(0\+1|_[01]_)$", "", stem[: dated.start()].removesuffix("_")).strip("_- ") if dated else ""
    recorder = next(filter(None, (*stated, defaults.recorder, by_name, model, found.bext.get("originator"))), "")
    in_name = _PLACE_IN_NAME.search(stem)
    places = (
        guano.get("Loc Position", ""),
        *(wamd.get(name, "").partition(",")[2] for name in ("place", "last_place")),
        " ".join(in_name.groups()) if in_name else "",
    )
    place = next(filter(None, map(_place, places)), None)
    site = ("" if options.site_folders else guano.get("Site Name") or defaults.site) or folder_site(path, options.roots)
    return Origin(one_line(recorder), one_line(site), *place or (defaults.latitude, defaults.longitude)), bool(place)


def _place(text: str) -> tuple[float, float] | None:
    """Read `51.5 -1.3` or `51.5,N,1.3,W`. A recorder that has no position writes zeros."""
    words = text[:100].replace(",", " ").split()
    with suppress(ValueError, IndexError):
        if words[1] in ("N", "S"):
            latitude = float(words[0]) * (-1 if words[1] == "S" else 1)
            longitude = float(words[2]) * (-1 if words[3] == "W" else 1)
        else:
            latitude, longitude = float(words[0]), float(words[1])
        if abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude):
            return latitude, longitude
    return None
