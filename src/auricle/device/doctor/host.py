"""Check the disk and the clock."""

import shutil
import tempfile
import time
from collections.abc import Iterator

from auricle.common.errors import AuricleError, DamagedError
from auricle.device.doctor.finding import CheckContext, Finding, failed, ok, warning
from auricle.device.storage.clock import is_synced, iso_time
from auricle.device.storage.events import EventStore

FULL_MB, LOW_MB = 10, 100


def disk(context: CheckContext) -> Iterator[Finding]:
    yield _state(context)
    if "logger" in context.setup.settings.modes:
        from auricle.device.modes.logger.forecast import forecast

        outlook = forecast(context.setup)
        if outlook.trouble:
            yield failed(outlook.trouble, "mount the disk or free some of it, or change logger.folder or its limits")
        else:
            yield ok(outlook.message)


def _state(context: CheckContext) -> Finding:
    folder = context.setup.state_dir
    try:
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
        free_mb = shutil.disk_usage(nearest).free // 10**6
        if free_mb < FULL_MB:
            return failed(f"{folder}: the disk is full", "delete old clips or other files", free_mb=free_mb)
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as file:
            file.write(b"\0")
        with EventStore(folder) as store:
            store.last_id()
    except PermissionError:
        remedy = "use sudo, or join the folder's group: sudo adduser $USER auricle, then log in again"
        return failed(f"{folder} cannot be written by this user", remedy)
    except OSError as error:
        remedy = "check state_dir; a card that has turned read-only is usually worn out, and `dmesg` says so"
        return failed(f"{folder} cannot be written: {error.strerror}", remedy)
    except DamagedError as error:
        return warning(str(error), "the daemon sets it aside and starts a new queue; if it recurs, replace the card")
    except AuricleError as error:
        return failed(str(error), "see `storage` in docs/troubleshooting.md")
    if free_mb < LOW_MB:
        return warning(f"{folder} has only {free_mb} MB free", "delete old clips or other files", free_mb=free_mb)
    return ok(f"{folder} can be written, and has {free_mb / 1000:.1f} GB free", free_mb=free_mb)


def clock(_: CheckContext) -> Iterator[Finding]:
    now = iso_time(time.time())
    shown = f"{now[:16].replace('T', ' ')} {time.strftime('%Z')}"
    if is_synced():
        yield ok(f"{shown}, set by the network or GPS", time=now, synced=True)
    else:
        yield warning(
            f"{shown}, which nothing has confirmed, so events' times and schedules may be wrong",
            "connect to a network and run `sudo timedatectl set-ntp true`; with none, fit a real-time clock",
            time=now,
            synced=False,
        )
