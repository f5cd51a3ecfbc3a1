"""The request for a pack, in both versions of the protocol."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from gitnet.errors import Unsupported
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.pktline import ControlPacket, encode

INFINITE_DEPTH = 0x7FFFFFFF


@dataclass(frozen=True)
class Deepen:
    """Where to cut history. A `relative` depth counts from the present boundary."""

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
        needs = {
            "deepen-relative": self.relative,
            "deepen-since": self.since is not None,
            "deepen-not": self.exclude,
        }
        return [feature for feature, needed in needs.items() if needed]


@dataclass(frozen=True)
class FetchRequest:
    """What stays the same in every round: HTTP servers remember nothing between requests."""

    wants: Sequence[str]
    shallow: Collection[str] = ()
    deepen: Deepen = Deepen()
    filter: str | None = None
    include_tags: bool = False
    thin: bool = True
    progress: bool = True

    def encode(self, server: Capabilities, haves: Sequence[str], *, done: bool) -> bytes:
        self._require_shallow_support(server)
        wants = [f"want {object_id}" for object_id in self.wants]
        bounds = [f"shallow {object_id}" for object_id in sorted(self.shallow)]
        bounds += self.deepen.lines()
        if self.filter:
            bounds.append(f"filter {self.filter}")
        supports = [f"have {object_id}" for object_id in haves]
        if server.version == 2:
            bounds += ["deepen-relative"] * self.deepen.relative
            arguments = self._options() + bounds + wants + supports + ["done"] * done
            return server.command("fetch", arguments)
        wants[0] = " ".join([wants[0], *self._v0_capabilities(server)])
        return encode(
            [
                *wants,
                *bounds,
                ControlPacket.FLUSH,
                *supports,
                "done" if done else ControlPacket.FLUSH,
            ]
        )

    def _options(self) -> list[str]:
        chosen = {
            "thin-pack": self.thin,
            "no-progress": not self.progress,
            "include-tag": self.include_tags,
            "ofs-delta": True,
        }
        return [option for option, on in chosen.items() if on]

    def _v0_capabilities(self, server: Capabilities) -> list[str]:
        wanted = [
            "multi_ack_detailed" if server.supports("multi_ack_detailed") else "multi_ack",
            "no-done",
            "side-band-64k" if server.supports("side-band-64k") else "side-band",
            *self._options(),
            *["shallow"] * bool(self.shallow or self.deepen),
            *self.deepen.v0_features(),
            *["filter"] * bool(self.filter),
        ]
        return [*filter(server.supports, wanted), *server.client_capabilities()]

    def _require_shallow_support(self, server: Capabilities) -> None:
        needed = ["shallow"] if self.shallow or self.deepen else []
        if server.version == 0:
            needed += self.deepen.v0_features()
        for feature in needed:
            if not server.supports(feature):
                raise Unsupported(f"the server cannot cut history this way: it lacks '{feature}'")
