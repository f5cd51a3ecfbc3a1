import pytest

from gitnet.errors import LimitExceeded
from gitnet.limits import Limits
from gitnet.protocol.pktline import encode
from gitnet.protocol.skimming import Skimmer

LINES = encode("0" * size for size in [*range(300), *[60] * 700])


@pytest.mark.parametrize("step", [7, 1000, 100_000])
def test_lines_are_counted_exactly_and_only_a_real_flush_ends_them(step):
    chunks = [LINES[at : at + step] for at in range(0, len(LINES), step)]
    skimmer = Skimmer(b"", Limits(max_refs=1000))
    assert not any(map(skimmer.feed, chunks))
    assert skimmer.feed(b"0000")
    assert b"".join(skimmer.chunks) == LINES + b"0000"
    with pytest.raises(LimitExceeded):
        any(map(Skimmer(b"", Limits(max_refs=999)).feed, chunks))
