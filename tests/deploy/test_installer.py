"""What can be checked without installing. `deploy/checks/debian.sh` does the rest."""

import re
import subprocess
from pathlib import Path

import pytest

from auricle.device.config.load import load_settings
from tests.cli import auricle
from tests.needs import needs_program

DEPLOY = Path(__file__).parents[2] / "deploy"
TEMPLATES = [DEPLOY / "auricle.toml", *sorted(DEPLOY.glob("examples/*.toml"))]


@needs_program("shellcheck")
def test_shellcheck_has_no_complaint():
    done = subprocess.run(["shellcheck", *DEPLOY.rglob("*.sh")], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["install.sh", "--example", "kitchen"], "nursery, appliances or field, not 'kitchen'"),
        (["install.sh", "--example"], "nursery, appliances or field"),
        (["install.sh", "--force"], "unknown option '--force'"),
        (["uninstall.sh", "--prune"], "--purge also deletes"),
    ],
)
def test_a_wrong_option_stops_a_script_at_once(arguments, complaint):
    done = subprocess.run([DEPLOY / arguments[0], *arguments[1:]], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert complaint in done.stderr


@pytest.mark.parametrize("template", TEMPLATES, ids=lambda path: path.stem)
def test_first_settings_use_the_services_state_and_no_sink(template):
    settings = load_settings(template)
    assert settings.state_dir == Path("/var/lib/auricle")
    assert not settings.delivery.named() and not settings.delivery.heartbeat_url


@pytest.mark.parametrize("template", TEMPLATES, ids=lambda path: path.stem)
def test_first_settings_are_sound_with_every_example_switched_on(template, tmp_path):
    config = tmp_path / "auricle.toml"
    config.write_text(re.sub(r"(?m)^#(?=\S)", "", template.read_text()))
    assert load_settings(config) != load_settings(template)
    result = auricle("doctor", "--json", "--only", "settings", "--config", config, "--state-dir", tmp_path)
    assert [finding["status"] for finding in result.events] == ["ok"], result.stdout
