import time
from dataclasses import replace

from auricle.device.delivery import quota
from auricle.device.delivery.store import DeliveryStore
from auricle.device.storage.clock import stamp


def test_pushes_from_before_a_power_cut_leave_the_count_once_the_clock_shows_their_age(hub_with, monkeypatch):
    hub, now = hub_with(""), replace(stamp(), synced=False)
    monkeypatch.setattr(quota, "stamp", lambda: now)
    store = DeliveryStore(hub.setup.state_dir, lambda _: None, hub.threads.start)
    store.note_pushes(int(time.time() // 3600) - 20, 100)
    store.flush(30)
    pushes = quota.PushQuota(hub, store)
    pushes.count.add(later_s := hub.run_now_s() + 1)
    pushes.check_clock()
    assert pushes.count.reached(101, later_s)
    now = replace(now, wall=now.wall + 30 * 3600, synced=True)
    pushes.check_clock()
    store.close()
    assert pushes.count.reached(1, later_s) and not pushes.count.reached(2, later_s)
