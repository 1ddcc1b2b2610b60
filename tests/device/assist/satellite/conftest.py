import io
import os
from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from auricle.device.assist.satellite.service import SatelliteService
from auricle.device.audio.stream import Block
from auricle.lexicon.events import Wake
from tests.esphome import EsphomeClient, MediaServer

SETTINGS = """
modes = ["phonological"]
speech.wake = "hello computer"
home_assistant.satellite = "127.0.0.1:0"
"""


@pytest.fixture
def speaker(tmp_path, monkeypatch):
    """An `aplay` that keeps what it is given. While the file `hold` is there, it goes on playing."""
    (folder := tmp_path / "speaker").mkdir()
    played, hold = folder / "played.raw", folder / "hold"
    played.touch()
    (folder / "aplay").write_text(
        f'#!/bin/sh\ncase "$*" in *nowhere*) exit 1;; esac\ncat >>{played}\nwhile [ -e {hold} ]; do sleep 0.02; done\n'
    )
    (folder / "aplay").chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
    return SimpleNamespace(played=lambda: np.fromfile(played, "<i2") / 32767, hold=hold)


@pytest.fixture
def media(stack):
    return stack.enter_context(MediaServer())


@pytest.fixture
def tone():
    """Makes a file of 440 Hz."""

    def make(seconds=0.5, rate=22050, channels=1, form="WAV"):
        samples = 0.8 * np.sin(2 * np.pi * 440 * np.arange(round(seconds * rate)) / rate)
        soundfile.write(file := io.BytesIO(), np.repeat(samples[:, None], channels, 1), rate, format=form)
        return file.getvalue()

    return make


@pytest.fixture
def start(hub_with, stack, speaker):
    """Starts a satellite on a hub, with more settings."""
    return lambda more="", **options: Satellite(hub_with(SETTINGS + more, **options), stack)


class Satellite:
    def __init__(self, hub, stack):
        self.hub, self._stack = hub, stack
        running = stack.enter_context(ExitStack())
        self.service, self.close = running.enter_context(closing(SatelliteService(hub))), running.close

    def connect(self, key=None):
        return self._stack.enter_context(closing(EsphomeClient(self.service.port, key)))

    def hear(self, seconds, rate=16000, lost_s=0.0):
        """Hear a ramp whose value is a hundredth of the stream's time, so that each sample tells when it was."""
        for at in range(round(seconds * 10)):
            gap_s = 0.0 if at else lost_s
            native = ((self.hub.position_s + gap_s + np.arange(rate // 10) / rate) / 100).astype(np.float32)
            self.hub.hear(Block(native[:: rate // 8000], native, rate, gap_s))

    def wake(self, ago_s=0.0):
        end = self.hub.position_s - ago_s
        self.hub.publish(Wake(end - 0.5, end, "hello computer", 0.9))

    def fault(self):
        self.hub.tick()
        return self.hub.faults.get("satellite", "")
