"""The wiring diagram and the table of faults, checked against the code."""

import re
from dataclasses import asdict
from pathlib import Path

from auricle.device.audio.monitor import InputMonitor
from auricle.device.config.schema import LightSettings
from auricle.device.daemon.services import SERVICES
from auricle.device.doctor.checkup import CHECKS
from auricle.device.modes.table import MODES

ROOT = Path(__file__).parents[2]
LITERAL_LABEL = r'(?:[._]fault|\.notice|_take_up)\("(\S+)"|(?:Fault|Notice)\([\w.]+, [\w.]+, "(\S+)"'


def test_the_diagram_has_each_led_on_its_default_pin():
    drawn = re.findall(r"GPIO +(\d+) .*330 Ω.* (\w+)\n", (ROOT / "docs/install.md").read_text(encoding="utf-8"))
    assert {name: int(pin) for pin, name in drawn} == asdict(LightSettings())


def test_each_fault_notice_and_check_has_a_row():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "src").rglob("*.py"))
    literal = {"".join(groups) for groups in re.findall(LITERAL_LABEL, source)}
    assert "storage" in literal
    cells = re.findall(r"(?m)^\| ([^|]+)", (ROOT / "docs/troubleshooting.md").read_text(encoding="utf-8"))
    listed = set(re.findall(r"`(\S+)`", " ".join(cells)))
    groups = (row.group for row in MODES.values())
    assert {*literal, *SERVICES, *groups, *InputMonitor(0).faults(0, None), *CHECKS} - listed == set()
