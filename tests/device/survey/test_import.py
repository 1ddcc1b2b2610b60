"""`auricle logger import`."""

import csv
import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import soundfile
from distributed import Client
from guano import GuanoFile

from auricle.device.modes.logger.index import read_index
from auricle.device.survey import importer
from tests.cli import COMMAND, PATIENCE_S, Running, auricle, until
from tests.field import NOON, Field, scene, tone_classifier
from tests.recorders import MOTH, audiomoth, import_here, recording
from tests.servers import Receiver, free_port
from tests.sounds import room, saved

TWO = scene(20, (5, 1, 400), (12, 2, 2000))


def run_import(state, *arguments, expect=0):
    done = auricle("logger", "import", "--json", "--state-dir", state, *arguments, expect=expect)
    return done.events[0], done.stderr


def rows(state, table):
    with read_index(state) as index:
        return index.query(f"SELECT * FROM {table}")


def everything(state):
    """The rows and the clips' bytes. Nothing else may be left among the clips."""
    files = {path.relative_to(state): path.read_bytes() for path in (state / "clips").rglob("*") if path.is_file()}
    return [rows(state, table) for table in ("clips", "levels", "sources", "detections")], files


def children(process):
    return [int(pid) for pid in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@pytest.fixture(scope="module")
def card(tmp_path_factory):
    """A folder of recordings, and the log that one process makes of it."""
    folder = tmp_path_factory.mktemp("card")
    for number in range(24):
        samples = np.tile(scene(20, (2 + number / 2, 1, 400 + 50 * number)), 12)
        recording(folder / "card" / f"20250614_{number:02}1500.WAV", samples)
    assert run_import(folder / "state", folder / "card")[0]["clips"] == 24 * 12
    return folder / "card", everything(folder / "state")


@pytest.fixture
def start(tmp_path):
    """Starts programs that are killed when the test ends."""
    with ExitStack() as stack:

        def started(*command):
            process = stack.enter_context(subprocess.Popen(list(map(str, command)), cwd=tmp_path))
            stack.callback(process.kill)
            return process

        yield started


def test_a_file_gives_the_clips_tags_and_levels_that_live_sound_would(tmp_path):
    settings = {"classifier": tone_classifier(tmp_path), "windows": ("12:00-13:00",), "timezone": "UTC"}
    samples = np.tile(TWO, 2)
    live = Field(tmp_path / "live", wall=NOON - 10, **settings).play(samples).stop()
    import_here(tmp_path / "state", recording(tmp_path / "20260501_115950.WAV", samples), **settings)
    for table, columns in (
        ("clips", ("wall", "seconds", "name", "bytes")),
        ("detections", ("clip", "start", "seconds", "tagged")),
        ("levels", ("wall", "seconds", "listened_s")),
    ):
        imported, heard = (
            [[row[name] for name in columns] for row in each]
            for each in (rows(tmp_path / "state", table), live.rows(table))
        )
        assert imported == heard != []
    levels = [[row["leq"] for row in each] for each in (rows(tmp_path / "state", "levels"), live.rows("levels"))]
    assert levels[0] == pytest.approx(levels[1], abs=0.11)


@pytest.mark.parametrize("kind", ["wav", "flac"])
def test_each_clip_keeps_its_source_offset_recorder_and_place(tmp_path, kind):
    (config := tmp_path / "a.toml").write_text(
        f"[logger]\nrate = 'native'\nformat = '{kind}'\nlatitude = 5\nlongitude = 6"
    )
    samples, comment = scene(20, (5, 1, 400), rate=48000), audiomoth("05:15:00 14/06/2025 (UTC+2)")
    source = recording(tmp_path / "=cmd|' x'!<b>.wav", samples, rate=48000, before=comment)
    before = source.read_bytes(), source.stat().st_mtime_ns
    run_import(tmp_path, source, "--config", config, "--site", "=Fen", "--recorder", "unused")
    auricle("logger", "export", tmp_path / "out", "--state-dir", tmp_path)
    with (tmp_path / "out/log.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert (row["source"], row["recorder"], row["site"], row["latitude"]) == (str(source), MOTH, "'=Fen", "5.0")
    offset_s, (sound, rate) = float(row["source_offset_s"]), soundfile.read(tmp_path / "clips" / row["clip"])
    assert row["utc"] == f"2025-06-14 03:15:0{offset_s:.3f}"
    assert np.allclose(sound, samples[round(offset_s * rate) :][: len(sound)], atol=0.02)
    assert (source.read_bytes(), source.stat().st_mtime_ns) == before
    if kind == "wav":
        fields = GuanoFile(str(tmp_path / "clips" / row["clip"]), strict=True)
        assert (fields["Original Filename"], fields["Serial"], fields["Loc Position"]) == (source.name, MOTH, (5, 6))
        assert float(fields["Auricle|Offset"]) == offset_s


def test_bad_files_are_named_and_the_rest_go_on(tmp_path):
    card = tmp_path / "card"
    recording(card / os.fsdecode(b"\xff_20250614_010000Z.wav"), TWO)
    os.truncate(recording(card / "20250614_020000.WAV", TWO), 160044)
    recording(card / "20250614_030000.WAV", TWO[:0])
    recording(card / "SM4A_20250615_041000.wav", TWO)
    for name, content in (("20250614_040000.WAV", b""), ("20250614_050000.WAV", b"%PDF" * 99), ("CONFIG.TXT", b"gain")):
        (card / name).write_bytes(content)
    summary, said = run_import(tmp_path / "state", card, tmp_path / "absent.wav", expect=1)
    assert [summary[key] for key in ("imported", "cut_short", "failed", "clips")] == [2, 1, 5, 3]
    for complaint in ("020000.WAV: cut short", "030000.WAV: there is no sound", "040000.WAV: the file is empty"):
        assert complaint in said
    assert all(name in said for name in ("050000.WAV: not", "CONFIG.TXT", "absent.wav", "--timezone"))


def test_a_card_imported_again_adds_nothing_even_from_another_place(tmp_path):
    recording(tmp_path / "card/SM4A_20250615_041000.wav", TWO)
    assert run_import(tmp_path, tmp_path / "card", "--timezone", "UTC+2")[0]["times_from"] == {
        "the name, taken as UTC+02:00": 1
    }
    before = everything(tmp_path)
    shutil.copytree(tmp_path / "card", tmp_path / "copy")
    assert run_import(tmp_path, tmp_path)[0]["already"] == 2
    assert everything(tmp_path) == before


def test_a_file_with_no_time_takes_one_from_an_option(tmp_path):
    first, second = saved(tmp_path / "a.flac", TWO), saved(tmp_path / "b.flac", TWO)
    assert "--start" in run_import(tmp_path, first, expect=1)[1]
    assert "one file" in auricle("logger", "import", first, second, "--start", "2025-06-14", expect=2).stderr
    run_import(tmp_path, first, "--start", "2026-05-01T14:00+02:00")
    os.utime(second, (NOON + 100, NOON + 100))
    run_import(tmp_path, second, "--file-times")
    assert sorted(source["wall"] - NOON for source in rows(tmp_path, "sources")) == [0, 80]


def test_the_quota_stops_an_import_and_nothing_is_dropped_for_it(tmp_path):
    (config := tmp_path / "a.toml").write_text("[logger]\nquota_mb = 0.15\nwhen_full = 'drop_oldest'")
    files = [recording(tmp_path / f"20250614_0{hour}0000.WAV", TWO) for hour in (1, 2)]
    summary, said = run_import(tmp_path / "state", *files, "--config", config, expect=1)
    assert (summary["imported"], summary["left"], len(everything(tmp_path / "state")[1])) == (1, 1, summary["clips"])
    assert "quota of 0.15 MB" in said
    assert run_import(tmp_path / "state", *files)[0]["imported"] == 1


@pytest.mark.parametrize("jobs", [1, 2])
def test_it_resumes_after_kill_9_and_leaves_no_worker(tmp_path, card, start, jobs):
    process = start(*COMMAND, "logger", "import", card[0], "--state-dir", tmp_path, "--jobs", jobs)
    until(lambda: rows(tmp_path, "sources"))
    process.send_signal(signal.SIGSTOP)
    assert "another import" in run_import(tmp_path, card[0], expect=1)[1]
    workers = children(process)
    process.kill()
    until(lambda: not any(map(is_running, [process.pid, *workers])))
    assert 0 < run_import(tmp_path, card[0])[0]["already"] < 24
    assert everything(tmp_path) == card[1]


def test_clips_that_were_indexed_but_not_yet_moved_arrive_with_the_next_import(tmp_path, monkeypatch):
    source = recording(tmp_path / "20250614_020000.WAV", TWO)
    with monkeypatch.context() as killed, pytest.raises(SystemExit):
        killed.setattr(importer.Importer, "_move_clips", lambda *_: sys.exit())
        import_here(tmp_path / "stopped", source)
    for state in ("stopped", "whole"):
        import_here(tmp_path / state, source)
    assert everything(tmp_path / "stopped") == everything(tmp_path / "whole")


def test_local_workers_give_the_same_log_though_one_is_killed(tmp_path, card, start):
    process = start(*COMMAND, "logger", "import", card[0], "--state-dir", tmp_path, "--jobs", 2)
    os.kill(until(lambda: children(process))[0], signal.SIGKILL)
    assert process.wait(200) == 0
    assert everything(tmp_path) == card[1]


def test_a_dask_cluster_gives_the_same_log_though_a_worker_is_killed(tmp_path, card, start):
    port, state = free_port(), tmp_path / "state"
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    start(sys.executable, "-m", "distributed.cli.dask_scheduler", "--port", port, *local)
    worker = (sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads", 1, "--no-nanny", *local)
    doomed, _ = start(*worker), start(*worker)
    with Client(address, timeout=PATIENCE_S) as client:
        client.wait_for_workers(2, PATIENCE_S)
        process = start(*COMMAND, "logger", "import", card[0], "--state-dir", state, "--scheduler", address)
        until(lambda: rows(state, "sources") and all(client.processing().values()), "work on both workers")
    doomed.kill()
    assert process.wait(200) == 0
    assert everything(state) == card[1]


def test_it_works_beside_a_daemon_and_sends_no_alert(tmp_path, card):
    with Receiver() as home:
        options = ("--mode", "logger", "--web", "off", "--state-dir", tmp_path, "--notify", home.url)
        with Running(*options, "--input", "-") as daemon:
            daemon.play(TWO)
            daemon.event("sound")
            with subprocess.Popen([*COMMAND, "logger", "import", card[0], "--state-dir", tmp_path]) as process:
                played = 1
                while process.poll() is None:
                    daemon.play(TWO)
                    played += 1
            assert process.returncode == daemon.wait() == 0
        assert {event["type"] for event in home.taken} == {"sound"}
    clips = rows(tmp_path, "clips")
    assert len(daemon.events) == 2 * played == len(clips) - 24 * 12
    assert all((tmp_path / "clips" / clip["name"]).stat().st_size == clip["bytes"] for clip in clips)


def test_in_a_groups_state_directory_the_group_can_write_what_is_imported(tmp_path):
    tmp_path.chmod(0o2770)
    run_import(tmp_path, recording(tmp_path / "20250614_020000.WAV", TWO))
    assert all(path.stat().st_mode & 0o020 for path in (tmp_path / "clips", *tmp_path.glob("clips/**/*")))


def test_the_daemon_counts_imported_clips_and_its_gaps_ignore_them(tmp_path):
    field = Field(tmp_path, quota_mb=0.15).play(room(5))
    import_here(tmp_path, recording(tmp_path / "20250614_020000.WAV", TWO))
    assert field.play(TWO).stop().troubles[0] == ("fault", "clips")
    import_here(tmp_path, recording(tmp_path / "20250614_030000.WAV", TWO))
    Field(tmp_path, wall=NOON + 125, boot="second").play(room(1)).stop()
    auricle("logger", "export", tmp_path / "out", "--state-dir", tmp_path)
    with (tmp_path / "out/log.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["seconds"]) for row in csv.DictReader(file) if row["kind"] == "gap"] == [100]


def test_imported_clips_are_found_again_if_the_index_is_damaged(tmp_path):
    source = recording(tmp_path / "a.wav", TWO, before=audiomoth("05:15:00 14/06/2025 (UTC)"))
    import_here(tmp_path, source)
    (tmp_path / "logger.db").write_bytes(b"rubbish" * 1000)
    Field(tmp_path).play(room(1)).stop()
    import_here(tmp_path, source)
    assert [datetime.fromtimestamp(clip["wall"], UTC).second for clip in rows(tmp_path, "clips")] == [4, 11]
    assert [(each["path"], each["recorder"]) for each in rows(tmp_path, "sources")] == [(str(source), MOTH)]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [(("--timezone", "Mars"), "not a time zone"), (("--start", "dawn"), "not a time"), (("--timezone", "+99"), "zone")],
)
def test_a_wrong_option_is_refused(tmp_path, options, complaint):
    assert complaint in auricle("logger", "import", tmp_path, *options, expect=2).stderr
