"""Record what f9c3554 stores beyond the first release: the page's settings and the pause.

    RELEASE/.venv/bin/python -m tests.release.record_f9c3554

It writes `f9c3554/` beside itself, from generated sound, and is never run with a later Auricle.
"""

import json
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.cli import auricle, until
from tests.release.device import Device
from tests.servers import Receiver
from tests.sounds import crying

HERE = Path(__file__).with_name("f9c3554")
SAVED = {
    "room": "Loft",
    "modes": ["cry", "phonological"],
    "commands": [{"say": "light the lamp", "relay": "lamp", "do": "on"}],
    "delivery": {"mute_minutes": 25},
}


def listen(state):
    """Set the page up with a sink that takes nothing, hear a cry, and be killed."""
    with Receiver() as home, Receiver(lambda _: 503) as phone, Device(state, home.url) as device:
        assert device.ask("/api/settings", SAVED)[0] == 200
        sinks = [*device.ask("/api/settings")[1]["delivery"]["sinks"], {"name": "phone", "url": phone.url}]
        assert device.ask("/api/settings", {"delivery": {"sinks": sinks}})[0] == 200
        assert device.ask("/api/sensitivity", {"value": 0.7})[0] == 200
        assert device.ask("/api/commands/pause", {"paused": True})[0] == 200
        device.play(crying(3, 7, 8))
        ended = device.event("cry_ended")
        until(lambda: ended["id"] in [event["id"] for event in home.taken])
        assert device.ask("/api/feedback", {"label": "hunger"})[0] == 200
        return {"token": device.token, "phone": phone.url, "owed": [device.event("cry_started")["id"], ended["id"]]}


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        expected = listen(state := Path(folder, "state"))
        shutil.rmtree(HERE, ignore_errors=True)
        left_out = shutil.ignore_patterns("*.sock", "*-shm", "daemon.lock", "logger.db*", "clips", "audio")
        shutil.copytree(state, HERE / "state", ignore=left_out)
        expected["events"] = auricle("events", "--json", "--state-dir", state, env={"TZ": "UTC"}).events
    (HERE / "state.json").write_text(json.dumps(expected, indent=1) + "\n")
