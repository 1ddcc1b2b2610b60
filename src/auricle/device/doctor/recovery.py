"""Check that the machine comes back by itself: its Wi-Fi after the router has restarted, and after its kernel hangs."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from auricle.device.doctor.finding import CheckContext, Finding, ok, warning
from auricle.device.doctor.service import unit_property

_INSTALL = "run `sudo deploy/host.sh install` in Auricle's folder"


def wifi(_: CheckContext, root: Path = Path("/")) -> Iterator[Finding]:
    names = sorted(path.parent.name for path in root.glob("sys/class/net/*/wireless"))
    if not names:
        yield ok("this machine has no Wi-Fi")
        return
    findings = [
        warning(f"{name} saves power, which drops and delays packets", f"{_INSTALL}, then reboot")
        for name in names
        if _saves_power(name)
    ]
    is_managed = (root / "etc/NetworkManager").is_dir()
    if is_managed and unit_property("auricle-wifi", "ActiveState", kind="timer") != "active":
        remedy = f"{_INSTALL}, and `sudo systemctl enable --now auricle-wifi.timer`"
        findings.append(warning("once the router has restarted, Wi-Fi may stay down until a reboot", remedy))
    yield from findings or [ok("it is connected again within minutes" if is_managed else "no power saving was found")]


def watchdog(_: CheckContext, root: Path = Path("/")) -> Iterator[Finding]:
    states = [path.read_text().strip() for path in root.glob("sys/class/watchdog/*/state")]
    if "active" in states:
        yield ok("a hung kernel reboots")
    elif states:
        yield warning("it is not armed, so a hung kernel stays hung", f"on a Pi, {_INSTALL}")
    else:
        yield ok("this machine shows no hardware watchdog")


def _saves_power(name: str) -> bool:
    with suppress(OSError, subprocess.SubprocessError):
        if program := shutil.which("iw", path=f"{os.environ.get('PATH', '')}:/usr/sbin"):
            said = subprocess.run([program, "dev", name, "get", "power_save"], capture_output=True, timeout=10).stdout
            return said.split()[-1:] == [b"on"]
    return False
