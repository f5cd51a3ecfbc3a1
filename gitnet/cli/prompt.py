"""Ask for credentials on the terminal, in a way that Ctrl-C can interrupt."""

import asyncio
import os
import sys
from contextlib import AbstractContextManager, ExitStack

from gitnet.cli.base_display import Display


class TerminalPrompt:
    """Asks the user for a username or a password, one question at a time."""

    def __init__(self, display: Display) -> None:
        self._display = display
        self._turn = asyncio.Lock()

    def terminal(self) -> AbstractContextManager[None]:
        return self._display.paused()

    async def ask(self, question: str, *, hidden: bool) -> str | None:
        """Read one line, without echo if `hidden`. Returns None at EOF or with no terminal."""

        if sys.platform == "win32" or not (
            sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()
        ):
            return None
        import termios

        terminal, loop, typed = sys.stdin.fileno(), asyncio.get_running_loop(), asyncio.Event()
        async with self._turn:
            with ExitStack() as restore:
                if hidden:
                    usual, silent = termios.tcgetattr(terminal), termios.tcgetattr(terminal)
                    silent[3] = silent[3] & ~termios.ECHO | termios.ECHONL
                    restore.callback(termios.tcsetattr, terminal, termios.TCSANOW, usual)
                    termios.tcsetattr(terminal, termios.TCSANOW, silent)
                print(question, end="", file=sys.stderr, flush=True)
                loop.add_reader(terminal, typed.set)
                restore.callback(loop.remove_reader, terminal)
                await typed.wait()
                line = os.read(terminal, 65536)
        return os.fsdecode(line).rstrip("\r\n") if line else None
