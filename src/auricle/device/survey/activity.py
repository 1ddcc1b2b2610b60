"""Count and draw activity by hour and day."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, time, tzinfo
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auricle.common.errors import import_extra
from auricle.device.config.logger import DAY_S, LoggerSettings
from auricle.device.modes.logger.schedule import sun_times
from auricle.device.survey.catalog import Catalog
from auricle.device.survey.columns import Numbers, local_hours
from auricle.device.survey.summary import day_of

_LONGEST_HOLE_DAYS = 14
"""Days without data are drawn, unless there are more in a row than this, as between a wrong clock and a right one."""
_UNHEARD = "#c8c8c8"
_SUN = "#00a0c8"


@dataclass(frozen=True)
class HourlyActivity:
    """Tables of (days, 24 local hours). They have NaN where nothing was listened for, or no level was measured."""

    days: list[date]
    detections: NDArray[np.float64]
    leq: NDArray[np.float64]
    unit: str
    sun: list[tuple[float, ...]]
    """Each day's hours of sunrise and sunset, if the place is known and the sun does both."""
    unsynced: bool
    earlier: int
    """How many detections lie before the first of the days."""


def count_activity(catalog: Catalog, settings: LoggerSettings, *, last_days: int) -> HourlyActivity:
    """Count the detections that pass the catalog's filter, and average the levels, in each hour of its last days."""
    sums: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))

    def add(hours: Numbers, **columns: NDArray[Any] | None) -> None:
        first = int(hours.min())
        for name, weights in columns.items():
            totals = np.bincount(hours - first, weights)
            for at in np.flatnonzero(totals).tolist():
                sums[name][first + at] += float(totals[at])

    for block in catalog.passing():
        add(local_hours(block["wall"], catalog.zone), count=None)
    unsynced, calibrated = False, True
    for block in catalog.minutes():
        energy = block["seconds"] * 10 ** (block["leq"].astype(float) / 10)
        columns = {"seconds": block["seconds"], "listened": block["listened_s"], "energy": energy}
        add(local_hours(block["wall"], catalog.zone), **columns, spl=energy * 10 ** (block["calibration_db"] / 10.0))
        unsynced |= bool(block["unsynced"].any())
        calibrated &= bool((block["calibration_db"] >= 0).all())
    count, seconds, energy_of = sums["count"], sums["seconds"], sums["spl" if calibrated else "energy"]
    days = _with_holes(sorted({hour // 24 for hour in (*count, *seconds, *sums["listened"])}))[-last_days:]
    hours = [24 * day + hour for day in days for hour in range(24)]
    table = [count.get(hour, 0.0 if hour in sums["listened"] else math.nan) for hour in hours]
    leq = [10 * math.log10(energy_of[hour] / seconds[hour]) if hour in seconds else math.nan for hour in hours]
    offset_db = None if calibrated else settings.calibration_db
    place = _place(catalog, settings)
    return HourlyActivity(
        days=list(map(day_of, days)),
        detections=np.reshape(table, (-1, 24)),
        leq=np.reshape(leq, (-1, 24)) + (offset_db or 0),
        unit="dB SPL" if calibrated or offset_db is not None else "dBFS",
        sun=[_sun_hours(day_of(day), *place, catalog.zone) if place else () for day in days],
        unsynced=unsynced,
        earlier=round(sum(count.values()) - np.nansum(table)),
    )


def _place(catalog: Catalog, settings: LoggerSettings) -> tuple[float, float] | None:
    """Return where the first of the chosen stations is, or else where the settings say."""
    chosen = [row for number, row in catalog.stations.items() if catalog.admits_station(number)]
    places = [(row["latitude"], row["longitude"]) for row in chosen] + [(settings.latitude, settings.longitude)]
    return next((place for place in places if place[0] is not None), None)


@lru_cache(maxsize=1024)
def _sun_hours(day: date, latitude: float, longitude: float, zone: tzinfo | None) -> tuple[float, ...]:
    sunrise, sunset = sun_times(latitude, longitude, datetime.combine(day, time(12), zone).timestamp()).values()
    moments = [datetime.fromtimestamp(moment, zone) for moment in (sunrise, sunset)]
    return tuple(moment.hour + moment.minute / 60 for moment in moments) if 0 < sunset - sunrise < DAY_S else ()


def draw_activity(activity: HourlyActivity, path: Path, *, title: str, zone_name: str) -> None:
    matplotlib = import_extra("matplotlib", extra="plot", purpose="The picture")
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    days = activity.days
    figure = Figure(figsize=(12, min(14.0, 2.6 + 0.16 * len(days))), layout="constrained")
    figure.suptitle(title, parse_math=False)
    most = float(np.nan_to_num(activity.detections).max(initial=1))
    panels: tuple[tuple[str, Any, str, dict[str, float]], ...] = (
        ("Detections in the hour", activity.detections, "YlOrRd", {"vmin": 0, "vmax": most}),
        (f"Leq, {activity.unit}", activity.leq, "magma", {}),
    )
    for axes, (name, table, colours, limits) in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
        palette = matplotlib.colormaps[colours].with_extremes(bad=_UNHEARD)
        image = axes.imshow(table, palette, aspect="auto", extent=(0, 24, len(days) - 0.5, -0.5), **limits)
        figure.colorbar(image, ax=axes, ticks=MaxNLocator(6, integer=bool(limits)))
        rows = range(0, len(days), math.ceil(len(days) / 32))
        axes.set_yticks(rows, [f"{days[row]:%a %Y-%m-%d}" for row in rows], fontsize=8)
        axes.set(title=name, xlabel=f"Hour ({zone_name})", xticks=range(0, 25, 3))
        sun = _draw_sun(axes, activity)
    key = [Patch(color=_UNHEARD, label="not listening"), *sun[:1]]
    caution = "Some times are from a clock that was not synchronised." if activity.unsynced else None
    figure.legend(handles=key, loc="outside lower center", ncols=2, frameon=False, title=caution)
    figure.savefig(path, dpi=110)


def _draw_sun(axes: Any, activity: HourlyActivity) -> list[Any]:
    points = [(hour, row) for row, hours in enumerate(activity.sun) for hour in hours]
    return (
        [axes.scatter(*zip(*points, strict=True), marker="|", color=_SUN, label="sunrise and sunset")] if points else []
    )


def _with_holes(days: list[int]) -> list[int]:
    filled = days[:1]
    for before, day in pairwise(days):
        filled += range(before + 1, day + 1) if day - before <= _LONGEST_HOLE_DAYS + 1 else [day]
    return filled
