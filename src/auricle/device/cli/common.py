"""Declare the options that commands share, and turn them into a `Setup`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from auricle.device.config.load import find_config, installed_config, load_layers
from auricle.device.config.setup import Setup

Config = Annotated[
    Path | None, typer.Option("--config", envvar="AURICLE_CONFIG", metavar="FILE", help="The settings, in TOML.")
]
StateDir = Annotated[
    Path | None,
    typer.Option("--state-dir", envvar="AURICLE_STATE_DIR", metavar="DIR", help="The queue, references and clips."),
]
Mode = Annotated[
    str | None,
    typer.Option("--mode", metavar="M", help="cry, command, phonological, syllable or logger; join them with commas."),
]
Vocabulary = Annotated[
    Path | None, typer.Option("--vocabulary", metavar="FILE", help="Typed phrases or words, one a line.")
]
Input = Annotated[
    str | None,
    typer.Option(
        "--input", metavar="SOURCE", help="Part of a microphone's name, a camera's URL, a file, or - for a pipe."
    ),
]
Notify = Annotated[
    list[str] | None,
    typer.Option("--notify", metavar="URL", help="Add a sink: http(s)://, mqtt:// or an Apprise URL. May repeat."),
]
Web = Annotated[str | None, typer.Option("--web", metavar="[HOST:]PORT", help="Where to serve the page, or off.")]
Classic = Annotated[bool, typer.Option("--classic", help="Use only the classic front ends, and no model.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON Lines.")]


def load_setup(
    config: Path | None,
    state_dir: Path | None,
    *,
    mode: str | None = None,
    source: str | None = None,
    vocabulary: Path | None = None,
    classic: bool = False,
    notify: list[str] | None = None,
    web: str | None = None,
) -> Setup:
    """Read the settings, and lay the page's and then the options over them."""
    overrides: dict[str, Any] = {}
    if mode is not None:
        overrides["modes"] = [name.strip().lower() for name in mode.split(",")]
    if source is not None:
        overrides["audio"] = {"input": source}
    if web is not None:
        overrides["web"] = {"address": web}
    if vocabulary is not None:
        overrides["vocabulary"] = str(vocabulary.absolute())
    if classic:
        overrides["classic"] = True
    return load_layers(find_config(config), overrides, state_dir, notify=notify or (), unit=installed_config()[1])


def print_json(value: Any) -> None:
    """Print one line of JSON, at once."""
    sys.stdout.write(json.dumps(value) + "\n")
    sys.stdout.flush()
