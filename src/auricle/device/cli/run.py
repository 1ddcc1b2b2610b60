"""`auricle run`."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from auricle.device.audio.files import open_audio
from auricle.device.audio.sources import Source, kind_of, open_source
from auricle.device.cli import common
from auricle.device.cli.foreground import serve
from auricle.device.daemon.loop import block_period_s
from auricle.device.setup import Setup

log = logging.getLogger(__name__)


def command(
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
) -> None:
    """Listen, light the LEDs, queue each event and deliver it. SIGHUP reloads the settings."""

    def load() -> Setup:
        setup = common.load_setup(
            config, state_dir, mode=mode, source=source, vocabulary=vocabulary, classic=classic, notify=notify, web=web
        )
        return replace(setup, daemon=True, live=kind_of(setup.settings.audio.input) == "microphone")

    def open_input(setup: Setup) -> Source:
        return open_source(setup.settings.audio, block_s=block_period_s(setup), realtime=realtime)

    settings = load().settings
    kind = kind_of(settings.audio.input)
    if kind == "file":
        if not (path := Path(settings.audio.input)).is_fifo():
            with open_audio(path):  # Its errors come before anything is started or stored.
                pass
        if not act and any(entry.relay or entry.run for entry in settings.commands):
            log.info("A file switches no relay and runs no program without --act")
    paced = kind != "file" or realtime
    serve(load, open_input, as_json=as_json, live=kind == "microphone", paced=paced, act=act or kind != "file")
