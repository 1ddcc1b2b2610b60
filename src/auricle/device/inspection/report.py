"""Gather what each method sees in a sound, as a report or stacked into one picture."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from auricle.common.errors import UsageError, import_extra
from auricle.device.config.setup import Setup
from auricle.device.inspection import phonetics
from auricle.device.modes.base import Panel
from auricle.device.modes.table import chosen_modes
from auricle.dsp import RATE, Samples
from auricle.dsp.segments import Segmenter

WIDTH_IN = 13.0
ROW_IN = 1.5


def report_of(setup: Setup, samples: Samples) -> dict[str, Any]:
    """Return what `inspect --json` prints of a sound."""
    report: dict[str, Any] = {"seconds": len(samples) / RATE, "segments": _segments(samples)}
    for mode in chosen_modes(setup):
        report |= mode.inspect(samples)
    return report | phonetics.inspect(setup, samples)


def panels_of(setup: Setup, samples: Samples) -> list[Panel]:
    own = [panel for mode in chosen_modes(setup) for panel in mode.panels(samples)]
    return own + phonetics.panels(setup, samples)


def save_picture(panels: Sequence[Panel], path: Path, *, title: str, seconds: float) -> None:
    matplotlib = import_extra("matplotlib", extra="plot", purpose="--plot")
    figures = import_extra("matplotlib.figure", extra="plot", purpose="--plot")
    heights = [panel.height for panel in panels]
    # Names are users' text, in which a `$` starts no formula, and in any script.
    with matplotlib.rc_context({"text.parse_math": False, "font.size": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = figures.Figure(figsize=(WIDTH_IN, 0.6 + ROW_IN * sum(heights)), layout="constrained")
        if (kind := path.suffix[1:].lower() or "png") not in figure.canvas.get_supported_filetypes():
            raise UsageError(f"{path}: a picture can be .png, .svg or .pdf")
        figure.suptitle(title.encode(errors="replace").decode(), fontweight="bold")
        rows = figure.subplots(len(panels), 1, squeeze=False, height_ratios=heights)[:, 0]
        for at, (panel, axes) in enumerate(zip(panels, rows, strict=True)):
            axes.set_title(panel.title, loc="left", fontsize=10)
            panel.draw(axes)
            if panel.timed:
                axes.set_xlim(0, seconds or 1)
                if at + 1 == len(panels) or not panels[at + 1].timed:
                    axes.set_xlabel("seconds")
        figure.savefig(path, dpi=100, format=kind)


def _segments(samples: Samples) -> list[dict[str, float]]:
    """Cut the sound into segments, for the modes that cut none of their own."""
    segmenter = Segmenter()
    return [{"start": start / RATE, "end": stop / RATE} for start, stop in segmenter.feed(samples) + segmenter.flush()]
