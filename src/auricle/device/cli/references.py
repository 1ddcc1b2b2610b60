"""`auricle references`."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from auricle.device import modes
from auricle.device.cli import common
from auricle.device.cli.lines import printable
from auricle.lexicon.errors import UsageError

log = logging.getLogger(__name__)


class Action(StrEnum):
    LIST = "list"
    REMOVE = "remove"
    EXPORT = "export"
    IMPORT = "import"


def command(
    action: Annotated[Action, typer.Argument(help="What to do.")] = Action.LIST,
    subject: Annotated[
        str | None, typer.Argument(metavar="[LABEL|FILE]", help="The label to remove, or the file.")
    ] = None,
    mode: Annotated[str | None, typer.Option(metavar="M", help="cry, command or syllable.")] = None,
    keep: Annotated[int, typer.Option(min=0, metavar="N", help="With remove: keep the newest N takes.")] = 0,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    as_json: common.Json = False,
) -> None:
    """Manage what was taught: `list`, `remove LABEL`, `export FILE` or `import FILE`."""
    setup = common.load_setup(config, state_dir, mode=mode)
    names = [name for name in modes.TAUGHT if name in setup.settings.modes or (action == Action.LIST and mode is None)]
    banks: dict[str, modes.References] = {name: modes.module(name).references(setup) for name in names}
    if action == Action.LIST:
        _list(banks, as_json)
        return
    if subject is None:
        raise UsageError(f"references {action} needs a {'label' if action == Action.REMOVE else 'file'}")
    if len(banks) != 1:
        raise UsageError(f"say whose references with --mode: one of {', '.join(modes.TAUGHT)}")
    ((name, bank),) = banks.items()
    if action == Action.REMOVE:
        log.info("Removed %d takes from the %s mode.", bank.remove(subject, keep=keep), name)
    elif action == Action.IMPORT:
        log.info("Imported %d new takes for the %s mode.", bank.merge(Path(subject)), name)
    else:
        bank.export(Path(subject))
        log.info("Exported %d takes of the %s mode to %s.", sum(bank.counts().values()), name, subject)


def _list(banks: dict[str, modes.References], as_json: bool) -> None:
    rows = [(name, label, count) for name, bank in banks.items() for label, count in bank.counts().items()]
    if not rows:
        log.info("Nothing has been taught yet: see `auricle enroll --help`.")
    for name, label, count in rows:
        if as_json:
            common.print_json({"mode": name, "label": label, "takes": count})
        else:
            print(f"{name:<8}  {count:>4} take{'s' if count != 1 else ' '}  {printable(label)}")
