"""Finds out whether a remote has any of some commits, by one round of negotiation."""

from collections.abc import Collection, Iterable, Sequence

from gitnet.protocol.fetch.request import FetchRequest
from gitnet.remote.base import Remote, ShallowUpdate
from gitnet.transport.base import ByteStream


async def has_any_of(remote: Remote, commits: Sequence[str], tips: Collection[str]) -> bool:
    """Whether `remote` acknowledges one of `commits`. `tips` are ids that it has listed."""
    server = remote.capabilities
    if not (commits and tips and (server.version == 2 or server.supports("multi_ack_detailed"))):
        return False
    probe = _Probe(commits)
    try:
        await remote.retrier.run(lambda: remote.fetch_pack(FetchRequest([min(tips)]), probe, probe))
    except _Answered as answer:
        return answer.has_any
    return False


class _Answered(Exception):
    """Ends the fetch before any object is transferred."""

    def __init__(self, has_any: bool) -> None:
        self.has_any = has_any


class _Probe:
    """The `HaveSource` and `PackSink` of a fetch that never says `done`."""

    exhausted = False

    def __init__(self, commits: Sequence[str]) -> None:
        self._commits = commits

    def next_haves(self, *, stateless: bool = True) -> list[str]:
        return list(self._commits)

    def acknowledge(self, common: Iterable[str]) -> None:
        raise _Answered(not set(common).isdisjoint(self._commits))

    async def receive(self, stream: ByteStream, update: ShallowUpdate) -> None:
        raise _Answered(True)  # Only a server that has found a common commit is ready so soon.
