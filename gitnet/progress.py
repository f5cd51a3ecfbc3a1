"""The events that an operation hands to its `progress` callback."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

Phase: TypeAlias = Literal[
    "receiving",
    "resolving",
    "checkout",
    "lfs",
    "submodules",
    "mirrors",
    "packing",
    "sending",
    "lfs-upload",
]


@dataclass(frozen=True)
class Progress:
    """A progress report: `done` of `total` objects or files in `phase`, and `bytes` transferred."""

    phase: Phase
    done: int
    total: int
    bytes: int = 0


@dataclass(frozen=True)
class RemoteMessage:
    """A line from the server, safe to print. The next line replaces a `transient` one."""

    text: str
    transient: bool = False


@dataclass(frozen=True)
class Notice:
    """A warning from gitnet itself, safe to print."""

    text: str


ProgressEvent: TypeAlias = Progress | RemoteMessage | Notice
ProgressCallback: TypeAlias = Callable[[ProgressEvent], Awaitable[object] | object]
Warn: TypeAlias = Callable[[str], None]
