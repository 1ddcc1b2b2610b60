"""Running the daemon as this process: its output, its signals and its heap. `run` and `demo` share it."""

import logging
import signal
from collections.abc import Callable
from contextlib import closing

from auricle.device.audio.sources import Source
from auricle.device.cli.lines import event_line
from auricle.device.cli.outlet import Outlet
from auricle.device.daemon.loop import Daemon
from auricle.device.daemon.resident import share_one_heap
from auricle.device.setup import Setup
from auricle.lexicon.events import Record


def serve(
    load: Callable[[], Setup],
    open_source: Callable[[Setup], Source],
    *,
    as_json: bool,
    live: bool,
    paced: bool,
    act: bool,
    demo: bool = False,
) -> None:
    share_one_heap()
    with closing(Outlet(2)) as errors, closing(Outlet(1, patient=not paced)) as output:

        def show(record: Record) -> None:
            output.write(event_line(record, as_json=as_json) + "\n")
            if output.broken and not live:
                daemon.stop()

        daemon = Daemon(load, open_source, show, act=act, paced=paced, demo=demo)
        signal.signal(signal.SIGTERM, lambda *_: daemon.stop())
        signal.signal(signal.SIGINT, lambda *_: daemon.stop())
        signal.signal(signal.SIGHUP, lambda *_: daemon.reload())
        handlers, logging.root.handlers = logging.root.handlers, [logging.StreamHandler(errors)]
        try:
            daemon.run()
        finally:
            logging.root.handlers = handlers
