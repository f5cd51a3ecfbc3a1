"""Finds the end of a long list of refs without parsing it, so an endless one costs little."""

from gitnet.errors import ProtocolError
from gitnet.lazy_regex import lazy_regex
from gitnet.limits import Limits, check_limit
from gitnet.protocol.pktline import parse_length

_RUN = 64


def _short_packets(high: int) -> bytes:
    lengths = range(max(16 * high, 4), 16 * high + 16)
    return b"%x(?:%s)" % (high, b"|".join(b"%x.{%d}" % (n % 16, n - 4) for n in lengths))


# `_RUN` data packets of less than 256 bytes each.
_SHORT_RUN = lazy_regex(
    b"(?s)(?:00(?:%s)){%d}+" % (b"|".join(map(_short_packets, range(16))), _RUN)
)


class Skimmer:
    """Counts lines against `max_refs`, and keeps them in `chunks` for the parser.

    `unfinished` is the start of a packet, which the parser has already.
    """

    def __init__(self, unfinished: bytes, limits: Limits) -> None:
        self.chunks: list[bytes] = []
        self._rest = unfinished
        self._limits = limits
        self._lines = self._peeled = 0
        self._lengths: dict[bytes, int] = {}

    def feed(self, chunk: bytes) -> bool:
        """Keep a chunk, and return whether it has something other than data packets."""
        self.chunks.append(chunk)
        data, start = self._rest + chunk, 0
        size, lengths = len(data), self._lengths
        while start + 4 <= size:
            if run := _SHORT_RUN.match(data, start):
                start, self._lines = run.end(), self._lines + _RUN
                continue
            for lines in range(_RUN):  # noqa: B007 (counted below)
                length = lengths.get(data[start : start + 4])
                if length is None or start + length > size:
                    break
                start += length
            else:
                self._lines += _RUN
                continue
            self._lines += lines
            if length or start + 4 > size:
                break
            if not self._learn_length(data[start : start + 4]):
                return True
        self._rest = data[start:]
        # A peeled tag takes a second line, which is the only kind with a caret.
        self._peeled += data.count(b"^", 0, start) if b"^" in data else 0
        check_limit(self._limits, "max_refs", max(self._lines - self._peeled, self._lines // 2))
        return False

    def _learn_length(self, digits: bytes) -> bool:
        """Return whether `digits` start a data packet, and if so remember its length."""
        try:
            length = parse_length(digits)
        except ProtocolError:
            return False
        if length >= 4:
            self._lengths[digits] = length
        return length >= 4
