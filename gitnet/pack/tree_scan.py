"""Finds the ids that a tree names, skipping the entries that it copied from its delta base.

The trees of a long history have a hundred times more entries than it has objects, and nearly all
were already seen in a base. A copied range is skipped only if it starts where an entry starts in
both trees, so a delta that splices bytes into new entries cannot hide them.
"""

from collections.abc import Callable, Iterable

from gitnet.errors import CorruptData
from gitnet.objects.tree import entry_pattern
from gitnet.pack.delta import Copy
from gitnet.pack.entry import BLOB, TREE

# Gitlinks are absent: they name commits of another repository.
TYPE_NUMBER_BY_FILE_TYPE = {0o040000: TREE, 0o100000: BLOB, 0o120000: BLOB}


def scan_tree(
    data: bytes,
    id_size: int,
    link: Callable[[bytes, int], None] | None,
    copies: Iterable[Copy] = (),
    base_boundaries: bytes | bytearray = b"",
) -> bytearray:
    """Call `link(raw id, type number)` for each entry that was not copied from the delta base.

    Return the tree's boundaries: a 1 wherever an entry starts or ends, and 0 elsewhere. They are
    the `base_boundaries` for a delta on this tree.
    """
    match_at = entry_pattern(id_size).match
    boundaries = bytearray(len(data) + 1)
    position = 0
    for target, source, length in (*copies, (len(data), 0, 0)):
        while position < target + length:
            if position >= target and base_boundaries[first := position - target + source]:
                last = base_boundaries.rfind(1, first, source + length + 1)
                if last > first:
                    boundaries[position : position + last - first] = base_boundaries[first:last]
                    position += last - first
                    continue
            match = match_at(data, position)
            if match is None:
                raise CorruptData("it is a malformed tree")
            boundaries[position] = 1
            position = match.end()
            if link and (type_number := TYPE_NUMBER_BY_FILE_TYPE.get(int(match[1], 8) & 0o170000)):
                link(match[3], type_number)
    boundaries[-1] = 1
    return boundaries
