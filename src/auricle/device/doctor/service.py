"""Check the running daemon, and the systemd service that keeps it running."""

import subprocess
from collections.abc import Iterator
from contextlib import suppress

from auricle.device.doctor.finding import CheckContext, Finding, failed, ok, warning


def unit_property(unit: str, name: str, *, kind: str = "service") -> str:
    """Ask systemd for a property of the service. It is empty if systemd says nothing."""
    with suppress(OSError, subprocess.SubprocessError):
        command = ["systemctl", "show", "--value", "--property", name, f"{unit}.{kind}"]
        return subprocess.run(command, capture_output=True, text=True, timeout=10, check=True).stdout.strip()
    return ""


def daemon(context: CheckContext) -> Iterator[Finding]:
    status, unit = context.daemon, context.setup.unit
    if status is None:
        yield _absent(unit, unit_property(unit, "ActiveState") if context.installed else "")
        return
    yield ok(f"version {status['version']} is running, in the modes: {', '.join(status['modes'])}", running=True)
    for cause, message in status["faults"].items():
        yield failed(f"fault `{cause}`: {message}", f"see `{cause}` in docs/troubleshooting.md", fault=cause)
    if context.installed and unit_property(unit, "UnitFileState") == "disabled":
        yield warning("the service will not start after a power cut", f"sudo systemctl enable {unit}")


def _absent(unit: str, state: str) -> Finding:
    if state == "inactive":
        return warning("the service is stopped, so nothing listens", f"sudo systemctl start {unit}", running=False)
    if state:
        return failed(
            f"the service is {state}, and no daemon answers on this state directory",
            f"if it has only just started, try again; else its log says why: journalctl -u {unit} -n 20",
            running=False,
        )
    return ok("none is running on this state directory; `auricle run` starts one", running=False)
