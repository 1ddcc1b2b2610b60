"""How soon `auricle watch` tells of a cry and of a dead device, and what a room costs it.

A device dies as in a power cut: it falls silent, and closes no connection.
"""

import json
import os
import signal
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.performance.processes import ONE_THREAD, memory_mb
from tests.cli import COMMAND, Running, until
from tests.servers import Broker, free_port
from tests.sounds import crying, room

QUIET_S = 60
ROOMS, PAGES = 100, 12


def watching(stack: ExitStack, *sources: str) -> Running:
    command = (*COMMAND, "watch", "--json", "--speaker", "off")
    return stack.enter_context(Running(*sources, command=command, env=ONE_THREAD))


def told_at(watch: Running, kind: str, device: str) -> float:
    until(lambda: any((one["type"], one.get("device", device)) == (kind, device) for one in watch.events[:]))
    return time.monotonic()


def print_costs(way: str, one: Running, many: Running, count: int) -> None:
    def cpu_s(watch: Running) -> float:
        tasks = Path(f"/proc/{watch.process.pid}/task").iterdir()
        return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9

    time.sleep(15)
    before = [cpu_s(one), cpu_s(many)]
    time.sleep(QUIET_S)
    first, all_ = ((cpu_s(watch) - spent) * 3600 / QUIET_S for watch, spent in zip((one, many), before, strict=True))
    small, large = (memory_mb(watch.process.pid, "VmRSS") for watch in (one, many))
    print(f"By {way}, one room: {first:.1f} CPU s an hour, {small:.0f} MiB")
    more = count - 1
    print(f"  each of {more} more: {(all_ - first) / more:.2f} s, {1024 * (large - small) / more:.0f} KiB")


def real_device(stack: ExitStack, folder: Path, broker: Broker) -> None:
    page = f"http://127.0.0.1:{(port := free_port())}/"
    settings = f'name = "Ada"\nweb = {{ address = {port}, max_clients = 16 }}\ndelivery.notify = ["{broker.url}/real"]'
    (folder / "ada.toml").write_text(settings)
    device = stack.enter_context(Running("--input", "-", "--config", folder / "ada.toml", "--state-dir", folder))
    sounds, stop = [], threading.Event()

    def feed() -> None:
        while not stop.wait(0.1):
            device.play(sounds.pop() if sounds else room(0.1))

    threading.Thread(target=feed, daemon=True).start()
    stack.callback(stop.set)
    device.logged("The page is at")
    watches = {"page": watching(stack, page), "broker": watching(stack, f"{broker.url}/real")}
    print_costs("page", watches["page"], watching(stack, *(f"{page}?{number}" for number in range(PAGES))), PAGES)
    sounds.append(crying())
    cried = told_at(device, "cry_started", "Ada")
    for way, watch in watches.items():
        print(f"A real device's cry, by {way}: within {told_at(watch, 'cry_started', 'Ada') - cried:.2f} s")
    stop.set()
    os.kill(device.process.pid, signal.SIGSTOP)
    died = time.monotonic()
    for way, watch in watches.items():
        print(f"Its death, by {way}: within {told_at(watch, 'fault', 'Ada') - died:.1f} s")


def simulated_rooms(stack: ExitStack, broker: Broker) -> None:
    alive, stop = {f"room{number}": Client(CallbackAPIVersion.VERSION2) for number in range(ROOMS)}, threading.Event()
    for name, client in alive.items():
        client.connect("127.0.0.1", broker.port, keepalive=600)
        client.publish(f"auricle/{name}/availability", "online", retain=True)
        stack.callback(client.disconnect)

    def report_levels() -> None:
        while not stop.wait(5):
            for name, client in alive.copy().items():
                client.publish(f"auricle/{name}/level", "-60")

    threading.Thread(target=report_levels, daemon=True).start()
    stack.callback(stop.set)
    watch = watching(stack, broker.url)
    print_costs("broker", watching(stack, f"{broker.url}/auricle/room0"), watch, ROOMS)
    cried = time.monotonic()
    for name, client in alive.items():
        event = {"id": 1, "type": "cry_started", "label": "cry", "time": "2026-03-01T02:14:07+01:00"}
        client.publish(f"auricle/{name}/event", json.dumps(event))
    last = max(told_at(watch, "cry_started", name) for name in alive)
    print(f"{ROOMS} rooms cry at once: the last is told within {last - cried:.2f} s")
    alive.pop("room7").publish("auricle/room7/level", "-60")
    died = time.monotonic()
    print(f"One dies just after it spoke: told within {told_at(watch, 'fault', 'room7') - died:.1f} s")
    print(f"Other rooms called dead: {sum(one['type'] == 'fault' for one in watch.events) - 1}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Broker(Path(folder)) as broker:
        with ExitStack() as stack:
            real_device(stack, Path(folder), broker)
        with ExitStack() as stack:
            simulated_rooms(stack, broker)


if __name__ == "__main__":
    main()
