"""Naming clips, and finding the file of a `sound` event for the web page."""

import re
from datetime import UTC, datetime
from pathlib import Path

from auricle.device.config.setup import Setup
from auricle.lexicon.events import Record

NAME = re.compile(r"\d{4}-\d\d-\d\d/\d{8}T\d{6}Z_\d{6,12}\.(wav|flac)", re.ASCII)


def clip_name(wall: float, number: int) -> str:
    """Its day's folder and its start, in UTC. The number counts up whatever the clock does."""
    return f"{datetime.fromtimestamp(wall, UTC):%Y-%m-%d/%Y%m%dT%H%M%SZ}_{number:06d}.wav"


def clip_file(setup: Setup, record: Record) -> Path | None:
    """The clip of a `sound` event, if it is still there. Never a file outside the clips' folder, whatever it says."""
    clip = record.get("clip")
    if record.get("type") != "sound" or not isinstance(clip, str):
        return None
    name = "/".join(clip.split("/")[-2:])  # The folder may have moved since.
    try:
        path = setup.settings.logger.clips_folder(setup.state_dir).resolve() / name
        return path if NAME.fullmatch(name) and path.resolve() == path and path.is_file() else None
    except (OSError, RuntimeError):
        return None
