"""`auricle mute`, `acknowledge`, `notify-test` and `relays-off`."""

import logging
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from auricle.common.errors import AuricleError, UsageError
from auricle.device.bus.control import ask
from auricle.device.cli import common
from auricle.device.cli.output import printable
from auricle.device.config.delivery import MAX_MUTE_MINUTES
from auricle.device.delivery.probe import try_sinks
from auricle.device.web.address import phone_url


def mute(
    minutes: Annotated[
        str | None, typer.Argument(metavar="[MINUTES|off]", help="How long. Unset: delivery.mute_minutes.")
    ] = None,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    as_json: common.Json = False,
) -> None:
    """Hold back the running daemon's alerts for a while, or end that with `off`. Alarms and faults still go out."""
    folder = common.load_setup(config, state_dir).state_dir
    if minutes is not None and minutes.strip().lower() in ("off", "0"):
        until = ask(folder, "unmute")
    else:
        until = ask(folder, "mute", minutes=None if minutes is None else _number(minutes))
    if as_json:
        common.print_json({"muted_until": until})
    elif until:
        print(f"Muted until {until[11:16]}. Alarms and faults still go out; `auricle mute off` ends it sooner.")
    else:
        print("Alerts are on.")


def _number(typed: str) -> float:
    try:
        if 0 < float(typed) <= MAX_MUTE_MINUTES:
            return float(typed)
    except ValueError:
        pass
    raise UsageError(f"give a number of minutes up to {MAX_MUTE_MINUTES}, or off, not {typed!r}")


def acknowledge(config: common.Config = None, state_dir: common.StateDir = None, as_json: common.Json = False) -> None:
    """Say that someone is seeing to the present cry, so that its alarm and its reminders stop."""
    answer = {"episode": ask(common.load_setup(config, state_dir).state_dir, "acknowledge")}
    if as_json:
        common.print_json(answer)
    else:
        print("Nobody is crying." if answer["episode"] is None else f"Acknowledged cry {answer['episode']}.")


def notify_test(
    notify: common.Notify = None,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    as_json: common.Json = False,
) -> None:
    """Send a test event to each sink, whatever its rules, and fetch the heartbeat URL."""
    setup = common.load_setup(config, state_dir, notify=notify)
    web = setup.settings.web
    link = phone_url(web, web.host_and_port()[1]) if web.on and web.needs_token else None
    trials = try_sinks(setup, send=True, link=link)
    if not trials:
        raise UsageError("no sink is set: give --notify URL, or `notify` under [delivery] in the settings")
    for trial in trials:
        if as_json:
            common.print_json(asdict(trial) | {"ok": not trial.error})
        else:
            print(printable(f"{trial.name}: {f'FAILED: {trial.error}' if trial.error else 'sent'}"))
    if failed := sum(bool(trial.error) for trial in trials):
        raise AuricleError(f"{failed} of {len(trials)} failed")


log = logging.getLogger(__name__)


def relays_off(config: common.Config = None, state_dir: common.StateDir = None) -> None:
    """Switch every relay off, through the daemon if it is running. The service runs this after any stop."""
    from auricle.device.actions.safety import switch_off  # Only this command needs gpiozero.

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
