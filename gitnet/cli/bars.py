"""Progress bars. Importing rich takes a while, so only a terminal gets here."""

import sys
import time

from rich import progress as bars
from rich.console import Console
from rich.table import Column

from gitnet.cli.display import TITLES, Display
from gitnet.progress import Progress, RemoteMessage
from gitnet.text import byte_size, printable


class BarDisplay(Display):
    def __init__(self) -> None:
        super().__init__()
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        line = Column(no_wrap=True, overflow="ellipsis")
        self._bars = bars.Progress(
            bars.TextColumn("{task.description}", markup=False, table_column=line),
            bars.BarColumn(bar_width=min(30, max(5, self._console.width - 70))),
            bars.TextColumn("{task.fields[detail]}", markup=False, table_column=line.copy()),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._tasks: dict[str, tuple[bars.TaskID, float]] = {}

    def __exit__(self, *_: object) -> None:
        if self._tasks:
            self._bars.stop()

    def line(self, text: str) -> None:
        self._console.print(printable(text), soft_wrap=True)

    def row(self, text: str) -> None:
        (self.line if sys.stdout.isatty() else super().row)(text)

    def message(self, event: RemoteMessage) -> None:
        super().message(event)
        if event.transient and "receiving" not in self.latest:
            self._bars.update(self._task("Server")[0], detail=event.text)

    def progress(self, event: Progress) -> None:
        if "Server" in self._tasks:
            self._bars.update(self._tasks["Server"][0], visible=False)
        task, started = self._task(TITLES[event.phase])
        detail = f"{event.done:,}/{event.total:,}"
        if event.phase in ("receiving", "lfs"):
            detail += f"  {byte_size(event.bytes)}"
            if (elapsed := time.monotonic() - started) > 0.05:
                detail += f"  {byte_size(event.bytes / elapsed)}/s"
        self._bars.update(task, completed=event.done, total=event.total, detail=detail)

    def _task(self, title: str) -> tuple[bars.TaskID, float]:
        """The bars appear with the first event, so that a prompt before it has the terminal."""
        if title not in self._tasks:
            self._bars.start()
            self._tasks[title] = self._bars.add_task(title, total=None, detail=""), time.monotonic()
        return self._tasks[title]
