"""Work out how many days the clips' disk will last. FLAC is counted at the size of WAV."""

import math
import os
import time
from dataclasses import dataclass

from auricle.device.config.logger import DAY_S
from auricle.device.config.setup import Setup
from auricle.device.modes.logger import disk
from auricle.device.modes.logger.clip_files import HEADER_BYTES, SAMPLE_BYTES, is_as_written
from auricle.device.modes.logger.disk import BLOCK_BYTES, MB, footprint
from auricle.device.modes.logger.index import IMPORTED, IndexConnection, read_index
from auricle.device.modes.logger.schedule import Schedule

USUAL_RATE = 48000
_WEEK_MINUTES = 7 * 24 * 60
_FULL_BYTES = 16 * BLOCK_BYTES


@dataclass(frozen=True)
class DiskForecast:
    """`days` until the clips stop or, if the oldest are dropped, for how many days each is kept."""

    days: float
    message: str
    trouble: str | None = None


def forecast(setup: Setup, now: float | None = None) -> DiskForecast:
    """Forecast from the last week of listening or, before there is a day of it, as if it recorded all it may."""
    settings = setup.settings.logger
    folder = settings.clips_folder(setup.state_dir)
    daemon_user = disk.nearest_existing(setup.state_dir).stat().st_uid  # `doctor` may be run by another.
    if trouble := disk.fat_trouble(folder, daemon_user) or disk.folder_trouble(settings, setup.state_dir):
        return DiskForecast(0.0, trouble, trouble)
    with read_index(setup.state_dir) as index:
        kept = index.rows("clips", "+state IN ('kept', 'missing')")
        used = sum(footprint(clip["bytes"]) for clip in kept if is_as_written(folder / clip["name"], clip["bytes"]))
        latest = index.query(f"SELECT rate FROM clips WHERE clock != '{IMPORTED}' ORDER BY id DESC LIMIT 1")
        picky = settings.keep or settings.ignore or settings.drop_speech
        planned = settings.trigger in ("continuous", "duty") and not picky
        measured = None if planned else _daily_recording(index)
    free, limit = disk.room(settings, folder, used)
    dropping = settings.when_full == "drop_oldest"
    usable = free + used * dropping
    if usable < _FULL_BYTES:
        trouble = f"{folder} has reached {limit}"
        return DiskForecast(0.0, trouble, trouble)
    start = time.time() if now is None else now
    open_s = sum(closes - opens for opens, closes in Schedule(settings).periods(start, start + 7 * DAY_S)) / 7
    rate = settings.clip_rate(setup.settings.audio.rate or max([USUAL_RATE, *(clip["rate"] for clip in latest)]))
    seconds, clips = measured or (open_s, open_s / min(settings.max_clip_s, settings.duty_on_s))
    cluster_bytes = max(BLOCK_BYTES, os.statvfs(disk.nearest_existing(folder)).f_frsize)  # 128 KiB on exFAT.
    daily = seconds * rate * SAMPLE_BYTES + clips * footprint(HEADER_BYTES, cluster_bytes)
    where = f"{usable / MB:,.0f} MB for clips in {folder}"
    if not daily:
        return DiskForecast(
            math.inf, f"{where}; {'the last days needed none' if measured else 'no window opens this week'}"
        )
    days = usable / daily
    worst_case = not (planned or measured)
    basis = "if it records all the time" if worst_case else "as scheduled" if planned else "as in the last days"
    shown = f"{'at least' if worst_case or settings.format == 'flac' else 'about'} {days:,.{int(days < 10)}f} days"
    outcome = f"keep each clip for {shown}" if dropping else f"last {shown}"
    return DiskForecast(days, f"{where} will {outcome} ({daily / MB:,.1f} MB a day, {basis})")


def _daily_recording(index: IndexConnection) -> tuple[float, float] | None:
    """Return the seconds and the number of clips in a day of listening, or None before there has been one."""
    recent = f"SELECT * FROM levels WHERE clock != '{IMPORTED}' ORDER BY id DESC LIMIT {_WEEK_MINUTES}"
    boots = index.query(f"SELECT boot, min(monotonic) AS since, sum(seconds) AS seconds FROM ({recent}) GROUP BY boot")
    days = sum(boot["seconds"] for boot in boots) / DAY_S
    if days < 1:
        return None
    query = "SELECT total(seconds) AS seconds, count(*) AS clips FROM clips WHERE boot = ? AND monotonic >= ?"
    sums = [index.query(query, boot["boot"], boot["since"])[0] for boot in boots]
    return sum(each["seconds"] for each in sums) / days, sum(each["clips"] for each in sums) / days
