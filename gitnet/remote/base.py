"""What a download is to get."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from gitnet.protocol.fetch.request import Deepen


@dataclass(frozen=True)
class FetchPackArgs:
    wants: Collection[str]
    # Tags to have sent along if what they point at is in the pack, each with that target.
    tags: Mapping[str, str] = field(default_factory=dict)
    # All ids that the server has listed. It holds those, so they need no negotiating.
    advertised: Collection[str] = ()
    deepen: Deepen = field(default_factory=Deepen)
    # Whether to become shallow where the server is.
    accept_boundary: bool = False
    reject_shallow: bool = False
    unpack_below: float = 0
    filter: str | None = None
    # Whether the server promises to send later what the pack leaves out.
    promisor: bool = False
    # Promised objects are asked for without haves, which would make the server leave them out.
    by_id: bool = False
    keep_partial: bool = False
