"""`auricle demo`."""

import logging
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from auricle.device.audio.sources import Playback, Source
from auricle.device.audio.stream import RawStream
from auricle.device.cli import common
from auricle.device.cli.foreground import serve
from auricle.device.settings.load import load_settings
from auricle.device.setup import Setup
from auricle.dsp import RATE, Floats
from auricle.dsp.scene import demo_scene

log = logging.getLogger(__name__)
BLOCK = RATE // 4


def command(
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
    overrides = {"name": "Demo", "gpio": "mock", "classic": classic, "web": {"address": web or "0"}}
    settings, scene = load_settings(None, overrides), demo_scene()

    def frames() -> Iterator[Floats]:
        return (scene[at : at + BLOCK, None] for at in range(0, len(scene), BLOCK))

    def open_scene(_: Setup) -> Source:
        return Playback(RawStream("the scene", RATE, 1, frames()).blocks(), settings.audio.backlog_s, realtime=not fast)

    log.info("A generated nursery, %.0f s long: room noise, other sounds, then a baby cries.", len(scene) / RATE)
    with TemporaryDirectory(prefix="auricle-demo-") as folder:
        setup = Setup(Path(folder), settings, daemon=True)
        serve(lambda: setup, open_scene, as_json=as_json, live=False, paced=not fast, act=False, demo=True)
    log.info("That was the demo. With a microphone: `auricle doctor`, then `auricle run`.")
