import numpy as np

from auricle.device.config.setup import Setup
from auricle.device.daemon.heap import return_freed_heap
from auricle.device.modes.cry.mode import CryMode
from auricle.lexicon.recognizer import hear
from tests.sounds import crying


def test_returning_freed_memory_changes_nothing_that_is_computed(tmp_path):
    before, recognizer = hear(CryMode(Setup(tmp_path)).build(), crying()), CryMode(Setup(tmp_path)).build()
    first, second = np.array_split(crying(), 2)
    after = recognizer.feed(first)
    return_freed_heap()
    assert before and after + hear(recognizer, second) == before
