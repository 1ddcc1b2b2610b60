"""Measure what saving settings adds to the daemon's memory: `python -m benchmarks.saves`.

The real daemon hears a quiet room, with a long list of titles to listen for, and each save changes `mute_minutes`. With
`--rephrase`, one save in five also changes the phrases, and one is refused for a word that cannot be said.
"""

import argparse
import gc
import json
import logging
import random
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from auricle.common.errors import UsageError
from auricle.device.audio.sources import Playback
from auricle.device.audio.stream import Block
from auricle.device.bus.supervisor import Supervisor
from auricle.device.config.load import load_layers
from auricle.device.daemon.heap import share_one_heap
from auricle.device.daemon.loop import Daemon
from auricle.dsp import RATE
from auricle.lexicon.phonological.lexicon import Lexicon

_WORDS = """river morning yellow garden silver window summer winter little golden broken secret mountain shadow travel
music candle forest ocean thunder paper dancing happy lonely midnight purple rabbit station velvet wonder""".split()  # noqa: SIM905


def settings_text(titles: list[str], save: int, *, rephrase: bool) -> str:
    phrases = ["play {title}", f"set the timer to {save // 5 * rephrase + 1}"]
    phrases += ["say 日本語 twice"] if rephrase and save % 5 == 4 else []
    commands = ", ".join(f'{{ say = "{phrase}" }}' for phrase in phrases)
    return f"""modes = ["cry", "phonological"]\ngpio = "mock"\nweb.address = "off"\ncommands = [{commands}]
delivery.mute_minutes = {10 + save}\nlists.title = {json.dumps(titles)}"""


def memory_mb(key: str) -> float:
    return int(Path("/proc/self/status").read_text().partition(f"{key}:")[2].split()[0]) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--titles", type=int, default=4000)
    parser.add_argument("--saves", type=int, default=100)
    parser.add_argument("--rephrase", action="store_true")
    parser.add_argument("--count-objects", action="store_true", help="also count the lexicons that are left")
    options, draw = parser.parse_args(), random.Random(0)
    titles = [" ".join(draw.sample(_WORDS, 4)) for _ in range(options.titles)]
    hiss, hearing = np.random.default_rng(0).normal(0, 1e-3, RATE // 2).astype(np.float32), threading.Event()

    def blocks():
        while True:
            yield Block(hiss, hiss, RATE)
            hearing.set()

    share_one_heap()
    logging.disable(logging.WARNING)  # Titles that are drawn at random sound alike.
    with TemporaryDirectory() as folder:
        (path := Path(folder, "auricle.toml")).write_text(settings_text(titles, 0, rephrase=False), encoding="utf-8")
        daemon = Daemon(
            lambda: replace(load_layers(path, {}, Path(folder)), daemon=True),
            lambda _: Playback(blocks(), 4, realtime=True),
            lambda _: None,
            Supervisor(),
        )
        (thread := threading.Thread(target=daemon.run)).start()
        while thread.is_alive() and not hearing.wait(1):
            pass
        before, began, accepted = memory_mb("VmRSS"), time.process_time(), 0
        for save in range(1, options.saves + 1):
            path.write_text(settings_text(titles, save, rephrase=options.rephrase), encoding="utf-8")
            with suppress(UsageError):
                daemon.hub.requests.reload()
                accepted += 1
        each_s = (time.process_time() - began) / options.saves
        print(f"{options.saves} saves, {options.saves - accepted} of them refused, at {each_s:.2f} s of CPU each")
        print(
            f"{before:.1f} MiB before, {memory_mb('VmRSS') - before:+.1f} after, {memory_mb('VmHWM'):.1f} at the peak"
        )
        if options.count_objects:
            print(f"lexicons alive: {sum(isinstance(each, Lexicon) for each in gc.get_objects())}")
        daemon.stop()
        thread.join()


if __name__ == "__main__":
    main()
