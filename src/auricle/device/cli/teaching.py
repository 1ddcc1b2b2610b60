"""`auricle enroll` and `auricle references`."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from auricle.common.errors import AuricleError, UsageError
from auricle.device.audio.files import audio_files, read_audio
from auricle.device.audio.sources import open_live
from auricle.device.audio.takes import next_take
from auricle.device.bus.control import NoDaemonError, listen
from auricle.device.cli import common
from auricle.device.cli.output import printable
from auricle.device.config.setup import Setup
from auricle.device.modes.base import References
from auricle.device.modes.table import TAUGHT, taught_mode
from auricle.dsp import RATE, Samples
from auricle.lexicon.events import NEEDS

log = logging.getLogger(__name__)
MAX_TAKES = 200
MAX_CRY_S, MAX_WORDS_S = 120.0, 30.0


def enroll(
    label: Annotated[str, typer.Argument(metavar="LABEL", help="A need, a command's name, or a word.")],
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help="One take a file.")] = None,
    mode: Annotated[str | None, typer.Option(metavar="M", help="cry, command or syllable.")] = None,
    takes: Annotated[int | None, typer.Option(min=1, max=20, metavar="N", help="How many takes to record.")] = None,
    microphone: Annotated[str | None, typer.Option("--input", metavar="NAME", help="Part of its name.")] = None,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    vocabulary: common.Vocabulary = None,
    classic: common.Classic = False,
    as_json: common.Json = False,
) -> None:
    """Add references from files or, with no file, from the microphone. A running daemon takes them up by itself."""
    setup = common.load_setup(config, state_dir, mode=mode, vocabulary=vocabulary, classic=classic)
    name = _mode_to_teach(setup, label, chosen=mode is not None)
    if files:
        paths = [path for given in files for path in (audio_files(given) if given.is_dir() else []) or [given]]
        if len(paths) > MAX_TAKES:
            raise UsageError(f"{len(paths)} files are more than the limit of {MAX_TAKES} at a time")
        heard = [(str(path), read_audio(path, max_s=MAX_CRY_S if name == "cry" else MAX_WORDS_S)) for path in paths]
    else:
        heard = _record(setup, label, name == "cry", takes or (1 if name == "cry" else 3), microphone)
    taught = taught_mode(name, setup)
    warnings = taught.enroll(label, heard)
    for warning in warnings:
        log.warning("Warning: %s", printable(warning))
    if as_json:
        common.print_json({"mode": name, "label": label, "warnings": warnings, "takes": taught.references().counts()})
    else:
        print(printable(f'Enrolled "{label}" for the {name} mode. `auricle references --mode {name}` lists the takes.'))


def _mode_to_teach(setup: Setup, label: str, *, chosen: bool) -> str:
    able = [name for name in TAUGHT if name in setup.settings.modes]
    if "cry" in able and label.strip().lower() not in (*NEEDS, "not-a-cry") and (len(able) > 1 or not chosen):
        able.remove("cry")
        if not able:
            raise UsageError(f'"{label}" is not a need ({", ".join(NEEDS)}); for a voice command add --mode command')
    if not able:
        raise UsageError(f"only the modes {', '.join(TAUGHT)} learn from takes: give one as --mode")
    return able[0]


def _record(setup: Setup, label: str, is_cry: bool, count: int, microphone: str | None) -> list[tuple[str, Samples]]:
    with ExitStack() as stack:
        blocks = _live_sound(setup, microphone, stack)
        heard: list[tuple[str, Samples]] = []
        for number in range(1, count + 1):
            prompt = "listening for the cry" if is_cry else f'say "{printable(label)}", then pause'
            log.info("Take %d of %d: %s.", number, count, prompt)
            try:
                take = next_take(blocks, wait_s=60, pause_s=2.5, max_s=15) if is_cry else next_take(blocks)
            except AuricleError as error:
                if len(heard) < 2:
                    raise
                log.warning("Warning: %s. The %d takes so far are kept.", error, len(heard))
                break
            log.info("  Heard %.1f s.", len(take) / RATE)
            heard.append((f"take {number}", take))
        return heard


def _live_sound(setup: Setup, microphone: str | None, stack: ExitStack) -> Iterator[Samples]:
    """Hear the microphone, through the daemon if that is running, since it then holds it."""
    audio = setup.settings.audio
    try:
        return stack.enter_context(listen(setup.state_dir, hold_commands=True))
    except NoDaemonError:
        stream = stack.enter_context(open_live(replace(audio, input=microphone or audio.input)))
        return (block.samples for block in stream.blocks(audio.channel))


class ReferencesAction(StrEnum):
    LIST = "list"
    REMOVE = "remove"
    EXPORT = "export"
    IMPORT = "import"


def references(
    action: Annotated[ReferencesAction, typer.Argument(help="What to do.")] = ReferencesAction.LIST,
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
    names = [
        name for name in TAUGHT if name in setup.settings.modes or (action == ReferencesAction.LIST and mode is None)
    ]
    banks: dict[str, References] = {name: taught_mode(name, setup).references() for name in names}
    if action == ReferencesAction.LIST:
        _list(banks, as_json)
        return
    if subject is None:
        raise UsageError(f"references {action} needs a {'label' if action == ReferencesAction.REMOVE else 'file'}")
    if len(banks) != 1:
        raise UsageError(f"say whose references with --mode: one of {', '.join(TAUGHT)}")
    ((name, bank),) = banks.items()
    if action == ReferencesAction.REMOVE:
        log.info("Removed %d takes from the %s mode.", bank.remove(subject, keep=keep), name)
    elif action == ReferencesAction.IMPORT:
        log.info("Imported %d new takes for the %s mode.", bank.merge(Path(subject)), name)
    else:
        bank.export(Path(subject))
        log.info("Exported %d takes of the %s mode to %s.", sum(bank.counts().values()), name, subject)


def _list(banks: dict[str, References], as_json: bool) -> None:
    rows = [(name, label, count) for name, bank in banks.items() for label, count in bank.counts().items()]
    if not rows:
        log.info("Nothing has been taught yet: see `auricle enroll --help`.")
    for name, label, count in rows:
        if as_json:
            common.print_json({"mode": name, "label": label, "takes": count})
        else:
            print(f"{name:<8}  {count:>4} take{'s' if count != 1 else ' '}  {printable(label)}")
