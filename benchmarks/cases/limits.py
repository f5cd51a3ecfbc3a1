"""What a hostile server can cost: endless advertisements, and small packs built to be slow."""

import argparse
import asyncio
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import chain, repeat
from multiprocessing import get_context
from pathlib import Path
from random import Random
from typing import Any

from benchmarks.server import serve
from gitnet import Client, GitnetError, Limits
from gitnet.limits import MIB
from tests.support import packs, wire
from tests.support.messages import Handler, Middleware, Request, Response
from tests.support.packs import Object, PackBuilder, blob, commit, copy, delta, insert, tree
from tests.support.server import GitServer

_ID = b"1" * 40
_V0 = [b"# service=git-upload-pack\n", 0, _ID + b" HEAD\0ofs-delta\n"]
# The packets before the line that repeats, or None for an answer to ls-refs, and that line.
_ENDLESS: dict[str, tuple[list[Any] | None, bytes]] = {
    "version 0 refs": (_V0, _ID + b" refs/heads/a\n"),
    "version 0 long refs": (_V0, _ID + b" refs/heads/" + b"a" * 60_000),
    "peeled lines": (_V0, _ID + b" refs/tags/a^{}\n"),
    "tiny peeled lines": (_V0, b" ^{}"),
    ".have lines": (_V0, _ID + b" .have\n"),
    "shallow lines": (_V0, b"shallow " + _ID),
    "capabilities": ([b"version 2\n"], b"a" * 60_000),
    "ls-refs lines": (None, _ID + b" refs/heads/a\n"),
    "ls-refs attributes": (None, _ID + b" refs/heads/a" + b" a" * 110),
}
_PACK_BYTES = 999_000
Files = dict[str, Object]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("repositories", type=Path, nargs="*", help="ones that should fit")


def run(options: argparse.Namespace) -> dict[str, Any]:
    figures = {}
    with ProcessPoolExecutor(1, get_context("spawn")) as process:

        def clone(name: str, url: str, limits: Limits) -> None:
            with tempfile.TemporaryDirectory(dir=options.work) as scratch:
                seconds, outcome = process.submit(_time, url, Path(scratch), limits).result()
            figures[name] = {"seconds": seconds, "outcome": outcome}
            print(f"{name:32}{seconds:6.2f} s  {outcome}", flush=True)

        def clone_from(name: str, answer: Middleware, limits: Limits) -> None:
            with GitServer(options.work) as server:
                server.middleware.append(answer)
                clone(name, f"{server.url}/hostile", limits)

        for name, (start, line) in _ENDLESS.items():
            clone_from(f"endless {name}", _endless(start, line), Limits())
        for build in _PACKS:
            clone_from(build.__name__[1:].replace("_", " "), _padded(build), Limits.untrusted())
        for path in options.repositories:
            with serve(options.work, {"large": path}) as server:
                clone(path.name, server.url("large"), Limits.untrusted())
    return figures


def _time(url: str, path: Path, limits: Limits) -> tuple[float, str]:
    async def clone() -> None:
        async with Client(use_git_config=False, retries=0, limits=limits) as client:
            (await client.clone(url, path)).close()

    start, outcome = time.perf_counter(), "cloned"
    try:
        asyncio.run(clone())
    except GitnetError as error:
        outcome = str(error)[:80]
    return time.perf_counter() - start, outcome


def _endless(start: list[Any] | None, line: bytes) -> Middleware:
    def answer(request: Request, forward: Handler) -> Response:
        if start is None and request.is_discovery:
            return Response(200, wire.ADVERTISEMENT, wire.encode([b"version 2", b"ls-refs", 0]))
        block = wire.encode([line] * (1 + 60_000 // len(line)))
        body: Iterator[bytes] = chain([wire.encode(start)] if start else [], repeat(block))
        return Response(200, wire.ADVERTISEMENT if start else wire.RESULT, body)

    return answer


def _padded(build: Callable[[PackBuilder], Files]) -> Middleware:
    """Serve the pack at just under 1 MB, which buys it the most work."""
    pack = PackBuilder()
    root = tree(build(pack))
    pack.add(root, tip := commit(root))
    pack.add(blob(Random(0).randbytes(_PACK_BYTES - len(pack.build()))))
    return packs.serve_pack(pack.build(), {"refs/heads/main": tip})


def _chain(pack: PackBuilder, base: Object, length: int) -> Object:
    pack.add(base)
    for _ in range(length):
        pack.ofs_delta(longer := blob(base.data + b"+"), base)
        base = longer
    return base


def _taking_turns(pack: PackBuilder, bases: list[Object]) -> Files:
    """Small deltas that take turns on bases which are too large to be cached together."""
    files = {}
    for number in range(9000):
        base, text = bases[number % len(bases)], b"%d" % number
        files[str(number)] = item = blob(text)
        pack.ofs_delta(item, base, delta(len(base.data), len(text), insert(text)))
    return files


def _delta_bomb(pack: PackBuilder) -> Files:
    pack.add(base := blob(bytes(MIB)))
    for number in range(2000):
        data = delta(MIB, 30 * MIB + 2, copy(0, MIB) * 30, insert(number.to_bytes(2)))
        pack.ofs_delta(blob(data), base, data)
    return {"a": base}


def _tiny_instructions(pack: PackBuilder) -> Files:
    pack.add(base := blob(b"a"))
    files = {}
    for size in range(15 * MIB, 15 * MIB + 3):
        files[str(size)] = item = blob(b"a" * size)
        pack.ofs_delta(item, base, delta(1, size, b"\x90\x01" * size))
    return files


def _evicted_bases(pack: PackBuilder) -> Files:
    return _taking_turns(pack, [_chain(pack, blob(bytes([n]) * 12 * MIB), 1) for n in range(4)])


def _chains_in_a_checkout(pack: PackBuilder) -> Files:
    """Cheap to index, since both bases are cached then, but not to check out."""
    return _taking_turns(pack, [_chain(pack, blob(fill * 9 * MIB), 0) for fill in (b"a", b"b")])


def _long_chain(pack: PackBuilder) -> Files:
    pack.add(base := blob(b"a"))
    files = {}
    for number in range(35_000):
        pack.ofs_delta(item := blob(b"%d" % number), base)
        base = files[str(number % 5000)] = item
    return files


def _tiny_objects(pack: PackBuilder) -> Files:
    pack.add(*(blob(number.to_bytes(2)) for number in range(65_536)))
    return {"a": blob(bytes(2))}


def _large_trees(pack: PackBuilder) -> Files:
    pack.add(item := blob(b"a"))
    base = packs.raw_tree(*[("100644", "a", item)] * 70_000)
    for number in range(70):
        pack.add(Object("tree", base.data[29 * number :]))
    return {"a": item}


def _tree_bomb(pack: PackBuilder) -> Files:
    pack.add(item := blob(b"a"))
    for _ in range(40):
        pack.add(item := tree({"a": item, "b": item}))
    return {"a": item}


def _largest_checkout(pack: PackBuilder) -> Files:
    pack.add(item := blob(bytes(26_000)))
    pack.add(directory := tree({str(number): item for number in range(99)}))
    return {str(number): directory for number in range(100)}


_PACKS = (
    _delta_bomb,
    _tiny_instructions,
    _evicted_bases,
    _chains_in_a_checkout,
    _long_chain,
    _tiny_objects,
    _large_trees,
    _tree_bomb,
    _largest_checkout,
)
