"""`auricle notify-test`."""

from dataclasses import asdict

from auricle.device.cli import common
from auricle.device.cli.lines import printable
from auricle.device.sinks.trial import try_sinks
from auricle.lexicon.errors import AuricleError, UsageError


def command(
    notify: common.Notify = None,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    as_json: common.Json = False,
) -> None:
    """Send a test event to each sink, whatever its rules, and fetch the heartbeat URL."""
    trials = try_sinks(common.load_setup(config, state_dir, notify=notify), send=True)
    if not trials:
        raise UsageError("no sink is set: give --notify URL, or `notify` under [delivery] in the settings")
    for trial in trials:
        if as_json:
            common.print_json(asdict(trial) | {"ok": not trial.error})
        else:
            print(printable(f"{trial.name}: {f'FAILED: {trial.error}' if trial.error else 'sent'}"))
    if failed := sum(bool(trial.error) for trial in trials):
        raise AuricleError(f"{failed} of {len(trials)} failed")
