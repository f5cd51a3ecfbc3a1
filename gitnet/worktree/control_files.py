"""Read the tracked files that configure a checkout, such as `.gitattributes` and `.gitmodules`."""

import os

from gitnet.config.files import parse_settings
from gitnet.config.values import Config
from gitnet.encoding import as_utf8
from gitnet.errors import NotFound, UnsafeContent, Unsupported
from gitnet.formatting import byte_size
from gitnet.limits import MIB
from gitnet.objects.tree import EXECUTABLE, FILE, Entry
from gitnet.store.object_store import ObjectStore
from gitnet.worktree.index import IndexEntry

LFSCONFIG = b".lfsconfig"
# git reads these from the index when a sparse checkout leaves them out.
FOR_DIRECTORY = (b".gitattributes", b".gitignore")
FOR_REPOSITORY = (b".gitmodules", LFSCONFIG)

_LARGEST_FILE = 4 * MIB
_LONGEST_SETTING = 16384


def check_size(path: bytes, size: int) -> None:
    """Refuse an oversized control file. Skipping it could stage a file that it ignores."""
    if size > _LARGEST_FILE:
        limit = byte_size(_LARGEST_FILE)
        raise Unsupported(f"'{os.fsdecode(path)}' is over {limit}, which is more than gitnet reads")


def small_blob(objects: ObjectStore, entry: Entry | IndexEntry | None, path: bytes) -> bytes | None:
    """The content of a control file, or None if there is no such file or it is a link."""
    if entry is None or entry.mode not in (FILE, EXECUTABLE):
        return None
    if entry.id not in objects:
        raise NotFound(
            f"'{os.fsdecode(path)}' is needed, but its blob {entry.id} is missing; "
            "in a partial clone, `gitnet checkout HEAD` fetches it"
        )
    check_size(path, objects.locate(entry.id).size)
    return objects.read_as("blob", entry.id)


def config_in(objects: ObjectStore, entry: Entry | IndexEntry | None, name: str) -> Config:
    """The settings in the blob of a control file. Its includes are not followed."""
    return parse_config(small_blob(objects, entry, name.encode()) or b"", name)


def parse_config(content: bytes, name: str) -> Config:
    """Parse an untrusted file in git's config syntax."""
    settings = parse_settings(os.fsdecode(as_utf8(content)), name)
    for key, value, _ in settings:
        if len(key.subsection or "") + len(value or "") > _LONGEST_SETTING:
            raise UnsafeContent(f"{name} has a setting of more than {_LONGEST_SETTING:,} bytes")
    return Config(settings)
