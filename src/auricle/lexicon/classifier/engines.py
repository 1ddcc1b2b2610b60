"""Put LiteRT and onnxruntime behind one interface."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from auricle.common.errors import UsageError, import_extra
from auricle.lexicon.runtime import open_session

Array = NDArray[Any]
MAX_MODEL_BYTES = 1 << 30
_ONNX_TYPES = {"tensor(float)": "float32", "tensor(double)": "float64"}


@dataclass(frozen=True)
class ModelEngine:
    """A model with one input. Sizes that it leaves open are None, and `run` gives every output, dequantised."""

    shape: tuple[int | None, ...]
    dtype: np.dtype[Any]
    quantisation: tuple[float, int]
    """The input's scale and zero point. The scale is 0 if the model states none."""
    run: Callable[[Array], list[Array]]


def is_tflite(path: Path) -> bool:
    """Tell a LiteRT model by its content, whatever its suffix."""
    try:
        with path.open("rb") as file:
            return file.read(8)[4:] == b"TFL3"
    except OSError as error:
        raise UsageError(f"{path}: {error.strerror}") from error


def open_engine(path: Path) -> ModelEngine:
    load = _litert if is_tflite(path) else _onnx
    if path.stat().st_size > MAX_MODEL_BYTES:
        raise UsageError(f"{path}: larger than the limit of {MAX_MODEL_BYTES >> 30} GiB for a model")
    return load(path)


def _litert(path: Path) -> ModelEngine:
    package = "tflite_runtime" if find_spec("tflite_runtime") and not find_spec("ai_edge_litert") else "ai_edge_litert"
    library = import_extra(f"{package}.interpreter", extra="litert", purpose=path.name)
    try:
        interpreter = library.Interpreter(str(path), num_threads=1)
    except (ValueError, RuntimeError) as error:
        raise UsageError(f"{path}: LiteRT cannot load it ({error})") from error
    entry = _only(interpreter.get_input_details(), path)
    allocated = None

    def run(values: Array) -> list[Array]:
        nonlocal allocated
        if values.shape != allocated:
            interpreter.resize_tensor_input(entry["index"], values.shape)
            interpreter.allocate_tensors()
            allocated = values.shape
        interpreter.set_tensor(entry["index"], values)
        interpreter.invoke()
        return [_dequantised(interpreter.get_tensor(out["index"]), *out["quantization"]) for out in outputs]

    outputs = interpreter.get_output_details()
    shape = tuple(int(size) if size > 0 else None for size in entry["shape_signature"])
    return ModelEngine(shape, np.dtype(entry["dtype"]), entry["quantization"], run)


def _onnx(path: Path) -> ModelEngine:
    try:
        session = open_session(path)
    except Exception as error:  # onnxruntime's errors share no base class.
        cause = str(error).strip().rpartition("failed:")[2]
        raise UsageError(f"{path}: not a .tflite or .onnx model that can be loaded ({cause})") from error
    entry = _only(session.get_inputs(), path)
    try:
        dtype = np.dtype(_ONNX_TYPES.get(entry.type, entry.type.removeprefix("tensor(").removesuffix(")")))
    except TypeError as error:
        raise UsageError(f"{path}: its input is a {entry.type}, not a waveform") from error
    shape = tuple(size if isinstance(size, int) and size > 0 else None for size in entry.shape)
    return ModelEngine(
        shape, dtype, (0.0, 0), lambda values: list(map(np.asarray, session.run(None, {entry.name: values})))
    )


def _only(inputs: list[Any], path: Path) -> Any:
    if len(inputs) != 1:
        raise UsageError(f"{path}: it has {len(inputs)} inputs, and Auricle can give only one, the waveform")
    return inputs[0]


def _dequantised(values: Array, scale: float, zero: int) -> Array:
    return (values.astype(np.float32) - zero) * scale if scale else values
