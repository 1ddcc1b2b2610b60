"""Load models: the weights that ship with Auricle, and users' own in ONNX."""

import os
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from auricle.dsp import Floats

MODELS = Path(__file__).with_name("models")


def open_session(path: Path) -> Any:
    """Open an onnxruntime session for the model at `path`, on one thread, with no spinning and no telemetry."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # It is read at the import.
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    # Both keep something for each size of input that comes, and so would grow for days.
    options.enable_mem_pattern = options.enable_cpu_mem_arena = False
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])


@cache
def shipped_weights(name: str) -> dict[str, Floats]:
    """Return the arrays of a model that ships with Auricle and runs in NumPy."""
    with np.load(MODELS / name) as saved:
        return {key: np.asarray(values, np.float32) for key, values in saved.items()}
