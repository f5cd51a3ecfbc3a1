"""Middleware that makes the test server act as other servers do, rightly or wrongly."""

import base64
import gzip
import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from tests.support import wire
from tests.support.messages import Handler, Hangup, Middleware, Request, Response

Condition = Callable[[Request], bool]


def when(condition: Condition, quirk: Middleware, *, times: int | None = None) -> Middleware:
    """Apply `quirk` only to requests that meet `condition`, and only to the first `times`."""
    seen = itertools.count()

    def middleware(request: Request, forward: Handler) -> Response:
        if condition(request) and (times is None or next(seen) < times):
            return quirk(request, forward)
        return forward(request)

    return middleware


def on_pack(quirk: Middleware, *, times: int | None = None) -> Middleware:
    return when(lambda request: request.wants_objects, quirk, times=times)


def on_refs(quirk: Middleware) -> Middleware:
    return when(lambda request: request.lists_refs, quirk)


# Answers in place of the backend's


def reply(status: int, text: str = "", headers: dict[str, str] | None = None) -> Middleware:
    response = Response(status, {"Content-Type": "text/plain"} | (headers or {}), text.encode())
    return lambda request, forward: response


def redirect(prefix: str, target: str, status: int = 302) -> Middleware:
    """Send requests for paths under `prefix` to the same place under the URL `target`."""

    def middleware(request: Request, forward: Handler) -> Response:
        location = f"{target}{request.path.removeprefix(prefix)}?{request.query}"
        return Response(status, {"Location": location.removesuffix("?")})

    return when(lambda request: request.path.startswith(prefix), middleware)


def require_login(user: str, password: str) -> Middleware:
    expected = "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()
    challenge = reply(401, "Who are you?\n", {"WWW-Authenticate": 'Basic realm="git"'})
    return when(lambda request: request.headers.get("authorization") != expected, challenge)


def require_multi_ack() -> Middleware:
    return when(lambda r: r.wants_objects and b"multi_ack" not in r.body, reply(400))


def require_git_user_agent() -> Middleware:
    return when(lambda r: not r.headers.get("user-agent", "").startswith("git/"), reply(404))


def refuse_gzipped_requests() -> Middleware:
    return when(lambda request: "content-encoding" in request.headers, reply(400))


def serve_only_at(path: str, real_path: str) -> Middleware:
    """Serve the repository at `real_path` under `path`, spelled exactly so, and nothing else."""

    def middleware(request: Request, forward: Handler) -> Response:
        for tail in ("/info/refs", "/git-upload-pack"):
            if request.path == path + tail:
                return forward(replace(request, path=real_path + tail))
        return Response(404)

    return middleware


# Changes to the bytes


def rewrite_body(change: Callable[[bytes], bytes | Iterable[bytes]]) -> Middleware:
    def middleware(request: Request, forward: Handler) -> Response:
        response = forward(request)
        return replace(response, body=change(response.read()))

    return middleware


def add_headers(headers: dict[str, str]) -> Middleware:
    def middleware(request: Request, forward: Handler) -> Response:
        response = forward(request)
        return replace(response, headers=response.headers | headers)

    return middleware


def gzip_responses() -> Middleware:
    def middleware(request: Request, forward: Handler) -> Response:
        response = forward(request)
        headers = response.headers | {"Content-Encoding": "gzip"}
        return Response(response.status, headers, gzip.compress(response.read()))

    return when(lambda request: "gzip" in request.headers.get("accept-encoding", ""), middleware)


def split_every(size: int) -> Middleware:
    return rewrite_body(lambda body: wire.pieces(body, size))


def cut_at(offset: int) -> Middleware:
    """Drop the connection after `offset` bytes of the body; a negative one counts from the end."""

    def cut(body: bytes) -> Iterator[bytes]:
        yield body[:offset]
        raise Hangup

    return rewrite_body(cut)


def stall_at(offset: int, stalled: threading.Event | None = None) -> Middleware:
    """Send `offset` bytes of the body, set `stalled`, and say no more until the server closes."""

    def middleware(request: Request, forward: Handler) -> Response:
        def stall(body: bytes) -> Iterator[bytes]:
            yield body[:offset]
            if stalled:
                stalled.set()
            request.server_closing.wait()
            raise Hangup

        return rewrite_body(stall)(request, forward)

    return middleware


# Changes to the packets


def rewrite_packets(change: Callable[[list[wire.Packet]], Iterable[wire.Packet]]) -> Middleware:
    return rewrite_body(lambda body: wire.encode(change(wire.decode(body))))


def rewrite_lines(change: Callable[[bytes], bytes]) -> Middleware:
    """Change the payload of each packet that carries no pack data."""
    return rewrite_packets(
        lambda packets: [
            packet if isinstance(packet, int) or wire.is_pack_packet(packet) else change(packet)
            for packet in packets
        ]
    )


def rewrite_pack(change: Callable[[bytes], Iterable[wire.Packet]]) -> Middleware:
    """Replace the packets that carry the pack by those that `change` makes of the pack."""

    def rewrite(packets: list[wire.Packet]) -> list[wire.Packet]:
        pack = b"".join(packet[1:] for packet in packets if wire.is_pack_packet(packet))
        if not pack:
            return packets
        *others, flush = (packet for packet in packets if not wire.is_pack_packet(packet))
        return [*others, *change(pack), flush]

    return on_pack(rewrite_packets(rewrite))


def say(band: int, text: bytes) -> Middleware:
    """Send `text` on a side-band, in the middle of the pack."""
    return rewrite_pack(
        lambda pack: [b"\x01" + pack[:20], bytes([band]) + text, *wire.pack_packets(pack[20:])]
    )


def keep_alives() -> Middleware:
    return rewrite_pack(
        lambda pack: [p for data in wire.pack_packets(pack, 999) for p in (b"\x01", data, b"\x01")]
    )


def without_words(*prefixes: bytes) -> Middleware:
    """Drop the v0 capabilities and the v2 ref attributes that start with one of `prefixes`."""

    def strip(line: bytes) -> bytes:
        start, nul, words = line.removesuffix(b"\n").rpartition(b"\0")
        kept = [word for word in words.split(b" ") if not word.startswith(prefixes)]
        return start + nul + b" ".join(kept) + b"\n"

    return on_refs(rewrite_lines(strip))


def replaying() -> Middleware:
    """Spares the server a git process for each request that it has answered before."""
    answers, lock = {}, threading.Lock()

    def middleware(request: Request, forward: Handler) -> Response:
        with lock:
            if request.body not in answers:
                response = forward(request)
                answers[request.body] = Response(response.status, response.headers, response.read())
        return answers[request.body]

    return middleware
