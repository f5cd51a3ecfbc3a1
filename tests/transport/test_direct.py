"""A direct connection, against a server that shows what arrives on each socket."""

import socket
import ssl
from collections.abc import Iterator

import anyio
import anyio.to_thread
import httpx
import pytest

from gitnet.runtime.tasks import task_group
from gitnet.transport.network.direct import DirectConnection

pytestmark = pytest.mark.anyio


@pytest.fixture
def listener() -> Iterator[socket.socket]:
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(10)
        yield server


async def exchange(client, listener, peer=None):
    """Post once. Returns the server's socket, which is a new one unless `peer` is given."""

    def answer():
        nonlocal peer
        peer = peer or listener.accept()[0]
        peer.settimeout(10)
        assert peer.recv(4096).endswith(b"\r\n\r\n0000")
        peer.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok")

    async with task_group() as group:
        group.start_soon(anyio.to_thread.run_sync, answer)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        assert (await client.post(url, content=b"0000")).text == "ok"
    return peer


async def test_a_socket_is_used_again_until_the_server_closes_it(listener):
    transport = DirectConnection(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))
    async with httpx.AsyncClient(transport=transport, trust_env=False) as client:
        with await exchange(client, listener) as first:
            await exchange(client, listener, first)
        await anyio.sleep(0.05)
        second = await exchange(client, listener)
    with second:
        assert second.recv(1) == b""
