"""Write the weights of a model, as arrays or as a few named numbers."""

import io
import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from auricle.common.files import write_atomically


def write_weights(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    content = io.BytesIO()
    np.savez(content, **arrays)
    write_atomically(path, content.getvalue(), mode=0o644)


def write_json(path: Path, values: Mapping[str, object]) -> None:
    write_atomically(path, f"{json.dumps(values, indent=1)}\n".encode(), mode=0o644)
