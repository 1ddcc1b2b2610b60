"""Keep the secret that pairs a phone: one line of text in the state directory."""

import base64
import os
import re
from pathlib import Path

from auricle.common.files import locked, naming_file, write_atomically

FILE_NAME = "web-token"
_FORM = re.compile(rb"[A-Za-z0-9_-]{32,128}")


def read_token(state_dir: Path) -> str | None:
    """Return the token, or None if none is long enough to trust. Then nobody is let in."""
    try:
        stored = (state_dir / FILE_NAME).read_bytes().strip()
    except OSError:
        return None
    return stored.decode() if _FORM.fullmatch(stored) else None


def ensure_token(state_dir: Path, *, renew: bool = False) -> str:
    """Return the token, made now if there is none. Renewing it shuts out every phone that was paired."""
    with naming_file(state_dir / FILE_NAME), locked(state_dir):
        if renew or not (token := read_token(state_dir)):
            token = base64.b32encode(os.urandom(20)).decode().lower()
            write_atomically(state_dir / FILE_NAME, f"{token}\n".encode())
        return token
