"""What all commands that use the network share: flags, a client, and an event loop."""

import argparse
import asyncio
import signal
import threading
from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Any, TypeVar

from gitnet.cli.display import Display, choose_display
from gitnet.cli.local import user_setup
from gitnet.operations.client import Client
from gitnet.transport.url import without_login

T = TypeVar("T")


def add_network_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output and network").add_argument
    add("-q", "--quiet", action="store_true", help="show only warnings and errors")
    add("--progress", action="store_true", help="show progress even if stderr is not a terminal")


def keywords_from(args: argparse.Namespace, keywords: type) -> dict[str, Any]:
    """Flags are named after keywords, so each one that was parsed can be handed on."""
    names = keywords.__annotations__.keys() - {"progress"}
    return {name: value for name, value in vars(args).items() if name in names}


def run_with_client(
    args: argparse.Namespace, operation: Callable[[Client, Display], Awaitable[T]]
) -> tuple[T, Display]:
    setup = user_setup(args)
    action = " ".join([args.command, *map(without_login, args.words)])
    setup = replace(setup, environ={"GIT_REFLOG_ACTION": action, **setup.environ})

    async def session() -> T:
        if threading.current_thread() is threading.main_thread():
            # CI runners stop a job with SIGTERM. It deserves the same clean-up as Ctrl-C.
            task = asyncio.current_task()
            assert task is not None
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
        async with Client() as client:
            client._load_setup = lambda: setup
            return await operation(client, display)

    with choose_display(quiet=args.quiet, forced=args.progress) as display:
        try:
            return asyncio.run(session()), display
        except asyncio.CancelledError:
            raise KeyboardInterrupt from None
