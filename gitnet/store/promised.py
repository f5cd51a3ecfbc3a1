"""Finds promisor objects: those that a partial clone lacks, but can fetch from its remote."""

from collections.abc import Collection
from contextlib import closing

from gitnet.objects.ids import TYPE_BY_NUMBER
from gitnet.objects.links import links_of
from gitnet.store.object_store import ObjectStore


def promised_among(objects: ObjectStore, candidates: Collection[str]) -> set[str]:
    """Return the candidates that an object in a promisor pack links to. It may read them all."""
    unseen = set(candidates)
    for pack in objects.packs:
        if not pack.promisor or not unseen:
            continue
        with closing(pack.open_reader(objects.limits)) as reader, pack.named_in_errors():
            for row in pack.index.rows_by_offset():
                offset = pack.index.offset_at(row)
                object_type = TYPE_BY_NUMBER[reader.code(offset)]
                if object_type != "blob":
                    links = links_of(
                        object_type, reader.read(offset, bounded=True).data, objects.format.size
                    )
                    unseen.difference_update(linked for linked, _ in links)
                if not unseen:
                    break
    return set(candidates) - unseen
