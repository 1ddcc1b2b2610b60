"""The running daemon, and the systemd service that keeps it running."""

import subprocess
from collections.abc import Iterator
from contextlib import suppress

from auricle.device.doctor.finding import Finding, Visit, failed, ok, warning


def unit_property(name: str) -> str:
    """What systemd says of the service; empty if it says nothing."""
    with suppress(OSError, subprocess.SubprocessError):
        command = ["systemctl", "show", "--value", "--property", name, "auricle.service"]
        return subprocess.run(command, capture_output=True, text=True, timeout=10, check=True).stdout.strip()
    return ""


def daemon(visit: Visit) -> Iterator[Finding]:
    status = visit.daemon
    if status is None:
        yield _absent(unit_property("ActiveState") if visit.installed else "")
        return
    yield ok(f"version {status['version']} is running, in the modes: {', '.join(status['modes'])}", running=True)
    for cause, message in status["faults"].items():
        yield failed(f"fault `{cause}`: {message}", f"see `{cause}` in docs/troubleshooting.md", fault=cause)
    if visit.installed and unit_property("UnitFileState") == "disabled":
        yield warning("the service will not start after a power cut", "sudo systemctl enable auricle")


def _absent(state: str) -> Finding:
    if state == "inactive":
        return warning("the service is stopped, so nothing listens", "sudo systemctl start auricle", running=False)
    if state:
        return failed(
            f"the service is {state}, and no daemon answers on this state directory",
            "if it has only just started, try again; else its log says why: journalctl -u auricle -n 20",
            running=False,
        )
    return ok("none is running on this state directory; `auricle run` starts one", running=False)
