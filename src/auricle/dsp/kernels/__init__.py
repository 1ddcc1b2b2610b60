"""The compiled inner loops: one plain C file each, called through ctypes."""

import ctypes
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

_SCALARS: dict[type, Any] = {int: ctypes.c_int64, float: ctypes.c_double}
_BRIEF = ("condition", "background", "gaps", "mel_spectra", "peak_logs", "recent_levels", "rhythms", "segments")
"""These keep the GIL: they take microseconds a block, which is less than passing it to another thread and back."""


def _address(array: Any) -> int:
    """Find where an array's numbers lie. `array.ctypes` is three times slower, but takes the empty and read-only."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    except (TypeError, ValueError):
        return int(array.ctypes.data)


class Pinned:
    """Hold an array that goes into every call of a kernel, and find its address once."""

    def __init__(self, array: Any) -> None:
        if not array.flags.c_contiguous:
            raise TypeError("only a contiguous array can be pinned")
        self._array, self.dtype, self.address = array, array.dtype, _address(array)


def kernel_file(library: str) -> str:
    """Find the shared library that was built from `library`.c."""
    spec = find_spec(f"{__name__}.{library}")
    if spec is None or spec.origin is None:
        raise ImportError(f"the {library} kernel is not built: install Auricle with pip")
    return spec.origin


def kernel(library: str, name: str, *parameters: type, returns: type | None = None) -> Callable[..., Any]:
    """Bind the function `name` of `library`.c.

    A parameter is `int` (int64_t), `float` (double), or a NumPy scalar type, which stands for a pointer
    to a C-contiguous array of that type, which may be `Pinned`. Any other array is a TypeError; lengths are the
    caller's to check.
    """
    function = (ctypes.PyDLL if library in _BRIEF else ctypes.CDLL)(kernel_file(library))[name]
    function.argtypes = [_SCALARS.get(parameter, ctypes.c_void_p) for parameter in parameters]
    function.restype = _SCALARS[returns] if returns else None
    arrays = [(at, np.dtype(parameter)) for at, parameter in enumerate(parameters) if parameter not in _SCALARS]

    def call(*arguments: Any) -> Any:
        raw = list(arguments)
        for at, dtype in arrays:
            array = arguments[at]
            is_pinned = type(array) is Pinned
            if array.dtype != dtype or not (is_pinned or array.flags.c_contiguous):
                raise TypeError(f"argument {at} of {name} must be a contiguous array of {dtype}")
            raw[at] = array.address if is_pinned else _address(array)
        return function(*raw)

    return call
