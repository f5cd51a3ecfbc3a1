"""Reads and writes the `packed-refs` file. See git-pack-refs(1) and gitrepository-layout(5).

# pack-refs with: peeled fully-peeled sorted
<id> refs/heads/main
<id> refs/tags/v1.0
^<id>                     what the annotated tag on the line above peels to
"""

import os
import re
from bisect import bisect_left
from collections.abc import Mapping
from functools import cached_property

from gitnet.errors import CorruptData
from gitnet.records import field, record

_HEADER = b"# pack-refs with: peeled fully-peeled sorted \n"


@record(frozen=True)
class PackedRefs:
    """The content of a `packed-refs` file: ids and peeled ids, by ref name.

    If `fully_peeled`, a ref that is not in `peeled` is known not to be an annotated tag.
    """

    ids: Mapping[str, str] = field(default_factory=dict)
    peeled: Mapping[str, str] = field(default_factory=dict)
    fully_peeled: bool = True

    @classmethod
    def parse(cls, data: bytes, hex_size: int, path: str) -> "PackedRefs":
        text = os.fsdecode(data)
        position = text.find("\n") + 1 if text.startswith("#") else 0
        fully_peeled = " fully-peeled " in text[:position]
        hex_id = f"([0-9a-f]{{{hex_size}}})"
        match_at = re.compile(rf"{hex_id} ([^\n]+)\n(?:\^{hex_id}\n)?").match
        ids, peeled = {}, {}
        while position < len(text):
            match = match_at(text, position)
            if match is None:
                line = text.count("\n", 0, position) + 1
                raise CorruptData(f"line {line} of '{path}' is damaged")
            ids[match[2]] = match[1]
            if match[3]:
                peeled[match[2]] = match[3]
            position = match.end()
        return cls(ids, peeled, fully_peeled)

    def serialize(self) -> bytes:
        lines = []
        # Names sort as bytes, and in ASCII that is the order of the text.
        is_ascii = all(map(str.isascii, self.ids))
        for name in sorted(self.ids) if is_ascii else sorted(self.ids, key=os.fsencode):
            lines.append(f"{self.ids[name]} {name}\n")
            if name in self.peeled:
                lines.append(f"^{self.peeled[name]}\n")
        header = _HEADER if self.fully_peeled else b"# pack-refs with: sorted \n"
        return header + os.fsencode("".join(lines))

    def starting_with(self, prefix: str) -> list[str]:
        names = self._sorted_names
        start = end = bisect_left(names, prefix)
        while end < len(names) and names[end].startswith(prefix):
            end += 1
        return names[start:end]

    @cached_property
    def _sorted_names(self) -> list[str]:
        return sorted(self.ids)
