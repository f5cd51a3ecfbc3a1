"""Translates the errors of httpx, ssl and sockets into gitnet's."""

import os
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager

import httpx

from gitnet.errors import AuthenticationError, NetworkError, ProtocolError, UsageError
from gitnet.transport.network.pins import PinMismatch
from gitnet.transport.network.proxies import Proxy
from gitnet.transport.retries import TlsFailure
from gitnet.transport.url import Origin


@contextmanager
def translating_http_errors(origin: Origin, proxy: Proxy | None = None) -> Iterator[None]:
    """Raise a `GitnetError` that names the host in place of any network error in the block."""
    host = origin.authority + (f" through the proxy {proxy.url}" if proxy else "")
    try:
        yield
    except (httpx.TimeoutException, TimeoutError):
        raise NetworkError(f"timed out: {host} was silent for too long").with_hint(
            "see --timeout"
        ) from None
    except httpx.InvalidURL:
        raise ProtocolError(f"{host} has led to a URL that is not valid") from None
    except httpx.LocalProtocolError:  # Its message would quote the header, which may be a secret.
        raise UsageError(f"a header for {host} cannot be sent") from None
    except httpx.ProxyError as error:
        message = f"cannot connect to {host}: {error}"
        # httpx has one class for all that a proxy refuses, and no field for the status.
        if re.search("^40[137]|username/password|authentication", str(error), re.IGNORECASE):
            raise AuthenticationError(message) from None
        raise NetworkError(message) from None
    except (httpx.HTTPError, httpx.StreamError, OSError) as error:
        raise _connection_error(error, host) from None
    except Exception as error:
        if type(error).__module__.startswith("socksio"):  # httpcore lets these through.
            raise _connection_error(error, host) from None
        raise


def _connection_error(error: Exception, host: str) -> NetworkError:
    is_connecting = isinstance(error, httpx.ConnectError)
    root: BaseException = error
    while not isinstance(root, ssl.SSLError) and (cause := root.__cause__ or root.__context__):
        root = cause.exceptions[0] if isinstance(cause, ExceptionGroup) else cause
    if isinstance(root, PinMismatch):
        return TlsFailure(
            f"the public key of {host} does not match http.pinnedPubkey: it is {root.args[0]}"
        )
    if isinstance(root, ssl.SSLCertVerificationError):
        return TlsFailure(
            f"the certificate of {host} is not trusted: {root.verify_message.rstrip('.')}"
        ).with_hint("if it is from a private CA, name that CA's file in http.sslCAInfo")
    reason = getattr(root, "reason", None) if isinstance(root, ssl.SSLError) else None
    if reason and re.search("CERTIFICATE|_CA$|HANDSHAKE", reason):
        return _tls_failure(host, reason, "it may need a client certificate in http.sslCert")
    if reason == "TLSV1_ALERT_PROTOCOL_VERSION":
        return _tls_failure(host, reason, "see http.sslVersion")
    if reason and ("VERSION" in reason or (reason == "RECORD_LAYER_FAILURE" and is_connecting)):
        return _tls_failure(host, reason, "does that port speak https?")
    if is_connecting:
        number = root.errno if isinstance(root, ConnectionError) else None
        return NetworkError(f"cannot connect to {host}: {os.strerror(number) if number else error}")
    return NetworkError(f"the connection to {host} broke: {str(error) or 'it was closed'}")


def _tls_failure(host: str, reason: str, hint: str) -> TlsFailure:
    return TlsFailure(f"TLS with {host} failed: {reason}").with_hint(hint)
