"""git's checks of trees, commits and tags. Each yields the message ids of `git help fsck`.

The lines that link to other objects are not checked here: the indexer has refused bad ones.
"""

import os
import re
from collections.abc import Iterator
from functools import lru_cache

from gitnet.lazy_regex import lazy_regex
from gitnet.objects.refnames import TAGS, is_well_formed
from gitnet.objects.tree import DIRECTORY, EXECUTABLE, FILE, GITLINK, SYMLINK, split_tree

_IGNORED_BY_HFS = lazy_regex(rb"\xe2\x80[\x8c-\x8f\xaa-\xae]|\xe2\x81[\xaa-\xaf]|\xef\xbb\xbf")
_SHORT_NAMES = {
    "gitmodules": "gi7eba",
    "gitattributes": "gi7d29",
    "gitignore": "gi250a",
    "mailmap": "maba30",
}
_BAD_NAMES = {b"": "emptyName", b".": "hasDot", b"..": "hasDotdot"}
# An identity is matched piece by piece, and the first piece that fails names the fault.
_IDENTITY = [
    (re.compile(pattern), fault)
    for pattern, fault in [
        (rb"(?!<)", "missingNameBeforeEmail"),
        (rb"[^<>]*+(?=[<>])", "missingEmail"),
        (rb"(?=<)", "badName"),
        (rb"(?<= )<", "missingSpaceBeforeEmail"),
        (rb"[^<>]*+>", "badEmail"),
        (rb" [ \t]*+", "missingSpaceBeforeDate"),
        (rb"(?!0[^ ])", "zeroPaddedDate"),
        (rb"(?P<seconds>[0-9]++) ", "badDate"),
        (rb"[+-][0-9]{4}\Z", "badTimezone"),
    ]
]


def _ntfs_pattern(name: str, hashed: str) -> re.Pattern[bytes]:
    fallbacks = "|".join(f"{hashed[:n]}~[1-9][0-9]{{{6 - n}}}" for n in range(7))
    start = r"(?:\A|\\)" if name == "gitmodules" else r"\A"
    return re.compile(
        rf"(?i){start}(?:\.{name}|{name[:6]}~[1-4]|{fallbacks})[. ]*+(?:\Z|:)".encode()
    )


_ON_NTFS = {name: _ntfs_pattern(name, hashed) for name, hashed in _SHORT_NAMES.items()}
_ON_NTFS["git"] = re.compile(rb"(?i)(?:\A|\\)(?:\.git|git~1)[. ]*+(?:\Z|[:\\/])")


@lru_cache(maxsize=4096)
def _special_names(name: bytes) -> list[str]:
    """Which of `.git`, `.gitmodules` and the like this name opens on some file system."""
    on_hfs = _IGNORED_BY_HFS.sub(b"", name).lower()
    return [
        special
        for special, on_ntfs in _ON_NTFS.items()
        if on_hfs == b"." + special.encode() or on_ntfs.search(name)
    ]


def check_tree(
    data: bytes, id_size: int, longest_name: int, blobs: set[tuple[str, str]]
) -> Iterator[str]:
    """Also adds to `blobs` the role and id of each `.gitmodules` and `.gitattributes`."""
    names, previous = set(), b""
    for spelled, name, raw_id in split_tree(data, id_size):
        mode = int(spelled, 8) & 0xFFFF
        if not any(raw_id):
            yield "nullSha1"
        if b"/" in name:
            yield "fullPathname"
        if name in _BAD_NAMES:
            yield _BAD_NAMES[name]
        if len(name) > longest_name:
            yield "largePathname"
        if spelled.startswith(b"0"):
            yield "zeroPaddedFilemode"
        if mode not in (FILE, EXECUTABLE, SYMLINK, DIRECTORY, GITLINK):
            yield "badFilemode"
        for special in _special_names(name):
            if special == "git":
                yield "hasDotgit"
            elif mode & 0o170000 == SYMLINK:
                yield f"{special}Symlink"
            elif special in ("gitmodules", "gitattributes"):
                blobs.add((special, raw_id.hex()))
        key = name + b"/" if mode & 0o170000 == DIRECTORY else name
        if name in names:
            yield "duplicateEntries"
        elif key < previous:
            yield "treeNotSorted"
        names.add(name)
        previous = key


def check_commit(data: bytes) -> Iterator[str]:
    yield from _check_header(data)
    lines = iter(_header(data).split(b"\n")[1:])
    line, authors = next(lines, b""), 0
    while line.startswith(b"parent "):
        line = next(lines, b"")
    while line.startswith(b"author "):
        yield from _check_identity(line)
        line, authors = next(lines, b""), authors + 1
    if authors != 1:
        yield "multipleAuthors" if authors else "missingAuthor"
    if line.startswith(b"committer "):
        yield from _check_identity(line)
    else:
        yield "missingCommitter"
    if b"\0" in data:
        yield "nulInCommit"


def check_tag(data: bytes) -> Iterator[str]:
    yield from _check_header(data)
    lines = iter(_header(data).split(b"\n")[2:])
    line = next(lines, b"")
    if not line.startswith(b"tag "):
        yield "missingTagEntry"
        return
    if not is_well_formed(TAGS + os.fsdecode(line.removeprefix(b"tag "))):
        yield "badTagName"
    line = next(lines, b"")
    if line.startswith(b"tagger "):
        yield from _check_identity(line)
        line = next(lines, b"")
    else:
        yield "missingTaggerEntry"
    if line and not line.startswith((b"gpgsig ", b"gpgsig-sha256 ")):
        yield "extraHeaderEntry"


def _header(data: bytes) -> bytes:
    return data.partition(b"\n\n")[0]


def _check_header(data: bytes) -> Iterator[str]:
    if b"\0" in _header(data):
        yield "nulInHeader"
    elif b"\n\n" not in data and not data.endswith(b"\n"):
        yield "unterminatedHeader"


def _check_identity(line: bytes) -> Iterator[str]:
    position = line.index(b" ") + 1
    for pattern, fault in _IDENTITY:
        match = pattern.match(line, position)
        if match is None:
            yield fault
            return
        if match.lastgroup and int(match["seconds"][:20]) >= 1 << 63:
            yield "badDateOverflow"
            return
        position = match.end()
