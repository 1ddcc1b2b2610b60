"""What leaves the device, and what is written to its card. strace also sees what a C library does."""

import re
import socket
import subprocess

import pytest

from auricle.device.bus.control import NoDaemonError, ask
from tests.cli import COMMAND, PATIENCE_S, Running, until
from tests.needs import needs_program
from tests.sounds import crying, room, saved


@pytest.fixture
def traced(tmp_path):
    """Runs a command. Gives its output, and each call that names an Internet address, as (call, address, port)."""

    def run(*arguments):
        trace = tmp_path / "trace"
        strace = ["strace", "-f", "--seccomp-bpf", "-o", trace, "-e", "trace=bind,connect,sendto,sendmsg,sendmmsg"]
        done = subprocess.run([*strace, *COMMAND, *arguments], capture_output=True, text=True, timeout=3 * PATIENCE_S)
        assert done.returncode == 0, done.stderr
        calls = re.findall(r'(\w+)\(.*AF_INET6?, sin6?_port=htons\((\d+)\)[^"]*"([^"]+)"', trace.read_text())
        return done.stdout, {(call, address, int(port)) for call, port, address in calls}

    return run


@needs_program("strace")
def test_with_no_sink_the_daemon_only_listens_on_loopback(traced, tmp_path):
    (tmp_path / "words.txt").write_text("open the door\n")
    options = ["--mode", "cry,command,phonological,syllable,logger", "--vocabulary", tmp_path / "words.txt"]
    output, calls = traced("run", "--json", "--input", saved(tmp_path / "cry.wav", crying()), *options)
    assert '"cry_started"' in output
    assert {(call, address) for call, address, _ in calls} == {("bind", "127.0.0.1")}


@needs_program("strace")
def test_with_no_sink_the_doctor_opens_no_connection(traced, tmp_path):
    assert traced("doctor", "--web", "off", "--input", saved(tmp_path / "room.wav", room(2)))[1] == set()


@needs_program("strace")
def test_with_a_sink_the_daemon_connects_to_that_alone(traced, tmp_path):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        port = refusing.getsockname()[1]
        options = ["--web", "off", "--notify", f"http://127.0.0.1:{port}/"]
        _, calls = traced("run", "--input", saved(tmp_path / "cry.wav", crying()), *options)
    assert calls == {("connect", "127.0.0.1", port)}


def test_a_quiet_room_changes_no_file_and_logs_nothing(tmp_path):
    state, minute = tmp_path / "state", room(60)

    def heard_s():
        try:
            return ask(state, "status")["position_s"]
        except NoDaemonError:
            return 0

    with Running("--input", "-", "--state-dir", state, "--web", "0") as daemon:

        def after(minutes, total):
            for _ in range(minutes):
                daemon.play(minute)
            until(lambda: heard_s() >= 60 * total - 1)
            return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in state.rglob("*")}, daemon.log[:]

        assert after(1, total=1) == after(10, total=11)
        assert daemon.events == []
