"""Serve with the user's certificate."""

import ssl
from contextlib import suppress
from pathlib import Path

from auricle.common.errors import UsageError


class Certificate:
    """Load a certificate, and load it again when it is renewed, since the daemon outlives it."""

    def __init__(self, chain: Path, key: Path | None) -> None:
        self._files = chain, key or chain
        self._load()

    def context(self) -> ssl.SSLContext:
        with suppress(OSError, UsageError):  # In the middle of a renewal, the old one serves.
            if self._stamps() != self._loaded:
                self._load()
        return self._context

    def _stamps(self) -> list[int]:
        return [path.stat().st_mtime_ns for path in self._files]

    def _load(self) -> None:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        try:
            for path in self._files:
                path.open("rb").close()
            stamps = self._stamps()
            context.load_cert_chain(*self._files, password="")  # Else OpenSSL would ask on the terminal.
        except ssl.SSLError as error:
            files = " and ".join(dict.fromkeys(map(str, self._files)))
            raise UsageError(f"web.certificate: {files}: not a PEM certificate with its unencrypted key") from error
        except OSError as error:
            raise UsageError(f"web.certificate: {error.filename}: {error.strerror}") from error
        self._context, self._loaded = context, stamps
