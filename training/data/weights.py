"""Write the weights of a model that runs in NumPy."""

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from auricle.common.files import write_atomically


def write_weights(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    content = io.BytesIO()
    np.savez(content, **arrays)
    write_atomically(path, content.getvalue(), mode=0o644)
