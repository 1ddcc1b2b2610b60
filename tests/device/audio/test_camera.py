import os
import subprocess
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest

from auricle.device.audio import camera
from auricle.device.audio.camera import Camera, CameraError
from auricle.device.config.schema import AudioSettings
from auricle.dsp import RATE
from tests.cameras import HttpCamera, RtspCamera, UdpCamera, behind_tls, needs_rtsp_server, paced, refusing_address
from tests.cli import Running, auricle, child_processes, until
from tests.needs import needs_data, needs_program
from tests.servers import make_certificate
from tests.sounds import crying, room, saved, tone
from tests.spoken import needs_espeak, spoken
from training.data.corpus import clips

pytestmark = needs_program("ffmpeg")


@pytest.fixture(autouse=True)
def _patient_on_a_busy_machine(monkeypatch):
    monkeypatch.setattr(camera, "OPEN_S", 60)
    monkeypatch.setattr(camera, "STALL_S", 30)


@pytest.fixture(scope="module")
def rtsp(tmp_path_factory):
    with RtspCamera(saved(tmp_path_factory.mktemp("camera") / "tone.wav", tone(120))) as server:
        yield server.start()


def opened(url):
    return Camera(AudioSettings(url), block_s=0.1).open()


@contextmanager
def listening(url):
    with closing(Camera(AudioSettings(url), block_s=0.1, retry_s=(0.01, 0.02))) as source:
        source.start()
        yield source


