"""Where an object is stored, and the batches in which many are best read."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from gitnet.limits import MIB
from gitnet.stopping import stoppable
from gitnet.store.packs import Pack

T = TypeVar("T")

BATCH_BYTES = 4 * MIB
_BATCH_OBJECTS = 256


class Located(NamedTuple):
    """Where an object is, and how large. Loose ones have no pack."""

    id: str
    size: int
    pack: Pack | None
    offset: int


def in_batches(items: Iterable[T], located: Callable[[T], Located]) -> list[list[T]]:
    """Group items by pack and sort them by offset, so that deltas find their bases cached.

    An object of more than `BATCH_BYTES` is alone in its batch.
    """
    by_pack: dict[Pack | None, list[T]] = {}
    for item in stoppable(items):
        by_pack.setdefault(located(item).pack, []).append(item)
    batches: list[list[T]] = []
    for in_pack in by_pack.values():
        room, batch = -1, list[T]()
        for item in stoppable(sorted(in_pack, key=lambda item: located(item).offset)):
            size = located(item).size
            if size > room or len(batch) == _BATCH_OBJECTS:
                room, batch = BATCH_BYTES, []
                batches.append(batch)
            room -= size
            batch.append(item)
    return batches
