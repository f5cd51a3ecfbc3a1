"""The contents that a diff reads: stored blobs, and those that working files would become."""

from collections.abc import Callable

from gitnet.store.object_store import ObjectStore

_BINARY_PROBE_BYTES = 8000


def looks_binary(data: bytes) -> bool:
    """Whether git takes content for binary, when no attribute says."""
    return b"\0" in data[:_BINARY_PROBE_BYTES]


class Blobs:
    """A view of an object store's blobs, to which unstored ones can be added."""

    def __init__(self, objects: ObjectStore) -> None:
        self.objects = objects
        self._unstored: dict[str, tuple[int, Callable[[], bytes]]] = {}

    def add_unstored(self, object_id: str, size: int, read: Callable[[], bytes]) -> None:
        self._unstored[object_id] = size, read

    def __contains__(self, object_id: str) -> bool:
        return object_id in self._unstored or object_id in self.objects

    def size(self, object_id: str) -> int:
        unstored = self._unstored.get(object_id)
        return unstored[0] if unstored else self.objects.locate(object_id).size

    def read(self, object_id: str) -> bytes:
        unstored = self._unstored.get(object_id)
        return unstored[1]() if unstored else self.objects.read_as("blob", object_id)
