"""Shows the events of an operation: as bars on a terminal, as a few plain lines in a log."""

import sys
import time

from gitnet.cli.base_display import PHASES_WITH_BYTES, TITLES, Display
from gitnet.formatting import byte_size
from gitnet.progress import Progress, RemoteMessage

__all__ = ["Display", "LogDisplay", "QuietDisplay", "choose_display"]

_SECONDS_BETWEEN_LOG_LINES = 5


class QuietDisplay(Display):
    """Shows only warnings."""

    def message(self, event: RemoteMessage) -> None:
        pass


class LogDisplay(Display):
    """Shows progress as a plain line every few seconds, for output that is not a terminal."""

    def __init__(self) -> None:
        super().__init__()
        self._last_line = time.monotonic()

    def message(self, event: RemoteMessage) -> None:
        if not event.transient:
            self.line(f"remote: {event.text}")

    def progress(self, event: Progress) -> None:
        is_due = time.monotonic() - self._last_line > _SECONDS_BETWEEN_LOG_LINES
        if is_due or event.done == event.total:
            self._last_line = time.monotonic()
            size = f", {byte_size(event.bytes)}" if event.phase in PHASES_WITH_BYTES else ""
            share = 100 * event.done // event.total
            self.line(f"{TITLES[event.phase]}: {share}% ({event.done}/{event.total}){size}")


def choose_display(*, quiet: bool, forced: bool, always_shows_messages: bool = False) -> Display:
    """Pick the display for `--quiet`, `--progress` (`forced`) and what stderr is."""
    if quiet and not forced:
        return Display() if always_shows_messages else QuietDisplay()
    if sys.stderr.isatty():
        from gitnet.cli.bars import BarDisplay

        return BarDisplay()
    return LogDisplay() if forced else Display()
