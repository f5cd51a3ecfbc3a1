"""Both engines make the same idx of a pack, or refuse it with the same kind of error."""

import hashlib
import os
import random
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gitnet.errors import GitnetError, Unsupported, UsageError
from gitnet.limits import MIB, Limits
from gitnet.objects.ids import SHA1
from gitnet.pack.engine import load_engine
from gitnet.pack.incoming import IncomingPack
from tests.support.examples import scaled
from tests.support.packs import PackBuilder, blob, commit, delta_between, tag, tree
from tests.support.splits import CHUNK_SIZES, split

needs_kernel = pytest.mark.skipif(not find_spec("gitnet.pack._kernel"), reason="no kernel built")


def outcome(engine, chunks, cache, threads):
    with mock.patch.dict(os.environ, GITNET_ENGINE=engine):
        incoming = IncomingPack("in.pack", SHA1, Limits(max_object_bytes=MIB))
    with closing(incoming):
        try:
            for chunk in chunks:
                incoming.write([chunk])
                while incoming.advance(cache, threads):
                    pass
            incoming.end_transfer()
            absent = incoming.absent()
            incoming.finish("in.idx")
        except GitnetError as error:
            return type(error)
    return Path("in.idx").read_bytes(), absent


def flipped(data, chance):
    at = chance.randrange(len(data))
    return data[:at] + bytes([data[at] ^ 1 << chance.randrange(8)]) + data[at + 1 :]


def random_pack(chance, damage):
    blobs = [blob(b"x" * chance.choice([1, 50, 90_000]) * n) for n in range(1, 6)]
    trees = [tree({f"file{n}": blobs[n] for n in range(count)}) for count in range(1, 6)]
    first = commit(trees[0])
    objects = [*blobs, *trees, first, second := commit(trees[3], first), tag("v1", second)]
    objects = chance.choices(objects, k=chance.randint(2, 20))
    builder, victim = PackBuilder(), chance.choice(objects)
    for item in objects:
        smaller = [one for one in objects if one.type == item.type and one.data < item.data]
        if damage == "object" and item is victim:
            builder.add(type(item)(item.type, flipped(item.data, chance)))
        elif not smaller or chance.random() < 0.3:
            builder.add(item)
        else:
            base = chance.choice(smaller)
            data = delta_between(base, item)
            by_offset = base.id in builder.offsets and chance.random() < 0.5
            add = builder.ofs_delta if by_offset else builder.ref_delta
            add(item, base, flipped(data, chance) if damage == "delta" and item is victim else data)
    body = builder.build()[:-20]
    if damage == "bytes":
        body = flipped(body, chance)
    elif damage == "length":
        body = body[: chance.randrange(len(body))]
    return body + hashlib.sha1(body).digest()


@needs_kernel
@pytest.mark.parametrize("damage", [None, "object", "delta", "bytes", "length"])
def test_the_engines_agree(damage):
    refused = set()

    @settings(max_examples=scaled(40))
    @given(st.integers(), CHUNK_SIZES, st.sampled_from([0, MIB]), st.integers(1, 3))
    def check(seed, sizes, cache, threads):
        pack = random_pack(random.Random(seed), damage)
        expected = outcome("python", [pack], cache, threads)
        assert outcome("native", split(pack, sizes), cache, threads) == expected
        refused.add(isinstance(expected, type))

    check()
    assert bool(damage) in refused


def test_asking_for_an_absent_engine_is_an_error(monkeypatch):
    with mock.patch.dict("sys.modules", {"gitnet.pack._kernel": None}):
        monkeypatch.setenv("GITNET_ENGINE", "")
        assert load_engine().NAME == "python"
        monkeypatch.setenv("GITNET_ENGINE", "native")
        with pytest.raises(Unsupported, match="Rust"):
            load_engine()
    monkeypatch.setenv("GITNET_ENGINE", "turbo")
    with pytest.raises(UsageError, match="turbo"):
        load_engine()
