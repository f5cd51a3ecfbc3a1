"""The pack of an unfinished transfer, and the note that lets a later run go on with it."""

import json
import os
from collections.abc import Collection
from dataclasses import asdict, dataclass

from gitnet.objects.ids import ObjectFormat
from gitnet.store.files import read_if_present, remove_if_present
from gitnet.store.git_dir import GitDir

PARTIAL_FILES = ("partial.json", "partial.pack")

_VERSION = 1


@dataclass(frozen=True)
class ResumeState:
    """`terms` is all that must be the same for the objects to be of use."""

    terms: str
    wants: Collection[str]
    shallow: Collection[str] = ()
    unshallow: Collection[str] = ()


class InterruptedPack:
    """Only for the holder of the repository's lock. Nothing reads objects from here."""

    def __init__(self, git_dir: GitDir) -> None:
        self._scratch = git_dir.scratch
        self._note_path, self.pack_path = (
            os.path.join(git_dir.scratch.directory, name) for name in PARTIAL_FILES
        )

    def save(self, note: ResumeState) -> None:
        content = json.dumps({"version": _VERSION, **asdict(note)}, default=sorted)
        self._scratch.put(self._note_path, content.encode())

    def load(self, terms: str, object_format: ObjectFormat) -> ResumeState | None:
        try:
            fields = json.loads(read_if_present(self._note_path) or b"")
            if fields.pop("version") != _VERSION:
                return None
            note = ResumeState(**fields)
            is_sound = all(map(object_format.is_id, [*note.wants, *note.shallow, *note.unshallow]))
        except (ValueError, LookupError, TypeError, AttributeError):
            return None
        is_usable = is_sound and note.terms == terms and os.access(self.pack_path, os.W_OK)
        return note if is_usable else None

    def discard(self) -> None:
        remove_if_present(self._note_path)
        remove_if_present(self.pack_path)
