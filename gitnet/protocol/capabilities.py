"""What a server says it can do, and what gitnet says of itself in return."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from gitnet.errors import Unsupported
from gitnet.objects.ids import FORMATS, ObjectFormat
from gitnet.protocol.pktline import ControlPacket, encode
from gitnet.version import VERSION


@dataclass(frozen=True)
class Capabilities:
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
        """In v2, features are listed under the command that they belong to."""
        if self.version == 2:
            return feature in self.values.get(command, "").split()
        return feature in self.values

    def client_capabilities(self) -> list[str]:
        """The client may only name what the server has named."""
        ours = {"agent": f"gitnet/{VERSION}", "object-format": self.object_format.name}
        return [f"{name}={value}" for name, value in ours.items() if name in self.values]

    def command(self, name: str, arguments: Iterable[str]) -> bytes:
        """Frame a v2 request."""
        header = [f"command={name}", *self.client_capabilities()]
        if self.server_options and "server-option" not in self.values:
            raise Unsupported("the server takes no options, but the remote has a serverOption")
        header += (f"server-option={option}" for option in self.server_options)
        return encode([*header, ControlPacket.DELIMITER, *arguments, ControlPacket.FLUSH])
