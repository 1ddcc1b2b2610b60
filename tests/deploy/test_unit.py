import re
import subprocess
import sys
from pathlib import Path

import pytest

from auricle.device.config.schema import Settings
from tests.needs import needs_program

UNIT = Path(__file__).parents[2] / "systemd" / "auricle.service"
each_unit = pytest.mark.parametrize("unit", sorted(UNIT.parent.glob("*.service")), ids=lambda path: path.stem)
pytestmark = needs_program("systemd-analyze")


def analyze(*arguments):
    done = subprocess.run(["systemd-analyze", *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@each_unit
def test_systemd_has_no_complaint(unit, tmp_path):
    copy = tmp_path / unit.name
    copy.write_text(re.sub(r"(?m)^(Exec\w+=)\S+", rf"\1{sys.executable}", unit.read_text()))  # They must exist.
    assert unit.stem not in analyze("verify", copy).stderr


@each_unit
def test_the_exposure_is_at_most_3(unit):
    report = analyze("security", "--offline=true", unit).stdout
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", report)[1]) <= 3.0


def test_the_memory_cap_is_the_default_limit():
    assert f"\nMemoryMax={Settings().memory_limit_mb}M\n" in UNIT.read_text()


def test_a_room_differs_from_the_single_unit_only_in_its_names_and_paths():
    single, room = (set(path.read_text().splitlines()) for path in (UNIT, UNIT.with_name("auricle@.service")))
    differing = {line for line in single ^ room if not line.startswith("#")}
    assert all("%i" in line for line in differing & room)
    assert {line.partition("=")[0] for line in differing} == {
        *("Description", "SyslogIdentifier", "ExecStart", "ExecStopPost"),
        *("StateDirectory", "WorkingDirectory", "Environment"),
    }
