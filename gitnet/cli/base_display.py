"""The base class of the displays, which turns the events of an operation into output."""

import time
from contextlib import AbstractContextManager, nullcontext
from typing import Self

from gitnet.cli.output import say
from gitnet.formatting import byte_size, counted
from gitnet.progress import Notice, Phase, Progress, ProgressCallback, ProgressEvent, RemoteMessage
from gitnet.sanitize import printable

TITLES: dict[Phase, str] = {
    "receiving": "Receiving objects",
    "resolving": "Resolving objects",
    "checkout": "Writing files",
    "submodules": "Updating submodules",
    "mirrors": "Mirroring",
    "lfs": "Downloading LFS files",
    "lfs-upload": "Uploading LFS files",
    "packing": "Packing objects",
    "sending": "Sending objects",
}
PHASES_WITH_BYTES = ("receiving", "lfs", "sending", "lfs-upload")
_SERVER_STATISTICS = ("Enumerating objects:", "Counting objects:", "Compressing objects:", "Total ")


class Display:
    """Shows warnings and what the server has to say. Subclasses add progress."""

    def __init__(self) -> None:
        self.latest: dict[Phase, Progress] = {}
        self._earlier_objects = 0
        self._started = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def __call__(self, event: ProgressEvent) -> None:
        if isinstance(event, Notice):
            self.line(f"warning: {event.text}")
        elif isinstance(event, RemoteMessage):
            self.message(event)
        else:
            before = self.latest.get(event.phase)
            if before and event.phase == "receiving" and before.done == before.total != event.total:
                self._earlier_objects += before.total  # A partial clone gets several packs.
            self.latest[event.phase] = event
            self.progress(event)

    def paused(self) -> AbstractContextManager[None]:
        """Stop drawing for the length of a `with` block, so that a prompt can use the terminal."""
        return nullcontext()

    def line(self, text: str) -> None:
        say(text)

    def row(self, text: str) -> None:
        """Print a result to stdout while the operation is still running."""
        print(printable(text), flush=True)

    def message(self, event: RemoteMessage) -> None:
        if not event.transient and not event.text.startswith(_SERVER_STATISTICS):
            self.line(f"remote: {event.text}")

    def progress(self, event: Progress) -> None:
        pass

    def started(self, url: str) -> ProgressCallback | None:
        """Note that one repository of many has started, and return the callback for its events."""
        return None

    def finished(self, url: str, status: str) -> None:
        pass

    def suggest_native_engine(self) -> None:
        """After a large download on the Python engine, tell a person how to get the other."""

    def objects_received(self) -> int:
        received = self.latest.get("receiving")
        return self._earlier_objects + received.total if received else 0

    def summary(self) -> str:
        """Return the totals for the last line: objects, bytes, files and time."""
        parts = []
        if received := self.latest.get("receiving"):
            parts += [counted(self.objects_received(), "object"), byte_size(received.bytes)]
        if written := self.latest.get("checkout"):
            parts.append(counted(written.total, "file"))
        if submodules := self.latest.get("submodules"):
            parts.append(counted(submodules.total, "submodule"))
        return ", ".join([*parts, f"{time.monotonic() - self._started:.1f} s"])
