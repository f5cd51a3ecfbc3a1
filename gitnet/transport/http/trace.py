"""Logs requests and packets at debug level. What is not known to be harmless is left out."""

import logging
from collections.abc import Callable

import httpx

from gitnet.errors import ProtocolError
from gitnet.protocol.pktline import ControlPacket, PacketSplitter
from gitnet.sanitize import Secrets, printable

_HARMLESS_HEADERS = {
    *("accept", "accept-encoding", "content-encoding", "content-length", "content-range"),
    *("content-type", "git-protocol", "host", "pragma", "range", "retry-after", "server"),
    *("transfer-encoding", "user-agent"),
    *("cache-control", "connection", "date", "expires"),
}

logger = logging.getLogger("gitnet")


def request(sent: httpx.Request) -> None:
    if logger.isEnabledFor(logging.DEBUG):
        is_harmless = sent.url.query in (b"", b"service=git-upload-pack")
        url = sent.url if is_harmless else f"{sent.url.copy_with(query=None)}?<redacted>"
        logger.debug("> %s %s", sent.method, url)
        _headers(">", sent.headers)


def response(received: httpx.Response, *, is_logged_in: bool) -> None:
    if logger.isEnabledFor(logging.DEBUG):
        if is_logged_in:  # httpx adds it only as the request goes out.
            logger.debug("> authorization: <redacted>")
        logger.debug("< HTTP %d", received.status_code)
        _headers("<", received.headers)


def packets(direction: str, secrets: Secrets) -> Callable[[bytes], None] | None:
    """Something to feed a stream of packets to, if anybody is listening."""
    if not logger.isEnabledFor(logging.DEBUG):
        return None
    splitters = [PacketSplitter()]

    def feed(chunk: bytes) -> None:
        try:
            for packet in splitters[0].feed(chunk) if splitters else ():
                if isinstance(packet, ControlPacket):
                    logger.debug("%s packet: %04x", direction, packet.value)
                elif not packet.startswith(b"\1"):
                    text = secrets.hide(printable(packet.removesuffix(b"\n")))
                    logger.debug("%s packet: %s", direction, text[:1000])
        except ProtocolError:
            splitters.clear()

    return feed


def _headers(direction: str, headers: httpx.Headers) -> None:
    for name, value in headers.multi_items():
        shown = printable(value) if name in _HARMLESS_HEADERS else "<redacted>"
        logger.debug("%s %s: %s", direction, printable(name), shown)
