"""A logger in a test: a clock that the test sets, scenes, and a small classifier."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from auricle.device.audio.stream import Block
from auricle.device.config.logger import LoggerSettings
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.logger.index import read_index
from auricle.device.modes.logger.recorder import LoggerRecognizer
from auricle.device.storage.clock import Stamp
from auricle.dsp import RATE
from auricle.lexicon.classifier.settings import ClassifierSettings
from tests.sounds import room, tone

NOON = datetime(2026, 5, 1, 12, tzinfo=UTC).timestamp()
TONES = {"hum": 400, "whistle": 2000}


class Field:
    """A logger under `run`, whose clock moves with the sound."""

    def __init__(self, state_dir, *, wall=NOON, boot="first", monotonic=100.0, synced=True, device=None, **logger):
        settings = Settings(modes=("logger",), logger=LoggerSettings(**{"min_free_mb": 0} | logger), **device or {})
        self.setup = Setup(state_dir, settings, daemon=True)
        self.now = Stamp(wall, boot, monotonic, synced)
        self.logger = LoggerRecognizer(self.setup, clock=lambda: self.now)
        self.events = []

    def play(self, samples, *, rate=RATE, block_s=1.0, lost_s=0.0):
        size = round(block_s * rate)
        for start in range(0, len(samples), size):
            block = Block(samples[:0], samples[start : start + size], rate, 0.0 if start else lost_s)
            self.events += self.logger.feed_block(block)
            passed_s = block.seconds + block.lost_s
            self.now = replace(self.now, wall=self.now.wall + passed_s, monotonic=self.now.monotonic + passed_s)
        return self

    def stop(self):
        self.events += self.logger.flush()
        return self

    def of_type(self, kind):
        return [event for event in self.events if event.type == kind]

    @property
    def spans(self):
        return [(round(sound.start, 3), round(sound.end, 3)) for sound in self.of_type("sound")]

    @property
    def troubles(self):
        """Faults and their ends. As in the daemon, the end of one that never began is left out."""
        told = [(event.type, event.label) for event in self.events if event.type in ("fault", "recovered")]
        return [(kind, cause) for at, (kind, cause) in enumerate(told) if ("fault", cause) in told[: at + 1]]

    @property
    def files(self):
        folder = self.setup.settings.logger.clips_folder(self.setup.state_dir)
        return sorted(path for path in folder.rglob("*") if path.is_file())

    def rows(self, table):
        with read_index(self.setup.state_dir) as index:
            return list(index.rows(table))


def scene(seconds, *sounds, rate=RATE):
    """A quiet place with tones in it, each given as (start, seconds, hertz)."""
    samples = room(seconds * rate / RATE)
    for start, length, hz in sounds:
        samples[round(start * rate) :][: round(length * rate)] += tone(length, hz, rate)
    return samples


def tone_classifier(folder, *, shape=(1, 4000), dtype=np.float32, logits=False, **settings):
    """An ONNX model that hears `TONES` in half a second at 8 kHz, as a user's would be given."""
    phases = 2 * np.pi * np.arange(4000)[:, None] * np.array(list(TONES.values())) / RATE
    full_scale = 32768 if dtype == np.int16 else 1
    weights = {
        "flat": np.array([1, 4000]),
        "cos": (np.cos(phases) / 20 / full_scale).astype(np.float32),
        "sin": (np.sin(phases) / 20 / full_scale).astype(np.float32),
        "bias": np.array(4, np.float32),
    }
    steps = [
        ("Reshape", "floats flat", "row"),
        *(("MatMul", f"row {wave}", f"{wave}_part") for wave in ("cos", "sin")),
        *(("Abs", f"{wave}_part", f"{wave}_size") for wave in ("cos", "sin")),
        ("Add", "cos_size sin_size", "size"),
        ("Sub", "size bias", "logits"),
        ("Identity" if logits else "Sigmoid", "logits", "scores"),
    ]
    nodes = [helper.make_node("Cast", ["sound"], ["floats"], to=TensorProto.FLOAT)]
    nodes += [helper.make_node(kind, inputs.split(), [output]) for kind, inputs, output in steps]
    sound = helper.make_tensor_value_info("sound", helper.np_dtype_to_tensor_dtype(np.dtype(dtype)), shape)
    outputs = [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in ("row", "scores")]
    constants = [numpy_helper.from_array(value, name) for name, value in weights.items()]
    graph = helper.make_graph(nodes, "tones", [sound], outputs, constants)
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), folder / "m.onnx")
    (folder / "labels.txt").write_text("\n".join(TONES))
    return ClassifierSettings(folder / "m.onnx", folder / "labels.txt", **{"rate": RATE} | settings)
