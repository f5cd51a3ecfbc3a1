"""Reject paths that could leave the working tree or enter `.git`, on any file system."""

import os

from gitnet.errors import UnsafeContent
from gitnet.lazy_regex import lazy_regex
from gitnet.objects.tree import SYMLINK

# HFS+ ignores these code points. NTFS ignores trailing dots and spaces, takes a backslash for a
# slash, and knows short names and streams.
_IGNORED_BY_HFS = lazy_regex(rb"\xe2\x80[\x8c-\x8f\xaa-\xae]|\xe2\x81[\xaa-\xaf]|\xef\xbb\xbf")
_ALIAS = rb"(?i)(?:\A|\\)(?:%s)[. ]*+(?:\Z|[:\\])"
_DOT_GIT = lazy_regex(_ALIAS % rb"\.git|git~1")
_DOT_GITMODULES = lazy_regex(_ALIAS % rb"\.gitmodules|gitmod~[1-4]|gi7eba~[1-9]")
_SEPARATORS = lazy_regex(rb"[/\\:]" if os.name == "nt" else rb"/")
# Among names between NULs: a separator, an empty name, dots, or a part of any alias.
_SUSPECT = lazy_regex(rb"[/\\:~]|\0(?:\.{0,2}\0|\.git)")


def is_safe_name(name: bytes, mode: int) -> bool:
    """Whether one component of a path may be written, as an entry of this mode."""
    if not name.isascii():
        name = _IGNORED_BY_HFS.sub(b"", name)
    return not (
        name in (b"", b".", b"..")
        or _SEPARATORS.search(name)
        or _DOT_GIT.search(name)
        or (mode == SYMLINK and _DOT_GITMODULES.search(name))
    )


def are_plain_names(names: list[bytes]) -> bool:
    """Whether all are safe at a glance. If not, `is_safe_name` has to look at each."""
    text = b"\0%s\0" % b"\0".join(names).lower()
    return text.isascii() and not _SUSPECT.search(text)


def check_path(path: bytes, mode: int = 0) -> None:
    """Raise `UnsafeContent` unless every component of `path` is safe."""
    *directories, name = path.split(b"/")
    if not is_safe_name(name, mode) or not all(is_safe_name(part, 0) for part in directories):
        raise unsafe_path(path)


def unsafe_path(path: bytes, cause: str = "is not safe to write") -> UnsafeContent:
    """Build the error for a rejected path, shortened if it is very long."""
    shown = path if len(path) <= 300 else path[:60] + b"..." + path[-60:]
    return UnsafeContent(f"the path '{os.fsdecode(shown)}' {cause}")
