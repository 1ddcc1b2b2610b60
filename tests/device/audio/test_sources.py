import os
import threading
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from auricle.device.audio import capture
from auricle.device.audio import microphone as module
from auricle.device.audio.capture import choose
from auricle.device.audio.microphone import Microphone, MicrophoneError, explain_holders, microphones, open_microphone
from auricle.device.audio.pace import OverrunCounter
from auricle.device.audio.pipe import PipeReader
from auricle.device.audio.sources import Playback, kind_of
from auricle.device.audio.stream import Block, LiveSource, RawStream
from auricle.device.config.schema import AudioSettings
from auricle.dsp import RATE
from auricle.dsp.kernels import kernel_file
from tests.cli import child_processes, until
from tests.needs import needs_virtual_mic
from tests.sounds import room, tone
from tests.virtual_mic import VirtualMic


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("-", "pipe"),
        ("a.WAV", "file"),
        ("./night", "file"),
        ("USB PnP: Audio (hw:1,0)", "microphone"),
        ("", "microphone"),
    ],
)
def test_a_source_is_told_by_its_name(name, kind):
    assert kind_of(name) == kind


def test_a_microphone_is_found_by_name_under_another_card_number():
    names = ["default", "Webcam: Audio (hw:1,0)", "USB PnP: Audio (hw:2,0)"]
    assert [choose(names, wanted) for wanted in ("USB PnP: Audio (hw:1,0)", "webcam", "", "I2S")] == [2, 1, 0, None]


def test_live_sound_drops_its_oldest_and_counts_it():
    class Fed(LiveSource):
        open = None

    source = Fed(AudioSettings(backlog_s=2), retry_s=(1, 1))
    for second in range(10):
        samples = np.full(RATE, second, np.float32)
        source.put(Block(samples, samples, RATE))
    first, second = source.take(0), source.take(0)
    assert (first.samples[0], first.lost_s, second.lost_s, source.dropped_s, source.take(0)) == (8, 8, 0, 8, None)


@pytest.mark.parametrize("backlog_s", [0.5, 4])
def test_a_recording_waits_at_a_full_ring_and_loses_nothing(backlog_s):
    seconds = [np.full(RATE, second, np.float32) for second in range(20)]
    source = Playback([Block(samples, samples, RATE) for samples in seconds], backlog_s)
    source.start()
    until(lambda: source.waiting_s >= backlog_s)
    heard = []
    for _ in seconds:
        assert source.waiting_s < backlog_s + 1
        heard.append(source.take(10).samples[0])
    assert (heard, source.dropped_s) == (list(range(20)), 0)
    until(lambda: source.ended)


def test_the_drivers_own_losses_are_counted_but_lateness_is_not():
    late, lossy = OverrunCounter(0.0), OverrunCounter(0.0)
    assert sum(late.lost_s(max(second, 7) if second > 4 else second, 1.0) for second in range(1, 30)) == 0
    assert sum(lossy.lost_s(second + 2 * (second > 4), 1.0) for second in range(1, 30)) == pytest.approx(2)


def test_small_writes_to_a_pipe_are_gathered_and_none_is_lost():
    reading, writing = os.pipe()
    for _ in range(25):
        os.write(writing, b"0123456789")
    os.close(writing)
    gatherer = PipeReader(reading, 0.01)
    assert [len(gatherer.read(100)) for _ in range(4)] == [100, 100, 50, 0]
    os.close(reading)


def test_the_rest_of_a_large_write_is_heard_while_the_writer_pauses():
    reading, writing = os.pipe()
    os.write(writing, bytes(range(250)))
    gatherer = PipeReader(reading, 0.01)
    assert [gatherer.read(100) for _ in range(3)] == [bytes(range(250))[at : at + 100] for at in (0, 100, 200)]
    os.close(writing)
    assert gatherer.read(100) == b""
    os.close(reading)


def test_a_sound_server_that_holds_the_card_is_named_with_the_fix(tmp_path):
    (tmp_path / "asound/card1/pcm0c/sub0").mkdir(parents=True)
    (tmp_path / "asound/card1/pcm0c/sub0/status").write_text("state: RUNNING\nowner_pid   : 812\n")
    (tmp_path / "asound/card1/id").write_text("Device\n")
    (tmp_path / "812").mkdir()
    (tmp_path / "812/cmdline").write_text("/usr/bin/pipewire\0")
    assert "Device is held by pipewire, a sound server" in explain_holders(tmp_path)
    assert "systemctl --user mask" in explain_holders(tmp_path)


@pytest.fixture
def nursery(tmp_path, monkeypatch):
    mic = VirtualMic(tmp_path, tone(2))
    for name, value in mic.env.items():
        monkeypatch.setenv(name, value)
    return mic


