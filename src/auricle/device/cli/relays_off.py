"""`auricle relays-off`."""

import logging
import os
from contextlib import suppress
from pathlib import Path

from auricle.device.actions.safety import switch_off
from auricle.device.cli import common
from auricle.device.daemon.control import ask
from auricle.lexicon.errors import AuricleError, UsageError

log = logging.getLogger(__name__)


def command(config: common.Config = None, state_dir: common.StateDir = None) -> None:
    """Switch every relay off, through the daemon if it is running. The service runs this after any stop."""
    try:
        setup = common.load_setup(config, state_dir)
    except UsageError:  # Broken settings must not leave a heater on: the last daemon noted its relays.
        _report(switch_off(common.load_setup(Path(os.devnull), state_dir)))
        raise
    with suppress(AuricleError):
        ask(setup.state_dir, "relays_off")
        log.info("The running daemon has switched every relay off.")
        return
    _report(switch_off(setup))


def _report(names: list[str]) -> None:
    log.info("%s", f"Switched off: {', '.join(names)}" if names else "There are no relays to switch off.")
