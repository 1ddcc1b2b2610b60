"""`deploy/host.sh` and the doctor's view of it, under a throwaway root, with stand-ins for the system's programs."""

import configparser
import os
import subprocess
from pathlib import Path

import pytest

from auricle.device.doctor import recovery
from tests.needs import needs_program

SCRIPT = Path(__file__).parents[2] / "deploy/host.sh"
NMCLI = """case "$*" in
    *STATE*) printf 'eth0:ethernet:disconnected\\nwlan0:wifi:%s\\np2p-dev-wlan0:wifi-p2p:disconnected\\n' "$STATE" ;;
    *GENERAL*) echo "$AUTOCONNECT" ;;
    *UUID*) printf '%s\\n' wire:802-3-ethernet:yes spot:802-11-wireless:no {away,home,other}:802-11-wireless:yes ;;
    *away*) exit 4 ;;
esac"""


class Machine:
    def __init__(self, root, monkeypatch):
        self.root = root / "root"
        self._programs, self._log = root / "bin", root / "calls"
        self._programs.mkdir()
        for name, body in {"systemctl": "", "nmcli": NMCLI, "iw": ""}.items():
            self.program(name, body)
        self.write("run/systemd/system/.keep")
        monkeypatch.setenv("PATH", f"{self._programs}:{os.environ['PATH']}")

    def program(self, name, body):
        (path := self._programs / name).write_text(f'#!/bin/bash\necho {name} "$@" >>{self._log}\n{body}\n')
        path.chmod(0o755)

    def write(self, name, text=""):
        (path := self.root / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)

    def files(self):
        return {str(path.relative_to(self.root)) for path in self.root.rglob("*") if path.is_file()}

    def run(self, action, **env):
        """Return the calls that it made."""
        self._log.write_text("")
        subprocess.run([SCRIPT, action], env=os.environ | env | {"AURICLE_ROOT": str(self.root)}, check=True)
        return self._log.read_text().splitlines()


@pytest.fixture
def machine(tmp_path, monkeypatch):
    return Machine(tmp_path, monkeypatch)


@pytest.fixture
def pi(machine):
    machine.write("etc/NetworkManager/NetworkManager.conf")
    machine.write("proc/device-tree/model", "Raspberry Pi Zero 2 W Rev 1.0\0")
    return machine


def test_a_pi_gets_wifi_that_comes_back_and_a_watchdog_and_removing_leaves_nothing(pi):
    before = pi.files()
    calls = pi.run("install")
    assert {"systemctl enable --quiet auricle-wifi.timer", "systemctl daemon-reexec"} < set(calls)
    (settings := configparser.ConfigParser()).read(pi.root.glob("etc/*/*conf.d/*"))
    assert settings["connection"]["wifi.powersave"] == "2" and settings["Manager"]["RuntimeWatchdogSec"] == "1min"
    assert not any("enable" in call for call in pi.run("install"))
    assert "systemctl daemon-reexec" in pi.run("remove")
    assert pi.files() == before and pi.run("remove") == []


def test_another_machine_is_left_alone(machine):
    before = machine.files()
    assert machine.run("install") == [] and machine.files() == before


@needs_program("systemd-analyze")
def test_systemd_has_no_complaint(pi, tmp_path):
    pi.run("install")
    units = sorted(pi.root.glob("etc/systemd/system/auricle-wifi.*"))
    units[0].write_text(units[0].read_text().replace("/opt/auricle/current/host.sh", str(SCRIPT)))
    done = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    assert done.returncode == 0 and "auricle-wifi" not in done.stderr


@pytest.mark.parametrize(
    ("state", "autoconnect", "tried"),
    [
        ("disconnected", "yes", ["away", "home"]),
        ("disconnected", "no", []),
        ("connected", "yes", []),
        ("connecting (configuring)", "yes", []),
        ("unavailable", "yes", []),
    ],
)
def test_only_wifi_that_was_given_up_is_connected_again(machine, state, autoconnect, tried):
    calls = machine.run("reconnect", STATE=state, AUTOCONNECT=autoconnect)
    assert [call.partition("up uuid ")[2] for call in calls if " up " in call] == [f"{u} ifname wlan0" for u in tried]


@pytest.mark.parametrize(
    ("timer", "saving", "statuses"),
    [("active", "off", ["ok"]), ("inactive", "off", ["warning"]), ("inactive", "on", ["warning", "warning"])],
)
def test_the_doctor_checks_the_wifi(pi, timer, saving, statuses):
    assert [finding.status for finding in recovery.wifi(None, pi.root)] == ["ok"]
    pi.write("sys/class/net/wlan0/wireless/.keep")
    pi.program("systemctl", f"echo {timer}")
    pi.program("iw", f"echo 'Power save: {saving}'")
    assert [finding.status for finding in recovery.wifi(None, pi.root)] == statuses


@pytest.mark.parametrize(("state", "status"), [("active", "ok"), ("inactive", "warning"), (None, "ok")])
def test_the_doctor_checks_the_watchdog(pi, state, status):
    if state:
        pi.write("sys/class/watchdog/watchdog0/state", f"{state}\n")
    assert [finding.status for finding in recovery.watchdog(None, pi.root)] == [status]
