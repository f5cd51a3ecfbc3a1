"""The reference update request. See "Pushing Data To a Server" in gitprotocol-pack(5).

    shallow <id>                            where a shallow client's history ends
    <old id> <new id> <ref>\\0<capabilities> a command; only the first names capabilities
    <old id> <new id> <ref>                 an id of zeros creates or deletes the ref
    0000
    <push option>                           if `push-options` was named
    0000
    PACK...                                 unless every command is a delete

Push has no version 2.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from gitnet.errors import Unsupported
from gitnet.protocol.capabilities import Capabilities
from gitnet.protocol.pktline import ControlPacket, encode
from gitnet.records import record


class Command(NamedTuple):
    """One ref update. The server makes it only if the ref is still at `old`. None is no ref."""

    name: str
    old: str | None
    new: str | None


@record(frozen=True)
class UpdateRequest:
    """All that a push sends before its pack."""

    commands: Sequence[Command]
    shallow: Collection[str] = ()
    atomic: bool = False
    options: Sequence[str] = ()
    progress: bool = False

    def check(self, server: Capabilities) -> None:
        """Raise if the server lacks a capability that this needs."""
        if self.atomic and not server.supports("atomic"):
            raise Unsupported("the server does not support --atomic pushes")
        if self.options and not server.supports("push-options"):
            raise Unsupported("the server does not support push options")

    def encode(self, server: Capabilities) -> bytes:
        self.check(server)
        if not self.commands:
            return encode([ControlPacket.FLUSH])
        zero = server.object_format.zero
        commands = [f"{old or zero} {new or zero} {name}" for name, old, new in self.commands]
        commands[0] += "\0 " + " ".join(self._capabilities(server))
        shallow = [f"shallow {commit}" for commit in sorted(self.shallow)]
        # git ends no command with a newline, and some servers would take it for part of the name.
        request = encode(shallow) + encode([*commands, ControlPacket.FLUSH], newline=False)
        if self.options:
            request += encode([*self.options, ControlPacket.FLUSH], newline=False)
        return request

    def _capabilities(self, server: Capabilities) -> list[str]:
        wanted = {
            "report-status-v2": True,
            "report-status": not server.supports("report-status-v2"),
            "side-band-64k": True,
            "quiet": not self.progress,
            "atomic": self.atomic,
            "push-options": bool(self.options),
        }
        names = [name for name, is_wanted in wanted.items() if is_wanted and server.supports(name)]
        return names + server.client_capabilities()
