"""The request for a pack. See gitprotocol-v2(5), and "Packfile Negotiation" in gitprotocol-pack(5).

    version 2             version 0
    command=fetch         want <id> multi_ack_detailed side-band-64k ofs-delta
    0001                  want <id>       the tips to send
    ofs-delta             shallow <id>    where our history ends now
    shallow <id>          deepen 1        where it is to end
    deepen 1              0000
    want <id>             have <id>       commits that need not be sent
    have <id>             done            or 0000, to ask for acknowledgments first
    done
    0000

A stateless server is sent all of it in each round. On a stateful stream, version 0 sends the wants
once, and then only haves.
"""

from collections.abc import Collection, Sequence

from gitnet.errors import Unsupported
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.pktline import ControlPacket, encode
from gitnet.records import record

INFINITE_DEPTH = 0x7FFFFFFF


@record(frozen=True)
class Deepen:
    """The `deepen*` arguments of a shallow fetch. A `relative` depth starts at the boundary."""

    depth: int | None = None
    relative: bool = False
    since: int | None = None
    exclude: Sequence[str] = ()

    def __bool__(self) -> bool:
        return bool(self.depth or self.since is not None or self.exclude)

    def lines(self) -> list[str]:
        lines = [f"deepen {self.depth}"] if self.depth else []
        if self.since is not None:
            lines.append(f"deepen-since {self.since}")
        return lines + [f"deepen-not {name}" for name in self.exclude]

    def v0_features(self) -> list[str]:
        """The capabilities that a version 0 server needs for these arguments."""
        needs = {
            "deepen-relative": self.relative,
            "deepen-since": self.since is not None,
            "deepen-not": self.exclude,
        }
        return [feature for feature, needed in needs.items() if needed]


@record(frozen=True)
class FetchRequest:
    """The part of a fetch request that is the same in every round: all but the haves."""

    wants: Sequence[str]
    shallow: Collection[str] = ()
    deepen: Deepen = Deepen()
    filter: str | None = None
    include_tags: bool = False
    thin: bool = True
    progress: bool = True

    def encode(
        self,
        server: Capabilities,
        haves: Sequence[str],
        *,
        done: bool,
        stateless: bool = True,
        is_first_round: bool = True,
    ) -> bytes:
        """Encode one round. With `done`, the server must answer with the pack."""
        self._require_shallow_support(server)
        wants = [f"want {object_id}" for object_id in self.wants]
        bounds = [f"shallow {object_id}" for object_id in sorted(self.shallow)]
        bounds += self.deepen.lines()
        if self.filter:
            bounds.append(f"filter {self.filter}")
        offers = [f"have {object_id}" for object_id in haves]
        if server.version == 2:
            if self.deepen.relative:
                bounds.append("deepen-relative")
            if done:
                offers.append("done")
            return server.command("fetch", self._options() + bounds + wants + offers)
        this_round = encode([*offers, "done" if done else ControlPacket.FLUSH])
        if not stateless and not is_first_round:
            return this_round
        wants[0] = " ".join([wants[0], *self._v0_capabilities(server, stateless)])
        return encode([*wants, *bounds, ControlPacket.FLUSH]) + this_round

    def _options(self) -> list[str]:
        chosen = {
            "thin-pack": self.thin,
            "no-progress": not self.progress,
            "include-tag": self.include_tags,
            "ofs-delta": True,
        }
        return [option for option, on in chosen.items() if on]

    def _v0_capabilities(self, server: Capabilities, stateless: bool) -> list[str]:
        wanted = ["multi_ack_detailed" if server.supports("multi_ack_detailed") else "multi_ack"]
        if stateless:
            wanted.append("no-done")
        wanted.append("side-band-64k" if server.supports("side-band-64k") else "side-band")
        wanted += self._options()
        if self.shallow or self.deepen:
            wanted.append("shallow")
        wanted += self.deepen.v0_features()
        if self.filter:
            wanted.append("filter")
        return [*filter(server.supports, wanted), *server.client_capabilities()]

    def _require_shallow_support(self, server: Capabilities) -> None:
        needed = ["shallow"] if self.shallow or self.deepen else []
        if server.version == 0:
            needed += self.deepen.v0_features()
        for feature in needed:
            if not server.supports(feature):
                raise Unsupported(f"the server cannot limit history this way: it lacks '{feature}'")
