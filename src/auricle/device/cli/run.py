"""`auricle run` and `auricle demo`."""

import logging
import signal
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from auricle.device.audio.files import open_audio
from auricle.device.audio.sources import Playback, is_live, kind_of, open_source
from auricle.device.audio.stream import RawStream, Source
from auricle.device.bus.supervisor import Supervisor
from auricle.device.cli import common
from auricle.device.cli.output import NonBlockingWriter, event_line
from auricle.device.config.load import load_settings
from auricle.device.config.setup import Setup
from auricle.device.daemon.heap import share_one_heap
from auricle.device.daemon.loop import Daemon
from auricle.device.modes.table import live_needs, with_wake_mode
from auricle.dsp import RATE, Floats
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)
DEMO_BLOCK = RATE // 4


def run(
    mode: common.Mode = None,
    source: common.Input = None,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    vocabulary: common.Vocabulary = None,
    notify: common.Notify = None,
    web: common.Web = None,
    classic: common.Classic = False,
    realtime: Annotated[bool, typer.Option("--realtime", help="Play a file at its own pace.")] = False,
    act: Annotated[bool, typer.Option("--act", help="Let a file switch relays and run programs.")] = False,
    as_json: common.Json = False,
    keep_going: Annotated[
        bool, typer.Option("--keep-going", help="Make a mode that cannot start a fault, and run the others.")
    ] = False,
) -> None:
    """Listen, light the LEDs, queue each event and deliver it. SIGHUP reloads the settings."""

    def load() -> Setup:
        setup = common.load_setup(
            config, state_dir, mode=mode, source=source, vocabulary=vocabulary, classic=classic, notify=notify, web=web
        )
        return replace(with_wake_mode(setup), daemon=True, live=is_live(setup.settings.audio.input))

    def open_input(setup: Setup) -> Source:
        block_s, thin = live_needs(setup.settings)
        return open_source(setup.settings.audio, block_s=block_s, realtime=realtime, thin=thin)

    settings = load().settings
    kind = kind_of(settings.audio.input)
    if kind == "file":
        if not (path := Path(settings.audio.input)).is_fifo():
            with open_audio(path):  # Its errors come before anything is started or stored.
                pass
        if not act and any(entry.relay or entry.run for entry in settings.commands):
            log.info("A file switches no relay and runs no program without --act")
    paced = kind != "file" or realtime
    live, act = is_live(settings.audio.input), act or kind != "file"
    _serve(load, open_input, as_json=as_json, live=live, paced=paced, act=act, keep_going=keep_going)


def demo(
    web: common.Web = None,
    classic: common.Classic = False,
    fast: Annotated[bool, typer.Option("--fast", help="Play the scene as fast as it goes.")] = False,
    as_json: common.Json = False,
    _config: Annotated[Path | None, typer.Option("--config", hidden=True)] = None,
    _state_dir: Annotated[Path | None, typer.Option("--state-dir", hidden=True)] = None,
) -> None:
    """Play a generated nursery, with a cry in it, through the real daemon.

    It uses mock pins, throwaway state and no sink, whatever the settings say.
    """
    from auricle.dsp.scene import demo_scene

    overrides = {"name": "Demo", "gpio": "mock", "classic": classic, "web": {"address": web or "0"}}
    settings, scene = load_settings(None, overrides), demo_scene()

    def frames() -> Iterator[Floats]:
        return (scene[at : at + DEMO_BLOCK, None] for at in range(0, len(scene), DEMO_BLOCK))

    def open_scene(_: Setup) -> Source:
        return Playback(RawStream("the scene", RATE, 1, frames()).blocks(), settings.audio.backlog_s, realtime=not fast)

    log.info("A generated nursery, %.0f s long: room noise, other sounds, then a baby cries.", len(scene) / RATE)
    with TemporaryDirectory(prefix="auricle-demo-") as folder:
        setup = Setup(Path(folder), settings, daemon=True)
        _serve(lambda: setup, open_scene, as_json=as_json, live=False, paced=not fast, act=False, demo=True)
    log.info("That was the demo. With a microphone: `auricle doctor`, then `auricle run`.")


def _serve(
    load: Callable[[], Setup],
    open_source: Callable[[Setup], Source],
    *,
    as_json: bool,
    live: bool,
    paced: bool,
    act: bool,
    demo: bool = False,
    keep_going: bool = False,
) -> None:
    """Run the daemon as this process, with its output, its signals and its heap."""
    share_one_heap()
    with (
        closing(Supervisor()) as threads,
        closing(NonBlockingWriter(2, threads.start)) as errors,
        closing(NonBlockingWriter(1, threads.start, patient=not paced)) as output,
    ):

        def show(record: Record) -> None:
            output.write(event_line(record, as_json=as_json) + "\n")
            if output.broken and not live:
                daemon.stop()

        daemon = Daemon(load, open_source, show, threads, act=act, paced=paced, demo=demo, keep_going=keep_going)
        signal.signal(signal.SIGTERM, lambda *_: daemon.stop())
        signal.signal(signal.SIGINT, lambda *_: daemon.stop())
        signal.signal(signal.SIGHUP, lambda *_: daemon.reload_soon())
        handlers, logging.root.handlers = logging.root.handlers, [logging.StreamHandler(errors)]
        try:
            daemon.run()
        finally:
            logging.root.handlers = handlers
