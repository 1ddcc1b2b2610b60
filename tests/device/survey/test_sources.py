"""When, where and by what another recorder's file was made."""

import os
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from auricle.common.errors import AuricleError
from auricle.device.modes.logger.clip_files import Origin
from auricle.device.survey.metadata import MAX_CHUNKS, MAX_METADATA_BYTES
from auricle.device.survey.sources import ImportOptions, inspect_source
from tests.recorders import MOTH, audiomoth, bext, chunk, guano, recording, wamd
from tests.sounds import room

OSLO = ImportOptions(ZoneInfo("Europe/Oslo"))
PIECE = audiomoth("", "Expanded from 20250614_030000T.WAV as file 2 of 3.")


def source(folder, name, extra=b"", defaults=None):
    return inspect_source(recording(folder / name, room(0.1), after=extra), ImportOptions(origin=defaults or Origin()))


@pytest.mark.parametrize(
    ("name", "extra", "utc"),
    [
        ("20250614_031500.WAV", b"", "03:15:00"),
        ("24F3190361DA3578_20250614_031500.WAV", b"", "03:15:00"),
        ("684CE934.WAV", b"", "03:15:00"),
        ("SM4A_20250614_041000.wav", b"", "02:10:00"),
        ("SM301297_0+1_20250614$041000.wav", b"", "02:10:00"),
        ("S4A12345678_20250614_041000.wav", b"", "02:10:00"),
        ("20250614_041000_Dawn [-1.4763 178.8986].wav", b"", "02:10:00"),
        ("20250614T041000.250+1000_REC.wav", b"", "-18:10:00.250"),
        ("Swift01_20250614_041000(-0400).wav", b"", "08:10:00"),
        ("Swift01_20250614_041000-0400.wav", b"", "08:10:00"),
        ("20250614T041000Z_000123.wav", b"", "04:10:00"),
        ("2025-06-14-04-10-00-UTC.wav", b"", "04:10:00"),
        ("2025-06-14 04-10-00.wav", b"", "02:10:00"),
        ("2025-06-14-birdnet-04:10:00.wav", b"", "02:10:00"),
        ("20250614041000-0001.wav", b"", "02:10:00"),
        ("20250614_051500.WAV", audiomoth("05:15:00 14/06/2025 (UTC+2)"), "03:15:00"),
        ("renamed.wav", audiomoth("05:15:00 14/06/2025 (UTC-3:30)"), "08:45:00"),
        ("renamed.wav", audiomoth("05:15:00 14/06/2025 (UTC)"), "05:15:00"),
        ("renamed.wav", audiomoth("05:15:00 14/06/2025"), "05:15:00"),
        ("SM4A_20250614_041000.wav", wamd("2025-06-14 04:10:00-05:00"), "09:10:00"),
        ("20200101_000000.WAV", guano(Timestamp="2025-06-14T04:10:00.5+05:45"), "-22:25:00.500"),
        ("a.wav", guano(Timestamp="2025-06-14 04:10:00-4:00"), "08:10:00"),
        ("a.wav", guano(Timestamp="2025-06-14T04:10:00"), "02:10:00"),
        ("a.wav", guano(Timestamp="2025-06-14T04:10:00") + audiomoth("04:10:00 14/06/2025 (UTC+1)"), "03:10:00"),
        ("20250614_031500.WAV", guano(Timestamp="yesterday"), "03:15:00"),
        ("20250614_031500T.WAV", b"", "03:15:00"),
        ("POND_20250614_031500.WAV", PIECE, "03:15:00"),
        ("20250614_031500_250.WAV", PIECE, "03:15:00.250"),
        ("My pond_20250614_031500_SYNC.WAV", PIECE, "03:15:00"),
        ("TAKE0007.WAV", bext("2025-06-14", "04:10:00"), "02:10:00"),
        ("250614_002.WAV", bext("2025:06:14", "04.10.00"), "02:10:00"),
        ("20250614_031500Z.wav", bext("2026-01-01", "12:00:00"), "03:15:00"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_recorders_convention_gives_the_time(tmp_path, name, extra, utc):
    """A time that begins with a minus is on the day before."""
    expected = datetime.fromisoformat(f"2025-06-{13 if utc[0] == '-' else 14}T{utc.lstrip('-')}Z")
    assert datetime.fromtimestamp(source(tmp_path, name, extra).start(OSLO)[0], UTC) == expected


@pytest.mark.parametrize(
    ("name", "options", "complaint"),
    [
        ("wood.wav", OSLO, "--start"),
        ("20251314_031500.WAV", OSLO, "--start"),
        ("19700101_000500.WAV", OSLO, "clock was not set"),
        ("SM4A_20250615_041000.wav", ImportOptions(), "--timezone"),
        ("SM4A_20251026_023000.wav", OSLO, "clocks changed"),
        ("SM4A_20250330_023000.wav", OSLO, "clocks changed"),
        ("SM4A_20250615_041000.w4v", OSLO, "Kaleidoscope"),
    ],
)
def test_a_time_that_cannot_be_known_is_not_guessed(tmp_path, name, options, complaint):
    with pytest.raises(AuricleError, match=complaint):
        source(tmp_path, name).start(options)


@pytest.mark.parametrize(
    ("name", "extra", "origin"),
    [
        ("a.wav", audiomoth("05:15:00 14/06/2025 (UTC)"), Origin(MOTH, "Home", 1, 2)),
        ("a.wav", wamd("2025-06-14 04:10:00"), Origin("SM4 S4A02641", "Home", -33.5, -70.25)),
        ("a.wav", wamd("", "WGS84, 5.5,N, 6.5,E", place_field=0x14), Origin("SM4 S4A02641", "Home", 5.5, 6.5)),
        ("a.wav", bext("2025-06-14", "04:10:00"), Origin("Handheld H0", "Home", 1, 2)),
        ("a.wav", guano(Model="M", Serial="7", Site_Name="Fen", Loc_Position="5 -6"), Origin("M 7", "Fen", 5, -6)),
        ("a.wav", guano(Loc_Position="nan 999"), Origin("", "Home", 1, 2)),
        ("POND-2_0+1_20250614_041000.wav", b"", Origin("POND-2", "Home", 1, 2)),
        ("POND__1__20250614_041000.wav", b"", Origin("POND", "Home", 1, 2)),
        ("20250614_041000_Dawn [-1.4763 178.8986].wav", b"", Origin("", "Home", -1.4763, 178.8986)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_recorder_and_the_place_are_the_files_own_or_else_the_users(tmp_path, name, extra, origin):
    assert source(tmp_path, name, extra, Origin("", "Home", 1, 2)).origin == origin


@pytest.mark.parametrize(
    ("given", "path", "site"),
    [
        ("season", "season/north/a.wav", "north"),
        ("season", "season/north/card 2/a.wav", "north"),
        ("season", "season/2025/south/20250614/a.wav", "south"),
        ("season/north", "season/north/20250614/a.wav", "north"),
        ("season/north/Data", "season/north/Data/a.wav", "north"),
        ("elsewhere", "season/north/a.wav", "north"),
    ],
)
def test_a_site_that_nothing_else_names_is_its_folders(tmp_path, given, path, site):
    file = recording(tmp_path / path, room(0.1))
    assert inspect_source(file, ImportOptions(roots=(tmp_path / given,))).origin.site == site


def test_folders_can_overrule_a_site_in_the_metadata(tmp_path):
    file = recording(tmp_path / "north/a.wav", room(0.1), after=guano(Site_Name="Last year's"))
    assert inspect_source(file, ImportOptions()).origin.site == "Last year's"
    assert inspect_source(file, ImportOptions(site_folders=True)).origin.site == "north"


def test_a_copy_is_the_same_file_and_the_same_sound_at_another_time_is_not(tmp_path):
    first, copy, later = (
        source(tmp_path, f"{name}.WAV") for name in ("a/20250614_031500", "b/20250614_031500", "20250614_031600")
    )
    assert first.key == copy.key != later.key


@pytest.mark.parametrize(
    "extra",
    [
        chunk(b"junk", b"") * MAX_CHUNKS + guano(Serial="far"),
        chunk(b"guan", b"\n" * MAX_METADATA_BYTES + b"Serial: far"),
    ],
    ids=["chunks", "bytes"],
)
def test_metadata_past_the_limits_are_not_read(tmp_path, extra):
    assert source(tmp_path, "a.wav", extra).origin.recorder == ""


def test_a_pipe_is_refused_and_not_waited_on(tmp_path):
    os.mkfifo(tmp_path / "a.wav")
    with pytest.raises(AuricleError, match="not a regular file"):
        inspect_source(tmp_path / "a.wav", ImportOptions())


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from([b"guan", b"wamd", b"LIST", b"fmt ", b"bext"]), st.binary(max_size=60))
def test_damaged_metadata_leave_the_name_to_tell_the_time(tmp_path, kind, body):
    assert source(tmp_path, "20250614_031500.WAV", chunk(kind, body)).start(OSLO)[0] == 1749870900
