"""`auricle analyze`."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from auricle.common.errors import AuricleError, UsageError
from auricle.device.audio.files import audio_files, open_audio
from auricle.device.cli import common
from auricle.device.cli.output import event_line, printable
from auricle.device.config.setup import Setup
from auricle.device.daemon.heap import keep_spare_heap
from auricle.device.modes.pipeline import Pipeline
from auricle.device.modes.table import SPEECH, groups
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)
Outcome = Record | str
"""An event, or why a file could not be read."""


def command(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Audio files, or folders of them.")],
    mode: common.Mode = None,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    vocabulary: common.Vocabulary = None,
    classic: common.Classic = False,
    best: Annotated[
        bool, typer.Option("--best", help="Name the closest command even if it would be rejected.")
    ] = False,
    jobs: Annotated[int, typer.Option("--jobs", min=1, max=256, metavar="N", help="Files to analyse at once.")] = 1,
    as_json: common.Json = False,
) -> None:
    """Print what the recognizers hear in each file. Nothing is queued, and no pin moves."""
    setup = replace(common.load_setup(config, state_dir, mode=mode, vocabulary=vocabulary, classic=classic), best=best)
    if best and SPEECH not in groups(setup.settings):
        raise UsageError("--best names the closest command, so it needs --mode command or phonological")
    names = [name for given in files for name in _expanded(given)]
    events = failures = 0
    with _progress(len(names)) as advance:
        for done, findings in enumerate(_each_file(setup, names, jobs, advance)):
            for finding in findings:
                if isinstance(finding, str):
                    failures += 1
                    print(f"auricle: {printable(finding)}", file=sys.stderr)
                else:
                    events += 1
                    print(event_line(finding, as_json=as_json), flush=True)
            advance(done, 1.0)
    if not events and failures < len(names):
        log.info("Nothing was heard that the mode %s reports.", ",".join(setup.settings.modes))
    raise typer.Exit(1 if failures else 0)


def _expanded(given: str) -> list[str]:
    """List a folder's audio files under the name as given. An empty folder stays, to be reported as unreadable."""
    found = audio_files(Path(given)) if given and os.path.isdir(given) else []  # noqa: PTH112
    return [os.path.join(given, path.relative_to(given)) for path in found] or [given]  # noqa: PTH118


def _each_file(
    setup: Setup, names: list[str], jobs: int, advance: Callable[[int, float], None]
) -> Iterator[Iterator[Outcome]]:
    if jobs == 1 or len(names) == 1:
        yield from (_findings(setup, name, partial(advance, done)) for done, name in enumerate(names))
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    pool = ProcessPoolExecutor(min(jobs, len(names)), get_context("spawn"))
    try:
        yield from map(iter, pool.map(partial(_all_findings, setup), names))
    finally:
        pool.shutdown(cancel_futures=True)


def _all_findings(setup: Setup, name: str) -> list[Outcome]:
    return list(_findings(setup, name, lambda _: None))


def _findings(setup: Setup, name: str, advance: Callable[[float], None]) -> Iterator[Outcome]:
    keep_spare_heap()
    pipeline, path, heard_s, failure = Pipeline(setup), Path("/dev/stdin" if name == "-" else name), 0.0, None
    try:
        if os.path.isdir(path):  # noqa: PTH112
            raise AuricleError(f"{name}: the folder holds no audio files")
        with open_audio(path) as stream:
            for block in stream.blocks(setup.settings.audio.channel):
                yield from ({**event.record(), "file": name} for event in pipeline.feed(block))
                heard_s += block.seconds
                advance(min(1.0, heard_s / stream.seconds) if stream.seconds else 0.0)
    except UsageError:
        raise
    except AuricleError as error:
        failure = str(error)
    pending = [{**event.record(), "file": name} for event in pipeline.flush()]
    if heard_s or not failure:
        yield from pending
    if failure:
        yield failure


@contextmanager
def _progress(total: int) -> Iterator[Callable[[int, float], None]]:
    """Show a progress bar, and yield a function of the number of files done and the share of the next."""
    if not sys.stderr.isatty():
        yield lambda done, share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(
        console=Console(stderr=True, soft_wrap=True), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        task = bar.add_task(f"Analysing {total} file{'s' * (total != 1)}", total=total)
        yield lambda done, share: bar.update(task, completed=done + share)
