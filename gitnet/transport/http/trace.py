"""Logs requests and packets at debug level. What is not known to be harmless is left out."""

import logging
from collections.abc import Callable

import httpx

from gitnet.errors import ProtocolError
from gitnet.protocol.pktline import ControlPacket, PacketSplitter
from gitnet.sanitize import Secrets, printable
from gitnet.transport.network.pool import is_harmless_query

_HARMLESS_HEADERS = {
    "accept",
    "accept-encoding",
    "cache-control",
    "connection",
    "content-encoding",
    "content-length",
    "content-range",
    "content-type",
    "date",
    "expires",
    "git-protocol",
    "host",
    "pragma",
    "range",
    "retry-after",
    "server",
    "transfer-encoding",
    "user-agent",
}
_PACK_DATA_BAND = b"\1"

logger = logging.getLogger("gitnet")


def request(sent: httpx.Request) -> None:
    if logger.isEnabledFor(logging.DEBUG):
        url = str(sent.url)
        if not is_harmless_query(sent.url.query):
            url = f"{sent.url.copy_with(query=None)}?<redacted>"
        logger.debug("> %s %s", sent.method, url)
        _headers(">", sent.headers)


def response(received: httpx.Response, *, sent_credentials: bool) -> None:
    if logger.isEnabledFor(logging.DEBUG):
        if sent_credentials:  # httpx adds them only as the request goes out.
            logger.debug("> authorization: <redacted>")
        logger.debug("< HTTP %d", received.status_code)
        _headers("<", received.headers)


def packets(direction: str, secrets: Secrets) -> Callable[[bytes], None] | None:
    """Return a function that logs a stream of pkt-lines, or None if debug logging is off."""
    if not logger.isEnabledFor(logging.DEBUG):
        return None
    splitter = PacketSplitter()
    is_pkt_lines = True

    def feed(chunk: bytes) -> None:
        nonlocal is_pkt_lines
        if not is_pkt_lines:
            return
        try:
            for packet in splitter.feed(chunk):
                if isinstance(packet, ControlPacket):
                    logger.debug("%s packet: %04x", direction, packet.value)
                elif not packet.startswith(_PACK_DATA_BAND):
                    text = secrets.hide(printable(packet.removesuffix(b"\n")))
                    logger.debug("%s packet: %s", direction, text[:1000])
        except ProtocolError:  # Such as a pack without side-band.
            is_pkt_lines = False

    return feed


def _headers(direction: str, headers: httpx.Headers) -> None:
    for name, value in headers.multi_items():
        shown = printable(value) if name in _HARMLESS_HEADERS else "<redacted>"
        logger.debug("%s %s: %s", direction, printable(name), shown)
