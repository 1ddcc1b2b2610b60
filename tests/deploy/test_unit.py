import re
import subprocess
import sys
from pathlib import Path

from auricle.device.config.schema import Settings
from tests.needs import needs_program

UNIT = Path(__file__).parents[2] / "systemd" / "auricle.service"
pytestmark = needs_program("systemd-analyze")


def analyze(*arguments):
    done = subprocess.run(["systemd-analyze", *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def test_systemd_has_no_complaint(tmp_path):
    copy = tmp_path / UNIT.name
    copy.write_text(re.sub(r"(?m)^(Exec\w+=)\S+", rf"\1{sys.executable}", UNIT.read_text()))  # They must exist.
    assert UNIT.name not in analyze("verify", copy).stderr


def test_the_exposure_is_at_most_3():
    report = analyze("security", "--offline=true", UNIT).stdout
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", report)[1]) <= 3.0


def test_the_memory_cap_is_the_default_limit():
    assert f"\nMemoryMax={Settings().memory_limit_mb}M\n" in UNIT.read_text()
