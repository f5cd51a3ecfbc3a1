"""Lists of alternate object directories, in `objects/info/alternates` or in the environment."""

import codecs
import os
import re
from collections.abc import Iterator, Sequence

from gitnet.store.files import read_if_present

_QUOTED = rb'"((?:[^"\\]|\\[abfnrtv"\\]|\\[0-3][0-7]{2})*+)"'


def split_alternates(text: bytes, separator: bytes) -> Iterator[str]:
    """Yield each path. One that is quoted as in C may hold the separator."""
    entry = re.compile(rb"%s|([^%s]+)" % (_QUOTED, re.escape(separator)))
    for quoted, plain in entry.findall(text):
        if quoted:
            yield os.fsdecode(codecs.decode(quoted, "unicode_escape").encode("latin-1"))
        elif (plain := plain.removesuffix(b"\r")) and not plain.startswith(b"#"):
            yield os.fsdecode(plain)


def with_alternates(directory: str, extra: Sequence[str] = ()) -> list[str]:
    """Return `directory`, `extra`, and all of their alternates, recursively."""
    directories = list(dict.fromkeys([directory, *extra]))
    for current in directories:
        listed = read_if_present(f"{current}/info/alternates")
        for name in split_alternates(listed, b"\n") if listed else ():
            path = os.path.realpath(os.path.join(current, name))
            if path not in directories:
                directories.append(path)
    return directories