def assert_gives_the_tone(url):
    with opened(url) as stream:
        blocks = stream.blocks()
        samples = np.concatenate([next(blocks).samples for _ in range(12)])[-RATE // 2 :]
    assert 2 * np.abs(np.fft.rfft(samples)).argmax() == 440
    assert samples.std() == pytest.approx(0.3 / 2**0.5, rel=0.1)


def age_of_the_tone(source):
    block = until(lambda: (block := source.take(1)) and np.abs(block.samples).max(initial=0) > 0.2 and block)
    return time.monotonic() - block.heard_at


def refusal(url):
    with pytest.raises(CameraError) as caught, opened(url) as stream:
        list(stream.frames)
    return str(caught.value)


@needs_rtsp_server
@pytest.mark.parametrize("codec", ["g711", "aac", "opus"])
def test_each_codec_is_heard_over_rtsp(rtsp, codec):
    assert_gives_the_tone(rtsp.url(codec))


@needs_rtsp_server
@needs_program("openssl")
def test_both_protocols_are_heard_over_tls(rtsp, tmp_path):
    with HttpCamera(lambda: [tone(5), *(step for _ in range(90) for step in (1, tone(1)))]) as http:
        for url in (rtsp.url(), http.url):
            with behind_tls(url, make_certificate(tmp_path)) as secure:
                assert_gives_the_tone(secure)


@pytest.mark.parametrize("container", ["mpegts", "flv", "matroska"])
def test_sound_is_taken_from_beside_video_over_http(container):
    making = "ffmpeg -v error -f lavfi -i testsrc=d=6:size=64x48 -f lavfi -i aevalsrc=0.3*sin(880*PI*t):d=6 -c:a aac -f"
    film = subprocess.run([*making.split(), container, "-"], capture_output=True).stdout

    def script():
        for part in np.array_split(np.frombuffer(film, np.uint8), 60):
            yield from (part.tobytes(), 0.1)

    with HttpCamera(script, opening=b"") as server:
        assert_gives_the_tone(server.url)


@needs_rtsp_server
def test_each_cause_has_its_own_message(rtsp):
    assert refusal(rtsp.url(password="wrong")) == "the camera refused the user name or password"
    assert refusal(rtsp.url("nowhere")) == "the camera has no stream at that path"
    assert "sends no sound" in refusal(rtsp.url("video"))
    with refusing_address() as ours:
        assert "refused the connection" in refusal(f"rtsp://{ours}/")


@pytest.mark.parametrize("to_tcp", ["461 Unsupported Transport", "400 Bad Request", None, "200 OK"])
def test_a_camera_that_sends_over_udp_alone_is_heard(to_tcp, monkeypatch):
    if to_tcp == "200 OK":  # It agrees, and then sends nothing. A wait that was too short for UDP too is doubled.
        monkeypatch.setattr(camera, "OPEN_S", 1.5)
    with UdpCamera(tone(120), to_tcp) as server, listening(server.url) as source:
        assert age_of_the_tone(source) < 30


def test_a_camera_that_is_slow_to_begin_is_waited_for_ever_longer(monkeypatch):
    monkeypatch.setattr(camera, "OPEN_S", 0.5)
    with HttpCamera(lambda: [1.2, tone(5), *[tone(0.1), 0.1] * 600]) as server, listening(server.url) as source:
        age_of_the_tone(source)
        assert server.clients > 1


@pytest.mark.parametrize(
    "said",
    [b"Decoder (codec none) not found for input stream", b"Decoding requested, but no decoder found for: none"],
)
def test_an_unknown_kind_of_sound_is_named_in_old_and_new_ffmpegs_words(said):
    assert "unusual kind" in str(camera._refusal(said + b"\nError opening output files: Invalid argument"))


def test_what_is_no_live_stream_is_named():
    with HttpCamera(list, opening=b"<html>Log in</html>") as server:
        assert "no stream" in refusal(server.url)
    with HttpCamera(list, status=401) as server:
        assert "password" in refusal(server.url)
    picture = subprocess.run(
        ["ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc=d=1", "-f", "mpjpeg", "-"], capture_output=True
    ).stdout
    with HttpCamera(list, opening=picture) as server:
        assert "sends no sound" in refusal(server.url)


def test_a_camera_cannot_send_ffmpeg_to_a_local_file_or_another_protocol(tmp_path):
    with HttpCamera(list, status=302, headers={"Location": saved(tmp_path / "a.wav", tone(9)).as_uri()}) as server:
        assert "did not start" in refusal(server.url)
    with refusing_address() as ours, HttpCamera(list, status=302, headers={"Location": f"https://{ours}/"}) as server:
        assert "another kind of URL" in refusal(server.url)


def test_a_stall_is_trouble_and_the_stream_is_opened_again(monkeypatch):
    monkeypatch.setattr(camera, "STALL_S", 1)
    with HttpCamera(lambda: [tone(5), 60]) as server, listening(server.url) as source:
        until(lambda: source.trouble == "the camera sent nothing for 1 s" and server.clients > 1)


def test_the_past_that_comes_on_connecting_is_heard_and_dated_back(monkeypatch):
    monkeypatch.setattr(camera, "BURST_S", 2)

    def script():
        yield from (room(20), tone(1), room(9))
        yield from paced(room(60))

    with HttpCamera(script) as server, listening(server.url) as source:
        assert age_of_the_tone(source) > 7


def test_a_burst_after_a_stall_keeps_the_time_at_which_it_was_made():
    def script():
        yield room(5)
        yield from paced(room(4))
        yield from (3, tone(3))
        yield from paced(room(60))

    with HttpCamera(script) as server, listening(server.url) as source:
        assert age_of_the_tone(source) > 1.5


def test_breaks_leave_no_process_and_no_open_file():
    def held():
        return child_processes(), len(os.listdir("/proc/self/fd"))  # noqa: PTH208

    with HttpCamera(lambda: [tone(1)]) as server:
        processes, files = held()
        with listening(server.url):
            until(lambda: server.clients >= 10)
        until(lambda: held()[0] <= processes and held()[1] <= files)


@pytest.mark.parametrize(
    "url", ["rtsp://me:hunter/2@{}/a", "rtsp://me:hunter#2@{}", "rtmp://me:hunter@{}/a", "http://"]
)
def test_a_wrong_url_is_refused_without_its_password(url):
    with refusing_address() as ours:
        result = auricle("run", "--web", "off", "--input", url.format(ours), expect=2)
    assert "audio.input" in result.stderr and "hunter" not in result.stderr


def test_gated_silence_is_no_fault_and_the_cry_after_it_alerts():
    sound = np.concatenate([np.zeros(10 * RATE), crying(0), room(90)])
    with HttpCamera(lambda: paced(sound)) as server, Running("--input", server.url, "--web", "off") as daemon:
        daemon.event("cry_started")
    assert "muted" not in [event["label"] for event in daemon.events]


@needs_espeak
def test_a_command_from_the_past_is_told_as_late_and_a_fresh_one_is_not(tmp_path):
    said = spoken("open the garage door")

    def script():
        yield from (said, room(12, 3e-4))
        yield from paced(np.concatenate([room(3, 3e-4), said] * 30))

    (tmp_path / "phrases.txt").write_text("open the garage door\n")
    options = ["--web", "off", "--mode", "phonological", "--vocabulary", tmp_path / "phrases.txt"]
    with HttpCamera(script) as server, Running("--input", server.url, *options) as daemon:
        late = daemon.event("notice", "late_command")
        fresh = daemon.event("command", after=late["id"])
    assert fresh["start"] > 12


@needs_espeak
def test_a_command_that_is_sent_again_on_reconnecting_is_heard_once(tmp_path):
    first = np.concatenate([room(5, 3e-4), spoken("open the garage door"), room(1.5, 3e-4)])
    rest = np.concatenate([first[2 * RATE :], spoken("light the lamp"), room(90, 3e-4)])

    def script():
        sound, past = (first, 5 * RATE) if server.clients == 1 else (rest, len(first) - 2 * RATE)
        yield sound[:past]
        yield from paced(sound[past:])

    (tmp_path / "phrases.txt").write_text("open the garage door\nlight the lamp\n")
    options = ["--web", "off", "--mode", "phonological", "--vocabulary", tmp_path / "phrases.txt"]
    with HttpCamera(script) as server, Running("--input", server.url, *options) as daemon:
        daemon.event("command", "light the lamp")
    assert [event["label"] for event in daemon.events].count("open the garage door") == 1


def test_the_doctor_listens_to_a_camera_and_names_its_trouble():
    with HttpCamera(lambda: paced(room(90))) as server:
        (finding,) = auricle("doctor", "--json", "--only", "sound", "--input", server.url).events
    assert (finding["status"], finding["input"]) == ("ok", "the camera at 8000 Hz")
    with refusing_address() as ours:
        result = auricle("doctor", "--web", "off", "--input", f"rtsp://me:hunter2@{ours}/", expect=1)
    assert "refused the connection" in result.stdout and "hunter2" not in result.stdout + result.stderr


@needs_data
@needs_rtsp_server
def test_a_real_cry_alerts_before_and_after_the_camera_restarts(tmp_path):
    cry = np.concatenate([clip.samples for clip in clips("cries", "dev", label="cry")[:2]])
    state = tmp_path / "state"
    with (
        RtspCamera(saved(tmp_path / "cry.wav", np.concatenate([room(2), cry, room(200)]))) as server,
        Running("--input", server.url(), "--web", "off", "--state-dir", state, "--verbose") as daemon,
    ):
        assert "cannot be reached" in daemon.event("fault", "microphone")["message"]
        server.start()
        daemon.event("recovered", "microphone")
        over = daemon.event("cry_ended")
        server.kill()
        fault = daemon.event("fault", "microphone", after=over["id"])
        server.start()
        daemon.event("cry_started", after=daemon.event("recovered", "microphone", after=fault["id"])["id"])
    stored = b"".join(path.read_bytes() for path in state.rglob("*") if path.is_file())
    assert "s3cret" not in f"{daemon.events}{daemon.log}{stored}"
