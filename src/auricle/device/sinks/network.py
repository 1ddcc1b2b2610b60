"""What the webhook and MQTT share: trusting a certificate, and explaining a failure without naming the host."""

import ssl

from auricle.device.sinks.settings import SinkSettings
from auricle.lexicon.errors import UsageError

_WRONG_NAME = (62, 64)
"""OpenSSL's codes for a certificate made out to another host or address, whose messages name the host."""


def tls_context(sink: SinkSettings) -> ssl.SSLContext | None:
    if sink.scheme not in ("https", "mqtts"):
        return None
    try:
        context = ssl.create_default_context(cafile=sink.ca_file)
    except OSError as error:
        cause = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise UsageError(f"ca_file {sink.ca_file}: {cause}") from error
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # Python 3.13 would refuse most home-made authorities.
    return context


def explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        cause = "it is for another host" if error.verify_code in _WRONG_NAME else error.verify_message
        return f"its certificate is not trusted: {cause}"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason})"
    if isinstance(error, TimeoutError):
        return "it did not answer in time"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    return "it broke off, or gave no valid answer"
