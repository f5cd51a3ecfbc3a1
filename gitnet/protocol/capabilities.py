"""Capabilities: what a server can do, and what the client names in return.

See gitprotocol-capabilities(5) for version 0, where they are words such as `ofs-delta`, and
gitprotocol-v2(5), where each is a line such as `fetch=shallow filter`.
"""

from collections.abc import Iterable, Mapping, Sequence

from gitnet.errors import Unsupported
from gitnet.objects.ids import FORMATS, ObjectFormat
from gitnet.protocol.pktline import ControlPacket, encode
from gitnet.records import record
from gitnet.version import VERSION


@record(frozen=True)
class Capabilities:
    """The protocol version of a server, and the value of each capability that it advertises."""

    version: int
    values: Mapping[str, str]
    # What the user wants said to the server with each v2 command.
    server_options: Sequence[str] = ()

    @classmethod
    def parse(cls, version: int, words: Iterable[str]) -> "Capabilities":
        values: dict[str, str] = {}
        for word in words:
            name, _, value = word.partition("=")
            values.setdefault(name, value)
        return cls(version, values)

    @property
    def object_format(self) -> ObjectFormat:
        name = self.values.get("object-format", "sha1")
        if name not in FORMATS:
            raise Unsupported(f"the server uses the unknown object format '{name}'")
        return FORMATS[name]

    def supports(self, feature: str, command: str = "fetch") -> bool:
        """Whether the server has `feature`. Version 2 lists it under its `command`."""
        if self.version == 2:
            return feature in self.values.get(command, "").split()
        return feature in self.values

    def client_capabilities(self) -> list[str]:
        """The client's `agent` and `object-format`, each only if the server has named its own."""
        ours = {"agent": f"gitnet/{VERSION}", "object-format": self.object_format.name}
        return [f"{name}={value}" for name, value in ours.items() if name in self.values]

    def command(self, name: str, arguments: Iterable[str]) -> bytes:
        """Encode a version 2 request: the command and capabilities, then the arguments."""
        header = [f"command={name}", *self.client_capabilities()]
        if self.server_options and "server-option" not in self.values:
            raise Unsupported("the server takes no options, but the remote has a serverOption")
        header += (f"server-option={option}" for option in self.server_options)
        return encode([*header, ControlPacket.DELIMITER, *arguments, ControlPacket.FLUSH])
