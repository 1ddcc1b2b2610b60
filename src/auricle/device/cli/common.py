"""The options that commands share, and turning them into a `Setup`."""

import json
import os
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from auricle.device.settings.load import find_config, load_settings
from auricle.device.setup import Setup
from auricle.lexicon.errors import UsageError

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
Classic = Annotated[bool, typer.Option("--classic", help="Use only the classic front ends, and no model.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON Lines.")]


def load_setup(
    config: Path | None,
    state_dir: Path | None,
    *,
    mode: str | None = None,
    vocabulary: Path | None = None,
    classic: bool = False,
    **overrides: Any,
) -> Setup:
    """The settings with the options laid over them. `overrides` are further keys, nested as in the file."""
    if mode is not None:
        overrides["modes"] = [name.strip().lower() for name in mode.split(",")]
    if vocabulary is not None:
        overrides["vocabulary"] = str(vocabulary.absolute())
    if classic:
        overrides["classic"] = True
    settings = load_settings(find_config(config), overrides)
    folder = (state_dir or settings.state_dir or _default_state_dir()).expanduser().absolute()
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"the state directory {folder} is not a directory")
    return Setup(folder, settings)


def _default_state_dir() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "auricle"


def print_json(value: Any) -> None:
    """One line of JSON on standard output, at once."""
    sys.stdout.write(json.dumps(value) + "\n")
    sys.stdout.flush()
