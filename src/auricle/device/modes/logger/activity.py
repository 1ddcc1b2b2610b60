"""Count and draw activity by hour and day."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auricle.device.config.logger import DAY_S, LoggerSettings
from auricle.device.modes.logger.catalog import Catalog
from auricle.device.modes.logger.schedule import sun_times
from auricle.lexicon.errors import import_extra

_LONGEST_HOLE_DAYS = 14
"""Days without data are drawn, unless there are more in a row than this, as between a wrong clock and a right one."""
_QUARTER_S = 900
"""Every time zone's hours are made of whole quarters of UTC's."""
_UNHEARD = "#c8c8c8"
_SUN = "#00a0c8"


@dataclass(frozen=True)
class HourlyActivity:
    """Tables of (days, 24 local hours), with NaN where nothing was heard."""

    days: list[date]
    clips: NDArray[np.float64]
    leq_dbfs: NDArray[np.float64]
    unsynced: bool


def count_activity(catalog: Catalog, *, last_days: int) -> HourlyActivity:
    """Count the clips that pass the catalog's filter, and average the levels, in each hour of the last days."""

    def hour_of(quarter: int) -> tuple[date, int]:
        local = datetime.fromtimestamp(quarter * _QUARTER_S, catalog.zone)
        return local.date(), local.hour

    index, (rows, row_values), (clips, clip_values) = catalog.index, catalog.row_condition(), catalog.clip_condition()
    query = f"SELECT DISTINCT CAST(wall / {DAY_S} AS INTEGER) AS day FROM levels WHERE {rows} ORDER BY day DESC LIMIT ?"
    recent = index.query(query, *row_values, last_days + 2)
    since = recent[-1]["day"] * DAY_S if len(recent) > last_days + 1 else -math.inf
    heard: dict[tuple[date, int], list[float]] = defaultdict(lambda: [0.0, 0.0])
    unsynced = False
    query = f"""SELECT CAST((wall + seconds / 2) / {_QUARTER_S} AS INTEGER) AS quarter, sum(seconds) AS seconds,
        sum(seconds * pow(10, leq / 10)) AS energy, max(clock = 'unsynced') AS unsynced
        FROM levels WHERE wall >= ? AND {rows} GROUP BY quarter"""
    for level in index.stream(query, since, *row_values):
        sums = heard[hour_of(level["quarter"])]
        sums[0] += level["energy"]
        sums[1] += level["seconds"]
        unsynced |= bool(level["unsynced"])
    counts = Counter[tuple[date, int]]()
    query = f"""SELECT CAST(wall / {_QUARTER_S} AS INTEGER) AS quarter, count(*) AS count
        FROM clips WHERE wall >= ? AND {clips} GROUP BY quarter"""
    for row in index.stream(query, since, *clip_values):
        counts[hour_of(row["quarter"])] += row["count"]
    days = _with_holes(sorted({day for day, _ in (*heard, *counts)}))[-last_days:]
    hours = [(day, hour) for day in days for hour in range(24)]
    table = [counts[hour] if hour in heard or hour in counts else math.nan for hour in hours]
    leq = [10 * math.log10(heard[hour][0] / heard[hour][1]) if hour in heard else math.nan for hour in hours]
    return HourlyActivity(days, np.reshape(table, (-1, 24)), np.reshape(leq, (-1, 24)), unsynced)


def sun_hours(day: date, settings: LoggerSettings) -> list[float]:
    """List the local hours of sunrise and sunset, if the place is known and the sun does both."""
    if settings.latitude is None or settings.longitude is None:
        return []
    midday = datetime.combine(day, time(12), settings.zone()).timestamp()
    sunrise, sunset = sun_times(settings.latitude, settings.longitude, midday).values()
    moments = [datetime.fromtimestamp(moment, settings.zone()) for moment in (sunrise, sunset)]
    return [moment.hour + moment.minute / 60 for moment in moments] if 0 < sunset - sunrise < DAY_S else []


def draw_activity(activity: HourlyActivity, settings: LoggerSettings, path: Path, *, title: str) -> None:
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
    points = [(hour, row) for row, day in enumerate(days) for hour in sun_hours(day, settings)]
    return (
        [axes.scatter(*zip(*points, strict=True), marker="|", color=_SUN, label="sunrise and sunset")] if points else []
    )


def _with_holes(days: list[date]) -> list[date]:
    filled = days[:1]
    for before, day in pairwise(days):
        apart = (day - before).days
        filled += [before + timedelta(n) for n in range(1, apart + 1)] if apart <= _LONGEST_HOLE_DAYS + 1 else [day]
    return filled
