"""A picture of activity by hour and day."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auricle.device.config.logger import LoggerSettings
from auricle.device.modes.logger.history import marks_of
from auricle.device.modes.logger.index import Reader
from auricle.device.modes.logger.sun import sun_times
from auricle.lexicon.errors import import_extra

_LONGEST_HOLE_DAYS = 14
"""Days without data are drawn, unless there are more in a row than this, as between a wrong clock and a right one."""
_UNHEARD = "#c8c8c8"
_SUN = "#00a0c8"


@dataclass(frozen=True)
class Activity:
    """Tables of (days, 24 local hours), with NaN where nothing was heard."""

    days: list[date]
    clips: NDArray[np.float64]
    leq_dbfs: NDArray[np.float64]
    unsynced: bool


def tally(index: Reader, zone: tzinfo | None, *, last_days: int, label: str | None = None) -> Activity:
    """With a `label`, only the clips that have this tag are counted."""

    def hour_of(wall: float) -> tuple[date, int]:
        local = datetime.fromtimestamp(wall, UTC).astimezone(zone)
        return local.date(), local.hour

    heard: dict[tuple[date, int], list[float]] = {}
    unsynced = False
    for level in index.rows("levels"):
        sums = heard.setdefault(hour_of(level["wall"] + level["seconds"] / 2), [0.0, 0.0])
        sums[0] += level["seconds"] * 10 ** (level["leq"] / 10)
        sums[1] += level["seconds"]
        unsynced |= level["clock"] == "unsynced"
    counts = Counter(
        hour_of(clip["wall"])
        for clip in index.rows("clips")
        if label is None or any(mark.label.casefold() == label.casefold() for mark in marks_of(clip))
    )
    days = _with_holes(sorted({day for day, _ in (*heard, *counts)}))[-last_days:]
    hours = [(day, hour) for day in days for hour in range(24)]
    clips = [counts[hour] if hour in heard or hour in counts else math.nan for hour in hours]
    leq = [10 * math.log10(heard[hour][0] / heard[hour][1]) if hour in heard else math.nan for hour in hours]
    return Activity(days, np.reshape(clips, (-1, 24)), np.reshape(leq, (-1, 24)), unsynced)


def draw(activity: Activity, settings: LoggerSettings, path: Path, *, title: str) -> None:
    matplotlib = import_extra("matplotlib", extra="plot", purpose="The picture")
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    days = activity.days
    figure = Figure(figsize=(12, min(14.0, 2.6 + 0.16 * len(days))), layout="constrained")
    figure.suptitle(title, parse_math=False)
    unit = "dBFS" if settings.calibration_db is None else "dB SPL"
    most = max(1.0, float(np.nanmax(activity.clips)))
    panels: tuple[tuple[str, Any, str, dict[str, float]], ...] = (
        ("Clips in the hour", activity.clips, "YlOrRd", {"vmin": 0, "vmax": most}),
        (f"Leq, {unit}", activity.leq_dbfs + (settings.calibration_db or 0), "magma", {}),
    )
    for axes, (name, table, colours, limits) in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
        palette = matplotlib.colormaps[colours].with_extremes(bad=_UNHEARD)
        image = axes.imshow(table, palette, aspect="auto", extent=(0, 24, len(days) - 0.5, -0.5), **limits)
        figure.colorbar(image, ax=axes, ticks=MaxNLocator(6, integer=bool(limits)))
        rows = range(0, len(days), math.ceil(len(days) / 32))
        axes.set_yticks(rows, [f"{days[row]:%a %Y-%m-%d}" for row in rows], fontsize=8)
        axes.set(title=name, xlabel=f"Hour ({settings.timezone or 'local time'})", xticks=range(0, 25, 3))
        sun = _draw_sun(axes, days, settings)
    key = [Patch(color=_UNHEARD, label="not listening"), *sun[:1]]
    caution = "Some times are from a clock that was not synchronised." if activity.unsynced else None
    figure.legend(handles=key, loc="outside lower center", ncols=2, frameon=False, title=caution)
    figure.savefig(path, dpi=110)


def _draw_sun(axes: Any, days: list[date], settings: LoggerSettings) -> list[Any]:
    if settings.latitude is None or settings.longitude is None:
        return []
    rows, hours = [], []
    for row, day in enumerate(days):
        midday = datetime.combine(day, time(12), settings.zone()).timestamp()
        sunrise, sunset = sun_times(settings.latitude, settings.longitude, midday).values()
        for moment in (sunrise, sunset) if 0 < sunset - sunrise < 86400 else ():
            local = datetime.fromtimestamp(moment, settings.zone())
            rows.append(row)
            hours.append(local.hour + local.minute / 60)
    return [axes.scatter(hours, rows, marker="|", color=_SUN, label="sunrise and sunset")]


def _with_holes(days: list[date]) -> list[date]:
    filled = days[:1]
    for before, day in pairwise(days):
        apart = (day - before).days
        filled += [before + timedelta(n) for n in range(1, apart + 1)] if apart <= _LONGEST_HOLE_DAYS + 1 else [day]
    return filled
