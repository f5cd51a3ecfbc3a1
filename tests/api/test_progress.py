"""Progress reaches the caller's callback, in the caller's event loop."""

import os
import threading
from functools import partial

import anyio
import pytest

import gitnet
from tests.support import quirks, wire


@pytest.mark.parametrize("backend", ["asyncio", "trio"])
@pytest.mark.parametrize("is_async", [False, True], ids=["plain", "async"])
def test_typed_events_reach_a_callback_on_the_loops_thread(url, backend, is_async):
    events, threads = [], set()

    def note(event):
        events.append(event)
        threads.add(threading.current_thread())

    async def note_later(event):
        await anyio.sleep(0.001)
        note(event)

    clone = partial(gitnet.clone, url, "app", progress=note_later if is_async else note)
    anyio.run(clone, backend=backend).close()
    assert threads == {threading.current_thread()}
    assert {type(event) for event in events} == {gitnet.Progress, gitnet.RemoteMessage}
    last = {event.phase: event for event in events if isinstance(event, gitnet.Progress)}
    assert list(last) == ["receiving", "resolving", "checkout"]
    assert all(event.done == event.total > 0 for event in last.values())


async def test_a_flood_of_messages_is_thinned_out(server, url):
    flood = [b"\x02line %d\n" % number for number in range(20_000)]
    server.use(quirks.rewrite_pack(lambda pack: [*flood, *wire.pack_packets(pack)]))
    events = []
    (await gitnet.clone(url, "app", progress=events.append)).close()
    assert gitnet.RemoteMessage("line 0") in events
    assert len(events) < 1000


async def test_an_error_in_the_callback_comes_out_as_it_is(url):
    def fail(event):
        if isinstance(event, gitnet.Progress):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        await gitnet.clone(url, "app", progress=fail)
    assert os.listdir() == []
