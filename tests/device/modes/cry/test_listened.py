import pytest

from auricle.device.modes.cry.listened import KEPT_S, MAX_SPANS, ListenedSpans
from auricle.device.storage.clock import Stamp

NOON = 1_800_000_000.0


def at(seconds, boot_time=NOON):
    return Stamp(boot_time + seconds, "boot", seconds, True)


def listen(record, start, stop, hearing=True):
    for seconds in range(start, stop + 1, 2):
        record.note(at(seconds), hearing=hearing)


def test_deafness_a_hang_and_a_power_cut_each_leave_a_gap(tmp_path):
    record = ListenedSpans(path := tmp_path / "listened.json")
    listen(record, 0, 100)
    listen(record, 102, 104, hearing=False)
    listen(record, 106, 200)
    listen(record, 300, 400)
    record.save(at(400))
    listen(record, 402, 500)
    again = ListenedSpans(path)
    listen(again, 0, 50)
    spans = [(start - NOON, end - NOON) for start, end in again.spans(at(50, NOON + 1000))]
    assert spans == [(0, 100), (106, 200), (300, 400), (1000, 1050)]


def test_setting_the_clock_moves_this_runs_hours_and_invents_none(tmp_path):
    record = ListenedSpans(tmp_path / "listened.json")
    listen(record, 0, 60)
    record.save(at(60))
    record.note(later := at(62, NOON + 7200), hearing=True)
    assert record.spans(later) == [(NOON + 7200, NOON + 7262)]


def test_the_record_is_bounded(tmp_path):
    record = ListenedSpans(path := tmp_path / "listened.json")
    for number in range(3 * MAX_SPANS):
        listen(record, 100 * number, 100 * number + 2)
    record.save(end := at(300 * MAX_SPANS))
    assert len(ListenedSpans(path).spans(end)) == MAX_SPANS
    assert ListenedSpans(path).spans(at(end.monotonic + KEPT_S)) == []


@pytest.mark.parametrize("spans", ["", "[[1, NaN]]}", "[[9e9, 1]]}", "[7]}", "[[1, 1e999]]}"])
def test_a_damaged_record_claims_nothing(tmp_path, spans):
    (path := tmp_path / "listened.json").write_text('{"version": 1, "spans": ' + spans)
    assert ListenedSpans(path).spans(at(0, 0)) == []
