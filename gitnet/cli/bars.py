"""A table of progress bars. Importing rich takes a while, so only a terminal gets here."""

import os
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from gitnet.cli.base_display import PHASES_WITH_BYTES, TITLES, Display
from gitnet.cli.output import last_part, say_wrapped
from gitnet.formatting import byte_size
from gitnet.progress import Progress, ProgressCallback, ProgressEvent, RemoteMessage
from gitnet.records import field, record
from gitnet.sanitize import printable

_SERVER = "Server"
_WIDEST_TITLE = 50
_WIDEST_BAR = 30
_NARROWEST_BAR = 6
# Room for the likes of "412,345/412,345  303.1 MiB  11.4 MiB/s". It is fixed, so bars keep still.
_FIGURES_WIDTH = 40
# From about this many objects on, the native engine saves seconds.
_MANY_OBJECTS = 50_000


@record()
class _Row:
    """One progress bar. Without a `total` it pulses. It shows as many `figures` as fit."""

    title: str
    done: int = 0
    total: int | None = None
    figures: list[str] = field(default_factory=list)
    since: float = field(default_factory=time.monotonic)

    def update(self, event: Progress) -> None:
        self.done, self.total = event.done, event.total
        figures = [f"{event.done:,}/{event.total:,}"]
        if event.phase in PHASES_WITH_BYTES:
            figures.append(byte_size(event.bytes))
            if event.done < event.total and (elapsed := time.monotonic() - self.since) > 0.2:
                figures.append(f"{byte_size(event.bytes / elapsed)}/s")
        self.figures = figures


class BarDisplay(Display):
    """Shows a progress bar for each phase, and for each repository that a mirror is syncing."""

    def __init__(self) -> None:
        super().__init__()
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._phases: dict[str, _Row] = {}
        self._repositories: dict[str, _Row] = {}
        self._statuses = Counter[str]()
        self._pauses = 0
        self._live = Live(
            console=self._console,
            get_renderable=self._table,
            refresh_per_second=10,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._live.stop()
        self._pauses += 1
        try:
            yield
        finally:
            self._pauses -= 1

    def line(self, text: str) -> None:
        self._console.print(printable(text), soft_wrap=True)

    def row(self, text: str) -> None:
        if sys.stdout.isatty():
            self.line(text)
        else:
            super().row(text)

    def message(self, event: RemoteMessage) -> None:
        super().message(event)
        if event.transient and "receiving" not in self.latest:
            self._phase(_SERVER).figures = [printable(event.text)]

    def progress(self, event: Progress) -> None:
        self._phases.pop(_SERVER, None)
        row = self._phase(TITLES[event.phase])
        row.update(event)
        row.figures += [f"{count} {status}" for status, count in self._statuses.most_common()]

    def started(self, url: str) -> ProgressCallback:
        row = self._repositories[url] = _Row(printable(url.partition("://")[2] or url))

        def show(event: ProgressEvent) -> None:
            if isinstance(event, Progress) and event.phase != "resolving":
                row.update(event)
                self._show()

        return show

    def finished(self, url: str, status: str) -> None:
        self._repositories.pop(url, None)
        self._statuses[status] += 1

    def suggest_native_engine(self) -> None:
        if self.objects_received() < _MANY_OBJECTS or os.environ.get("GITNET_ENGINE"):
            return
        from gitnet.pack.engine import load_engine

        if load_engine().NAME == "python":
            say_wrapped(
                "hint: the native engine clones two to five times faster. To get it, install a "
                "gitnet wheel for this platform, or install again with Rust 1.88 or later on the "
                "PATH and pip's --no-cache-dir. GITNET_ENGINE=python hides this hint."
            )

    def _phase(self, title: str) -> _Row:
        self._show()
        return self._phases.setdefault(title, _Row(title))

    def _show(self) -> None:
        """The table appears with the first event: a quick run needs none."""
        if not self._pauses:
            self._live.start()

    def _table(self) -> Table:
        """Render the bars. This runs on rich's thread, so it works on copies."""
        width, phases = self._console.width, list(self._phases.values())
        free_lines = max(0, self._console.height - len(phases) - 2)
        rows = [*list(self._repositories.values())[:free_lines], *phases]
        titles = min(max((len(row.title) for row in rows), default=0), _WIDEST_TITLE, width // 2)
        bars = min(_WIDEST_BAR, max(_NARROWEST_BAR, width - titles - _FIGURES_WIDTH - 2))
        table = Table.grid(padding=(0, 1))
        for row in rows:
            figures = _fitting(row.figures, width - titles - bars - 2)
            table.add_row(
                Text(last_part(row.title, titles)),
                ProgressBar(row.total, row.done, bars),
                Text(figures),
            )
        return table


def _fitting(figures: list[str], width: int) -> str:
    counts = range(len(figures), 1, -1)
    whole = (text for count in counts if len(text := "  ".join(figures[:count])) <= width)
    first = "".join(figures[:1])
    return next(whole, first if len(first) <= width else first[: max(0, width - 3)] + "...")
