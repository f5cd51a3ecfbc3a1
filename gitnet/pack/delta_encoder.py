"""Makes a delta, in the format that `pack.delta` describes.

Blocks of the base are put in a table. The target is looked up there at every position, and a hit
is extended in both directions into a copy. What lies between copies is inserted.
"""

from gitnet.stopping import checkpoint

_BLOCK = 16
# In a larger base the blocks lie further apart, so that the table stays small.
_MOST_BLOCKS = 1 << 18
_LONGEST_INSERT = 0x7F
_LONGEST_COPY = 0xFFFFFF
_SCAN_STEP = 1 << 16


def make_delta(base: bytes, target: bytes, max_size: int) -> bytes | None:
    """Return a delta that builds `target` from `base`, or None if it exceeds `max_size`."""
    delta = bytearray(_size(len(base)) + _size(len(target)))
    starts = range(0, len(base) - _BLOCK + 1, max(_BLOCK, len(base) // _MOST_BLOCKS))
    blocks = {base[start : start + _BLOCK]: start for start in reversed(starts)}
    done = position = 0
    while position < len(target):
        checkpoint()
        # A copy may yet reach back as far as the blocks are apart.
        if len(delta) + position - done - starts.step > max_size:
            return None
        for at in range(position, min(position + _SCAN_STEP, len(target))):
            if (source := blocks.get(target[at : at + _BLOCK])) is not None:
                break
        if source is None:
            position = at + 1
            continue
        while at > done and source and base[source - 1] == target[at - 1]:
            at, source = at - 1, source - 1
        length = _common_length(base, source, target, at)
        _insert(delta, target[done:at])
        _copy(delta, source, length)
        done = position = at + length
    _insert(delta, target[done:])
    return bytes(delta) if len(delta) <= max_size else None


def _common_length(base: bytes, source: int, target: bytes, at: int) -> int:
    most = min(len(base) - source, len(target) - at)
    length, step = 0, _BLOCK
    while step := min(step, most - length):
        if base.startswith(target[at + length : at + length + step], source + length):
            length, step = length + step, min(2 * step, _SCAN_STEP)
        else:
            most, step = length + step - 1, step // 2
    return length


def _size(size: int) -> bytes:
    encoded = bytearray()
    while size > 0x7F:
        encoded.append(0x80 | size & 0x7F)
        size >>= 7
    return bytes([*encoded, size])


def _insert(delta: bytearray, data: bytes) -> None:
    for start in range(0, len(data), _LONGEST_INSERT):
        piece = data[start : start + _LONGEST_INSERT]
        delta.append(len(piece))
        delta += piece


def _copy(delta: bytearray, source: int, length: int) -> None:
    for start in range(source, source + length, _LONGEST_COPY):
        size = min(_LONGEST_COPY, source + length - start)
        operands = start.to_bytes(4, "little") + size.to_bytes(3, "little")
        delta.append(0x80 | sum(1 << place for place, byte in enumerate(operands) if byte))
        delta += operands.replace(b"\0", b"")
