"""Record what a release stores and offers. Run it from this repository with that release's own interpreter:

    RELEASE/.venv/bin/python -m tests.release.record RELEASE

It writes `state/`, `exports/`, `state.json` and `surface.json` beside itself, from generated sound. They stand for
what users have, so they are never remade with a later Auricle.
"""

import ast
import inspect
import json
import re
import shutil
import sys
import time
from importlib import import_module
from pathlib import Path

import numpy as np

from tests.cli import auricle, until
from tests.release.device import Device
from tests.release.surface import command_tree, event_classes, parameters, parameters_if_any
from tests.servers import Receiver
from tests.sounds import crying, room, saved, tone
from tests.spoken import spoken

HERE = Path(__file__).parent
WORK = Path("/tmp/auricle-release")
"""Events hold their clips' whole paths, so the name is fixed and says nothing of the machine."""
TAUGHT = {"cry": "tired", "command": "lamp", "syllable": "kettle"}


def teach(state):
    for mode, label in TAUGHT.items():
        takes = [crying(0.5, 4, 0.5)] if mode == "cry" else [spoken(label, take) for take in range(3)]
        files = [saved(WORK / f"{label}-{number}.wav", take) for number, take in enumerate(takes)]
        auricle("enroll", "--mode", mode, "--state-dir", state, label, *files)
    auricle("care", "fed", "--state-dir", state)


def listen(state):
    """Run three times: with a sink that takes events, with one that does not, and up to a kill in mid-clip."""
    beep = np.concatenate([room(3), tone(0.5, 1000), room(5)])
    words = WORK / "words.txt"
    words.write_text("kettle\nwindow\n")
    said = saved(WORK / "said.wav", np.concatenate([room(1, 3e-4), spoken("kettle", 3), room(2, 3e-4)]))
    modes = ("--mode", "syllable,logger", "--vocabulary", words)
    auricle("run", "--web", "off", *modes, "--input", said, "--state-dir", state)
    with Receiver() as home, Device(state, home.url, clip_format="flac") as device:
        device.play(np.concatenate([beep, spoken("lamp", 3), room(5)]))
        device.event("command")
        assert device.wait() == 0
        delivered = [event["id"] for event in home.taken]
    with Receiver(lambda _: 503) as home, Device(state, home.url) as device:
        device.play(crying(3, 7, 8))
        device.event("cry_ended")
        assert device.ask("/api/feedback", {"label": "hunger"})[0] == 200
        assert device.ask("/api/sensitivity", {"value": 0.7})[0] == 200
        device.play(room(62))
        until(lambda: device.ask("/api/status")[1]["position_s"] > 79)
        assert device.ask("/api/mute", {"minutes": 60})[0] == 200
        device.play(np.concatenate([room(1), tone(2, 1000)]))
        time.sleep(3)
        baby, token = device.ask("/api/baby")[1], device.token
        owed = [event["id"] for event in device.events if event["type"].startswith("cry_")]
    return {"delivered": delivered, "owed": owed, "baby": baby, "token": token}


def record_state():
    shutil.rmtree(WORK, ignore_errors=True)
    (WORK / "exports").mkdir(parents=True)
    teach(state := WORK / "state")
    expected = listen(state)
    for name in ("state", "exports"):
        shutil.rmtree(HERE / name, ignore_errors=True)
    shutil.copytree(state, HERE / "state", ignore=shutil.ignore_patterns("*.sock", "*-shm", "daemon.lock"))
    for mode in TAUGHT:
        auricle("references", "export", WORK / "exports" / mode, "--mode", mode, "--state-dir", state)
    for label in ("lamp", "kettle"):
        saved(WORK / "exports" / f"{label}.flac", np.concatenate([room(1, 3e-4), spoken(label, 1), room(1, 3e-4)]))
    auricle("logger", "export", WORK / "exports" / "log", "--state-dir", state, env={"TZ": "UTC"})
    shutil.copytree(WORK / "exports", HERE / "exports")
    for command in ("events", "references", "feedback"):
        expected[command] = auricle(command, "--json", "--state-dir", state, env={"TZ": "UTC"}).events
    shutil.rmtree(WORK)
    return expected


def names_of(module):
    """Describe each public name that a module defines, and each public member of its classes."""
    names = {}
    for node in ast.parse(inspect.getsource(module)).body:
        targets = getattr(node, "targets", [getattr(node, "target", None)])
        assigned = [name.id for target in targets if target for name in ast.walk(target) if isinstance(name, ast.Name)]
        for name in [node.name] if hasattr(node, "name") else assigned:
            if not name.startswith("_"):
                names[name] = parameters_if_any(value := getattr(module, name))
                for member in vars(value) if isinstance(node, ast.ClassDef) else ():
                    if not member.startswith("_") and not isinstance(vars(value)[member], int | float | str | tuple):
                        names[f"{name}.{member}"] = parameters_if_any(getattr(value, member))
    return names


def settings_of(page):
    """Read each key's default and choices from the generated page of settings."""
    keys, section = {}, ""
    for line in page.splitlines():
        if heading := re.fullmatch(r"## `(.*)`", line):
            section = heading[1]
        elif row := re.match(r"\| `(\w+)` \| (.*?) \| (.*?) \|", line):
            default = None if row[2] == "unset" else json.loads(row[2].strip("`"))
            choices = [] if "like" in row[3] else re.findall(r'"(\w+)"', row[3])
            keys[f"{section} {row[1]}".strip()] = {"default": default, "choices": choices}
    return keys


def record_surface(release):
    dsp = sorted(path.stem for path in (release / "src/auricle/dsp").glob("[a-z]*.py"))
    modules = ["auricle.dsp", *(f"auricle.dsp.{name}" for name in dsp)]
    modules += ["auricle.lexicon.events", "auricle.lexicon.syllable.events"]
    routes = re.findall(r"^\| `((?:GET|POST) /\S+)`", (release / "docs/web.md").read_text(), re.MULTILINE)
    return {
        "commands": command_tree(),
        "routes": routes,
        "settings": settings_of((release / "docs/settings.md").read_text()),
        "events": {name: parameters(kind) for name, kind in sorted(event_classes().items())},
        "names": {
            f"{module}:{name}": each for module in modules for name, each in names_of(import_module(module)).items()
        },
    }


def write(name, parts):
    """Write JSON with one entry a line."""

    def lines(part):
        if isinstance(part, dict):
            return "{\n" + ",\n".join(f"  {json.dumps(key)}: {json.dumps(part[key])}" for key in part) + "\n}"
        return json.dumps(part).replace("}, {", "},\n  {")

    (HERE / name).write_text("{\n" + ",\n".join(f'"{key}": {lines(part)}' for key, part in parts.items()) + "\n}\n")


if __name__ == "__main__":
    write("state.json", record_state())
    write("surface.json", record_surface(Path(sys.argv[1])))
