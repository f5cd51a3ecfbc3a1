"""Ways to cut bytes into chunks, for showing that a parser does not care where they end."""

from itertools import cycle

from hypothesis import strategies as st

CHUNK_SIZES = st.lists(st.integers(1, 8) | st.integers(1, 400), min_size=1, max_size=8)


def split(data: bytes, sizes: list[int]) -> list[bytes]:
    chunks, at, size = [], 0, cycle(sizes)
    while at < len(data):
        chunks.append(data[at : (at := at + next(size))])
    return chunks
