"""`auricle inspect`."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from auricle.device.audio.files import read_audio
from auricle.device.cli import common
from auricle.device.cli.output import printable
from auricle.device.inspection.report import panels_of, report_of, save_picture
from auricle.dsp import RATE

log = logging.getLogger(__name__)
MAX_S = 600.0
_SHOWN = 12


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An audio file of at most ten minutes.")],
    plot: Annotated[Path | None, typer.Option(metavar="OUT.png", help="Draw it all in one picture.")] = None,
    mode: common.Mode = None,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    vocabulary: common.Vocabulary = None,
    classic: common.Classic = False,
    as_json: common.Json = False,
) -> None:
    """Show what each method of the chosen modes sees in a file, with its sound classes and vowels."""
    setup = common.load_setup(config, state_dir, mode=mode, vocabulary=vocabulary, classic=classic)
    samples = read_audio(file, max_s=MAX_S)
    report = {"file": str(file), **report_of(setup, samples)}
    if plot:
        save_picture(panels_of(setup, samples), plot, title=file.name, seconds=len(samples) / RATE)
        log.info("Drew %s", plot)
    if as_json:
        common.print_json(report)
    elif not plot:
        print("\n".join(printable(line) for key, value in report.items() for line in _described(key, value)))


def _described(key: str, value: Any) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        return [f"{key}: {_brief(value)}"]
    rest = [f"  and {len(value) - _SHOWN} more; --json has them all"] if len(value) > _SHOWN else []
    return [f"{key}: {len(value)}", *(f"  {_brief(item)}" for item in value[:_SHOWN]), *rest]


def _brief(value: Any) -> str:
    if isinstance(value, dict):
        return "  ".join(f"{key} {_brief(item)}" for key, item in value.items())
    if isinstance(value, list):
        return f"[{len(value)} values]" if len(value) > 6 else f"[{', '.join(map(_brief, value))}]"
    text = f"{value:.4g}" if isinstance(value, float) else str(value)
    return text if len(text) < 100 else f"{text[:97]}..."
