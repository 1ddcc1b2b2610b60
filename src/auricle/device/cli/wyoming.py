"""Run the voice service for Home Assistant: `auricle wyoming`."""

import json
import logging
import signal
from contextlib import closing, suppress
from typing import Annotated

import typer

from auricle.common.errors import import_extra
from auricle.device.assist import EXTRA_MODULES
from auricle.device.bus.supervisor import Supervisor
from auricle.device.cli import common
from auricle.device.cli.output import NonBlockingWriter, printable
from auricle.device.config.web import is_loopback
from auricle.device.daemon.heap import return_freed_heap, share_one_heap
from auricle.device.daemon.systemd import SystemdNotifier
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)
FIRST_HOUSE_S = 30.0
"""How long it waits for the house before it listens without. systemd allows a start 90 s."""


def command(
    uri: Annotated[str, typer.Option(metavar="tcp://HOST:PORT", help="Where to listen.")] = "tcp://127.0.0.1:10300",
    wake: Annotated[list[str] | None, typer.Option(metavar="PHRASE", help="Offer a wake phrase. May repeat.")] = None,
    vocabulary: common.Vocabulary = None,
    mode: common.Mode = None,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    as_json: common.Json = False,
) -> None:
    """Serve typed wake phrases and speech to text to Home Assistant. No relay is switched and no sound is stored.

    With `url` and `token` under `home_assistant` in the settings, it reads the house and needs nothing typed.
    """
    for module in EXTRA_MODULES:
        import_extra(module, extra="wyoming", purpose="Home Assistant's voice protocol")
    from auricle.device.assist.house.follower import HouseFollower
    from auricle.device.assist.house.grammar import HouseGrammar
    from auricle.device.assist.models import Models
    from auricle.device.assist.server import Server, parse_uri

    share_one_heap()
    host, port = parse_uri(uri)
    setup, supervisor = common.load_setup(config, state_dir, mode=mode, vocabulary=vocabulary), Supervisor()
    models = Models(setup, wake or ())
    if setup.settings.home_assistant.has_sentences:

        def serve(house: HouseGrammar) -> None:
            models.hear_house(house)
            return_freed_heap()

        supervisor.start("house", (follower := HouseFollower(setup, serve)).run)
        follower.ready.wait(FIRST_HOUSE_S)
    with closing(NonBlockingWriter(1, supervisor.start)) as output:

        def show(record: Record) -> None:
            words = f"{record['client']}  {record['type']:<7}  {record.get('phrase') or record['label']}"
            output.write((json.dumps(record) if as_json else printable(words)) + "\n")

        with Server((host, port), models, show) as server, suppress(KeyboardInterrupt):
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            log.info("Listening on tcp://%s:%d", f"[{host}]" if ":" in host else host, server.server_address[1])
            if not is_loopback(host):
                log.info("The protocol has no password, so anyone on this network can use it.")
            SystemdNotifier().send("READY=1")
            server.serve_forever(poll_interval=60)
