"""Where an object is stored, and the batches in which many are best read."""

from collections.abc import Callable, Iterable
from operator import itemgetter
from typing import NamedTuple, TypeVar

from gitnet.limits import MIB
from gitnet.stopping import stoppable
from gitnet.store.packs import Pack

T = TypeVar("T")

BATCH_BYTES = 4 * MIB
_MOST_OBJECTS = 256
_FEWEST_OBJECTS = 32


class Located(NamedTuple):
    """Where an object is, and how large. Loose ones have no pack."""

    id: str
    size: int
    pack: Pack | None
    offset: int


def in_batches(
    items: Iterable[T], located: Callable[[T], Located], threads: int = 1
) -> list[list[T]]:
    """Group items by pack and sort them by offset, so that deltas find their bases cached.

    An object of more than `BATCH_BYTES` is alone in its batch. There are enough batches to keep
    `threads` busy.
    """
    by_pack: dict[Pack | None, list[tuple[int, int, T]]] = {}
    for item in stoppable(items):
        _, size, pack, offset = located(item)
        by_pack.setdefault(pack, []).append((offset, size, item))
    batches: list[list[T]] = []
    for in_pack in by_pack.values():
        in_pack.sort(key=itemgetter(0))
        most = min(_MOST_OBJECTS, max(_FEWEST_OBJECTS, len(in_pack) // threads + 1))
        room, batch = -1, list[T]()
        for _, size, item in stoppable(in_pack):
            if size > room or len(batch) == most:
                room, batch = BATCH_BYTES, []
                batches.append(batch)
            room -= size
            batch.append(item)
    return batches
