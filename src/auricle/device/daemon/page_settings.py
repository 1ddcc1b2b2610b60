"""Mend what the page has stored, and tell of damage to it. It may hold the only sink, so this runs with no page too."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from auricle.common.errors import AuricleError
from auricle.common.files import signature
from auricle.device.bus.hub import Hub
from auricle.device.config.page_settings import FILE_NAME, LOST_NAME, mend_stored
from auricle.device.config.setup import Setup
from auricle.device.config.tuning import FILE_NAME as TUNING_NAME
from auricle.device.config.tuning import mend_tuning


def check_page_settings(hub: Hub) -> None:
    """Raise the fault `page_settings` for any damage, and end it once nothing is missing."""
    setup, mended, lasting = hub.setup, [], []
    if (layers := setup.layers) is None:
        return
    menders: list[Callable[[Path], str | None]] = [mend_tuning]
    if not layers.problem:  # Else what is wrong in the file would be written over its copy.
        menders.append(partial(mend_stored, in_force=layers.stored))
    for mend in menders:
        try:
            mended.append(mend(setup.state_dir))
        except AuricleError as error:
            lasting.append(str(error))
    if layers.problem:
        lasting = [f"the settings made on the page are not in force: {layers.problem}; set them again, alerts first"]
    elif _awaits_sink(setup):
        lasting.append("the settings made on the page were lost, and no alert is set up since")
    if told := "; ".join(filter(None, [*lasting, *mended])):
        hub.fault("page_settings", told)
    if not lasting:
        hub.recover("page_settings")


def stored_stamp(state_dir: Path) -> object:
    """Return what changes whenever one of the page's files or their copies does."""
    with suppress(AuricleError):
        return [signature(state_dir / f"{name}{copy}") for name in (FILE_NAME, TUNING_NAME) for copy in ("", ".copy")]
    return None


def _awaits_sink(setup: Setup) -> bool:
    """Tell whether a baby monitor has had no sink since its settings were lost. Saving something else mends nothing."""
    with suppress(OSError):
        if (mark := setup.state_dir / LOST_NAME).exists():
            if "cry" in setup.settings.modes and not setup.settings.delivery.named():
                return True
            mark.unlink()
    return False
