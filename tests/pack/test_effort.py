"""Both engines count all of their work against `max_expansion`, and stop inside a delta."""

from contextlib import closing
from contextvars import copy_context
from importlib.util import find_spec
from threading import Event

import pytest

from gitnet.errors import LimitExceeded
from gitnet.limits import MIB, Limits
from gitnet.objects.ids import SHA1
from gitnet.pack.engine import load_engine
from gitnet.pack.expansion import ExpansionBudget
from gitnet.pack.incoming import IncomingPack
from gitnet.stopping import Stopped, stop_request
from tests.support.packs import PackBuilder, blob, copy, delta, insert


@pytest.fixture(autouse=True, params=["python", "native"])
def each_engine(request, monkeypatch):
    if request.param == "native" and not find_spec("gitnet.pack._kernel"):
        pytest.skip("no kernel built")
    monkeypatch.setenv("GITNET_ENGINE", request.param)


def small_deltas_on_large_bases(count):
    """A pack whose deltas take turns on bases that do not fit in a cache, and their offsets."""
    bases = [blob(bytes([number]) * 5 * MIB) for number in range(3)]
    pack, items = PackBuilder().add(*bases), [blob(b"%d" % number) for number in range(count)]
    for number, item in enumerate(items):
        pack.ofs_delta(item, bases[number % 3], delta(5 * MIB, len(item.data), insert(item.data)))
    return pack.build(), [pack.offsets[item.id] for item in items]


def index(path, pack, cache_bytes):
    with closing(IncomingPack(str(path), SHA1, Limits.untrusted())) as incoming:
        incoming.write([pack])
        while incoming.advance(cache_bytes):
            pass
        return incoming.indexer.resolved


def test_rebuilding_evicted_bases_counts_as_expansion(tmp_path):
    pack, _ = small_deltas_on_large_bases(30)
    assert index(tmp_path / "a.pack", pack, 32 * MIB) == 33
    with pytest.raises(LimitExceeded, match="max-expansion"):
        index(tmp_path / "b.pack", pack, MIB)


def test_reads_share_one_budget(tmp_path):
    pack, offsets = small_deltas_on_large_bases(30)
    (path := tmp_path / "a.pack").write_bytes(pack)
    limits = Limits.untrusted()

    def read(some):
        return [load_engine().read_many(str(path), 20, limits, {}.get, [at]) for at in some]

    with ExpansionBudget(limits).in_force():
        assert read(offsets[:2]) == [[(3, b"0")], [(3, b"1")]]
        with pytest.raises(LimitExceeded, match="max-expansion"):
            read(offsets)
    assert len(read(offsets)) == 30


def test_a_stop_request_is_seen_inside_one_delta(tmp_path):
    base, data = blob(bytes(MIB)), delta(MIB, 64 * MIB, copy(0, MIB) * 64)
    pack = PackBuilder().add(base).ofs_delta(blob(data), base, data).build()
    context, request = copy_context(), Event()
    context.run(stop_request.set, request)
    request.set()
    with closing(IncomingPack(str(tmp_path / "a.pack"), SHA1, Limits())) as incoming:
        incoming.write([pack])
        with pytest.raises(Stopped):
            context.run(incoming.advance)
        assert incoming.indexer.expanded < 2 * MIB
