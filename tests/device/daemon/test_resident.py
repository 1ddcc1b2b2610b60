import numpy as np

from auricle.device import modes
from auricle.device.daemon.resident import shed_start_up
from auricle.device.setup import Setup
from auricle.lexicon.recognizer import hear
from tests.sounds import crying


def test_shedding_pages_changes_nothing_that_is_computed(tmp_path):
    before, recognizer = hear(modes.build(Setup(tmp_path), "cry"), crying()), modes.build(Setup(tmp_path), "cry")
    first, second = np.array_split(crying(), 2)
    after = recognizer.feed(first)
    shed_start_up()
    assert before and after + hear(recognizer, second) == before
