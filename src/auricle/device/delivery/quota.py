"""Keep the count of the day's pushes to ntfy.sh across restarts, and tell the parent when they run low."""

import time

from auricle.device.bus.hub import Hub
from auricle.device.delivery.ringing import DAY_S, REPEATS_SPACED_FROM, PushCount
from auricle.device.delivery.store import DeliveryStore, read_pushes
from auricle.device.storage.clock import stamp

HOUR_S = 3600


class PushQuota:
    """Store the count hour by hour. Hours that lie ahead of a wrong clock are left out."""

    def __init__(self, hub: Hub, store: DeliveryStore) -> None:
        self.count = PushCount()
        self._hub, self._store = hub, store
        stored, now, now_s = read_pushes(hub.setup.state_dir), time.time(), hub.run_now_s()
        self._hour = int(now // HOUR_S)
        self._in_hour = stored.get(self._hour, 0)
        for hour, pushes in stored.items():
            for _ in range(pushes if self._hour - 24 <= hour <= self._hour else 0):
                self.count.add(now_s - max(0.0, now - (hour + 1) * HOUR_S))
        self.count.on_add = self._store_one
        self._told_s = -DAY_S
        self._began, self._began_s = stamp(), now_s

    def check_clock(self) -> None:
        """Once the clock is set, age the stored pushes by the time without power, which it had left out."""
        if not self._began.synced and (now := stamp()).synced:
            step_s = (now.wall - now.monotonic) - (self._began.wall - self._began.monotonic)
            self.count.age(until_s=self._began_s, by_s=max(0.0, step_s))
            self._began = now

    def tell_if_spacing(self) -> None:
        now_s = self._hub.run_now_s()
        if self.count.reached(REPEATS_SPACED_FROM, now_s) and now_s - self._told_s >= DAY_S:
            self._told_s = now_s
            self._hub.notice(
                "push_limit",
                "Most of the 250 pushes that ntfy.sh allows in a day are used. An unanswered cry now rings less often, "
                'and later a new one may have to wait. Tap "I\'m on it" at each cry, and the next will ring at once.',
            )

    def _store_one(self) -> None:
        hour = int(time.time() // HOUR_S)
        self._hour, self._in_hour = hour, self._in_hour * (hour == self._hour) + 1
        self._store.note_pushes(hour, self._in_hour)
