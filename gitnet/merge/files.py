"""Merges two versions of one file, of the same type: their modes and their content."""

from typing import NamedTuple

from gitnet.diff.lines import TooCostly
from gitnet.merge.changes import Version
from gitnet.merge.lines import MARKER_SIZE, LineOptions, merge_lines
from gitnet.merge.settings import CONVERTING_ATTRIBUTES, MergeSettings
from gitnet.objects.tree import GITLINK
from gitnet.store.object_store import ObjectStore

# Lines in memory take several times the size of their file.
_LARGEST_TEXT = 128 << 20
_BINARY_PROBE = 8000


class MergedFile(NamedTuple):
    """The version that a merge leaves, which in a conflict has markers or is one of the three."""

    version: Version | None
    is_clean: bool
    # Whether the content had to be read.
    was_read: bool = False
    is_binary: bool = False
    # Why git might come to another result, if it might.
    doubt: str | None = None


class FileMerger:
    """Merges files. A `depth` above 0 is for a merge of merge bases, which may keep conflicts."""

    def __init__(self, objects: ObjectStore, settings: MergeSettings, depth: int) -> None:
        self._objects = objects
        self._settings = settings
        self._depth = depth

    def merge(
        self,
        path: bytes,
        base: Version | None,
        ours: Version,
        theirs: Version,
        labels: tuple[bytes, bytes, bytes],
    ) -> MergedFile:
        base_mode, base_id = base or (None, None)
        mode = theirs.mode if ours.mode == base_mode else ours.mode
        modes_agree = ours.mode in (theirs.mode, base_mode) or theirs.mode == base_mode
        if ours.id in (theirs.id, base_id):
            return MergedFile(Version(mode, theirs.id), modes_agree)
        if theirs.id == base_id:
            return MergedFile(Version(mode, ours.id), modes_agree)
        if not ours.is_regular:
            # git can fast-forward a submodule that is checked out.
            doubt = "both sides moved the submodule" if mode == GITLINK and self._depth else None
            return MergedFile(base if self._depth else ours, False, doubt=doubt)
        ids = (base.id if base and base.is_regular else None, ours.id, theirs.id)
        merged = self._merge_content(path, Version(mode, ours.id), ids, labels)
        return merged._replace(is_clean=merged.is_clean and modes_agree, was_read=True)

    def _merge_content(
        self,
        path: bytes,
        ours: Version,
        ids: tuple[str | None, str, str],
        labels: tuple[bytes, bytes, bytes],
    ) -> MergedFile:
        objects, settings = self._objects, self._settings
        attributes = settings.attributes_of(path)
        value = attributes.get("merge")
        driver = settings.default_driver if value is None else value
        if driver in settings.drivers:
            return MergedFile(ours, False, doubt=f"gitnet does not run the merge driver '{driver}'")
        if any(objects.locate(blob).size > _LARGEST_TEXT for blob in ids if blob):
            return MergedFile(ours, False, doubt="it is too large to merge")
        texts = [objects.read_as("blob", blob) if blob else b"" for blob in ids]
        if settings.renormalizes and (
            any(map(attributes.get, CONVERTING_ATTRIBUTES)) or any(b"\r\n" in one for one in texts)
        ):
            return MergedFile(ours, False, doubt="gitnet does not follow merge.renormalize")
        if driver in (False, "binary") or any(map(is_binary, texts)):
            if self._depth:
                return MergedFile(ours._replace(id=objects.write("blob", texts[0])), True)
            return MergedFile(ours, False, is_binary=True)
        size = str(attributes.get("conflict-marker-size"))
        is_valid = size.isascii() and size.isdigit() and len(size) < 6
        options = LineOptions(
            labels,
            settings.conflict_style,
            ((is_valid and int(size)) or MARKER_SIZE) + 2 * self._depth,
            "union" if driver == "union" else None,
            settings.algorithm,
        )
        try:
            text, conflicts = merge_lines(texts[0], texts[1], texts[2], options)
        except TooCostly:
            return MergedFile(ours, False, doubt="its versions are too costly to compare")
        return MergedFile(ours._replace(id=objects.write("blob", text)), not conflicts)


def is_binary(content: bytes) -> bool:
    return b"\0" in content[:_BINARY_PROBE]
