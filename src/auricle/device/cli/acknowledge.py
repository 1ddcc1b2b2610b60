"""`auricle acknowledge`."""

from auricle.device.cli import common
from auricle.device.daemon.control import ask


def command(config: common.Config = None, state_dir: common.StateDir = None, as_json: common.Json = False) -> None:
    """Say that someone is seeing to the present cry, so that its alarm and its reminders stop."""
    answer = ask(common.load_setup(config, state_dir).state_dir, "acknowledge")
    if as_json:
        common.print_json(answer)
    else:
        print("Nobody is crying." if answer["episode"] is None else f"Acknowledged cry {answer['episode']}.")