@needs_virtual_mic
def test_pyaudio_is_opened_in_the_only_format_that_the_device_offers(nursery):
    assert "nursery" in microphones()
    with open_microphone("NURS") as stream:
        blocks = stream.blocks()
        heard = np.concatenate([next(blocks).samples for _ in range(8)])
    assert (stream.rate, stream.channels) == (48000, 2)
    assert heard[1000:].std() == pytest.approx(0.3 / 2**0.5, rel=0.05)
    with pytest.raises(MicrophoneError, match=r'"attic" was not found .*nursery'), open_microphone("attic"):
        pass


@needs_virtual_mic
def test_unhurried_sound_comes_four_blocks_at_a_time_and_whole(nursery):
    with open_microphone("nursery", block_s=0.1, unhurried=lambda: True) as stream:
        blocks = stream.blocks()
        heard = [next(blocks) for _ in range(4)]
    assert [block.seconds for block in heard] == [0.4] * 4
    assert np.abs(np.diff(np.concatenate([block.native for block in heard[1:]]), 2)).max() < 0.01


@needs_virtual_mic
@pytest.mark.parametrize(("spare_s", "least_s"), [(0.25, 0.3), (9, 0.4)])
def test_blocks_are_joined_until_they_hold_what_can_be_spared_or_four(nursery, spare_s, least_s):
    with open_microphone("nursery", block_s=0.1, spare_s=lambda: spare_s) as stream:
        blocks = stream.blocks()
        assert all(least_s <= next(blocks).seconds <= 0.4 for _ in range(4))


@needs_virtual_mic
def test_thinned_sound_is_as_loud_and_as_smooth_at_a_third_of_the_rate(nursery):
    with open_microphone("nursery", thin=True) as stream:
        blocks = stream.blocks()
        heard = np.concatenate([next(blocks).samples for _ in range(8)])[1000:]
    assert (stream.rate, stream.thinned_by, stream.channels) == (16000, 3, 2)
    assert heard.std() == pytest.approx(0.3 / 2**0.5, rel=0.01)
    spectrum = np.abs(np.fft.rfft(heard * np.hanning(len(heard))))
    assert np.sort(spectrum)[-60] < 1e-3 * spectrum.max()


@pytest.mark.parametrize(("factor", "channels", "frames"), [(2, 1, 7), (3, 2, 600), (6, 3, 256)])
def test_the_thinning_kernel_equals_a_plain_filter(factor, channels, frames):
    sound = np.random.default_rng(factor).integers(-(2**31), 2**31, (4 * frames * factor, channels), np.int32)
    thin = capture.thinner(kernel_file("thin"), factor, channels, frames)
    found = np.concatenate([np.array(thin(block.tobytes())) for block in np.split(sound, 4)]).reshape(-1, channels)
    plain = [np.convolve(one / 2**31, capture.low_pass(factor))[factor - 1 : len(one) : factor] for one in sound.T]
    np.testing.assert_allclose(found.T, plain, atol=1e-6)


@pytest.mark.parametrize("rate", [32000, 44100, 48000, 96000, 192000, 250000, 384000])
def test_thinning_keeps_the_band_that_is_heard_and_folds_nothing_onto_it(rate):
    factor = capture.thinning_factor(rate)
    gains, hertz = np.abs(np.fft.rfft(capture.low_pass(factor), rate)), np.arange(rate // 2 + 1)
    assert factor > 1
    assert np.abs(gains[hertz < 3700] - 1).max() < 0.001
    assert gains[hertz > rate / factor - 3700].max() < 1e-4


@needs_virtual_mic
def test_500_reconnections_leave_no_memory_threads_descriptors_or_processes(nursery, monkeypatch):
    usage, done = {}, threading.Event()

    def measure():
        descriptors = len(list(Path("/proc/self/fd").iterdir()))
        return threading.active_count(), descriptors, len(child_processes()), tracemalloc.get_traced_memory()[0]

    def one_block_then_unplugged(stream):
        yield next(stream.frames)
        raise MicrophoneError("unplugged")

    @contextmanager
    def flaky(*arguments, **options):
        usage[attempt := max(usage, default=0) + 1] = measure() if len(usage) in (20, 520) else None
        if attempt > 520:
            done.set()
        with open_microphone(*arguments, **options) as stream:
            yield RawStream(stream.name, stream.rate, stream.channels, one_block_then_unplugged(stream))

    monkeypatch.setattr(module, "open_microphone", flaky)
    microphone = Microphone(AudioSettings(input="nursery"), block_s=0.005, retry_s=0)
    tracemalloc.start()
    microphone.start()
    heard = 0
    while not done.is_set():
        heard += bool(until(lambda: microphone.take(0.5) or done.is_set()))
    microphone.close()
    tracemalloc.stop()
    assert heard >= 500
    assert all(late <= early for early, late in zip(usage[21][:3], usage[521][:3], strict=True))
    assert usage[521][3] - usage[21][3] < 200_000


def test_a_channel_that_the_device_lacks_is_named():
    with pytest.raises(Exception, match=r"audio\.channel: there is no channel 3 among 1"):
        list(RawStream("mic", RATE, 1, iter([room(1)[:, None]])).blocks(3))
