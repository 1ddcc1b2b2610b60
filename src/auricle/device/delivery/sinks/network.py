"""Set up TLS, and explain a network failure without naming the host, for webhooks and MQTT."""

import ssl

from auricle.common.errors import UsageError
from auricle.device.config.delivery import SinkSettings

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
    if sink.certificate:
        files = " and ".join(str(path) for path in (sink.certificate, sink.key) if path)
        try:
            context.load_cert_chain(sink.certificate, sink.key, password="")  # Else OpenSSL asks on the terminal.
        except OSError as error:
            cause = "not a PEM certificate with its unencrypted key" if isinstance(error, ssl.SSLError) else None
            raise UsageError(f"certificate {files}: {cause or error.strerror}") from error
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # Python 3.13 would refuse most home-made authorities.
    return context


def explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        cause = "it is for another host" if error.verify_code in _WRONG_NAME else error.verify_message
        return f"its certificate is not trusted: {cause}"
    if isinstance(error, ssl.SSLError):
        wanted = "; it may want a client certificate, or another" if "CERTIFICATE" in str(error.reason) else ""
        return f"TLS failed ({error.reason}){wanted}"
    if isinstance(error, TimeoutError):
        return "it did not answer in time"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror.lower()
    return "it broke off, or gave no valid answer"
