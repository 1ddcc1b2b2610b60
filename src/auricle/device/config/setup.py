"""Hold everything that decides how Auricle listens: the settings, with the page's and the options over them."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from auricle.common.threads import StartThread, start_thread
from auricle.device.config.page_settings import Layers, Origin, value_at
from auricle.device.config.schema import Settings


@dataclass(frozen=True)
class Setup:
    """What a mode is built from. `--mode`, `--classic`, `--vocabulary` and the like are already in `settings`."""

    state_dir: Path
    settings: Settings = field(default_factory=Settings)
    best: bool = False
    """`analyze --best`: name the closest command in the stream, exactly once, even if it would be rejected."""
    daemon: bool = False
    """Under `run`: a mode may store things, and sets a damaged bank aside with a `fault` rather than stopping."""
    live: bool = False
    """The stream will not wait, so slow work goes to a thread. A file waits, and the work is done in line."""
    unit: str = "auricle"
    """The systemd unit that would run with these settings."""
    start_thread: StartThread = field(default=start_thread, compare=False)
    """Starts any thread that a mode needs. Under `run` it is the supervisor's."""
    layers: Layers | None = field(default=None, compare=False, repr=False)
    """Where the settings came from. Without it, the page cannot change them."""

    def origin(self, key: str) -> Origin:
        """Say where the value at a dotted key comes from."""
        if self.layers is None:
            return "default"
        if key == "cry.sensitivity":  # The slider keeps a file of its own.
            in_file = value_at(self.layers.file, key)
            if self.settings.cry.sensitivity != (Settings().cry.sensitivity if in_file is None else in_file):
                return "page"
        return self.layers.origin(key)

    def with_sensitivity(self, sensitivity: float) -> "Setup":
        return replace(self, settings=replace(self.settings, cry=replace(self.settings.cry, sensitivity=sensitivity)))
