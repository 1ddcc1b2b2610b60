"""What is refused at start and on a reload, before anything is opened."""

from auricle.device.actions.plan import check_actions
from auricle.device.daemon.budget import check_budget
from auricle.device.daemon.services import wanted
from auricle.device.gpio.wiring import check_wiring
from auricle.device.setup import Setup


def check_setup(setup: Setup) -> None:
    """Raise UsageError for settings that can never work."""
    check_wiring(setup.settings)
    check_actions(setup.settings)
    for row in wanted(setup.settings).values():
        if hasattr(module := row.load(), "check"):
            module.check(setup)
    check_budget(setup)
