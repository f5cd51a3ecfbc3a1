"""What all commands that use the network share: flags, a session, and an event loop."""

import argparse
import asyncio
import logging
import re
import signal
import threading
from collections.abc import Awaitable, Callable, Collection, Iterator
from contextlib import aclosing, contextmanager
from dataclasses import fields, replace
from typing import Any, TypeVar

from gitnet.cli.display import Display, choose_display
from gitnet.cli.local import user_setup
from gitnet.cli.prompt import TerminalPrompt
from gitnet.lazy_regex import lazy_regex
from gitnet.limits import Limits
from gitnet.operations.sessions import (
    DEFAULT_RETRIES,
    DEFAULT_TIMEOUT,
    CallSettings,
    SessionFactory,
)
from gitnet.remote.session import Session
from gitnet.sanitize import without_credentials
from gitnet.transport.context import ALL_PROTOCOLS
from gitnet.transport.network.allowed_hosts import network_policy

T = TypeVar("T")

_AMOUNT = lazy_regex(r"([0-9]{1,19}) ?(?:([kmgt])(?:i?b)?)?", re.IGNORECASE)


def add_network_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output and network").add_argument
    add("-q", "--quiet", action="store_true", help="show only warnings and errors")
    add("-v", "--verbose", action="store_true", help="trace requests and packets, without secrets")
    add("--progress", action="store_true", help="show progress even if stderr is not a terminal")
    add(
        "--timeout",
        type=float,
        default=DEFAULT_TIMEOUT,
        metavar="SECONDS",
        help="give up after this long without data (default: %(default)s)",
    )
    add(
        "--retries",
        type=int,
        default=DEFAULT_RETRIES,
        metavar="N",
        help="retries after a network failure (default: %(default)s)",
    )
    add("--deadline", type=float, metavar="SECONDS", help="give up after this long in all")
    add(
        "--lock-timeout",
        type=float,
        metavar="SECONDS",
        help="wait this long for another gitnet (default: the timeout)",
    )
    add(
        "--allow-host",
        action="append",
        metavar="PATTERN",
        help="connect only to this name, *.name, address or range; repeatable",
    )
    add("--public-only", action="store_true", help="connect to no private address")
    add = parser.add_argument_group(
        "limits, with their defaults (N may end in K, M, G or T)"
    ).add_argument
    for limit in fields(Limits):
        flag = "--" + limit.name.replace("_", "-")
        text = f"{limit.metadata['bounds']} ({_with_unit(getattr(Limits(), limit.name))})"
        add(flag, type=_amount, default=limit.default, metavar="N", help=text)


def _with_unit(count: int) -> str:
    units = [(shift, unit) for shift, unit in ((30, "G"), (20, "M")) if count % (1 << shift) == 0]
    return f"{count >> units[0][0]}{units[0][1]}" if units else str(count)


def _amount(text: str) -> int:
    match = _AMOUNT.fullmatch(text.strip())
    if match is None:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number like 5000, 64M or 2G")
    return int(match[1]) << 10 * " kmgt".index((match[2] or " ").lower())


def keywords_from(
    args: argparse.Namespace, options: type, *, without: Collection[str] = ()
) -> dict[str, Any]:
    """The value of the flag for each field of `options`. A misspelt `dest` raises here."""
    return {one.name: getattr(args, one.name) for one in fields(options) if one.name not in without}


def run_operation(
    args: argparse.Namespace,
    operation: Callable[[Session, Display], Awaitable[T]],
    *,
    is_one_call: bool = True,
    always_shows_messages: bool = False,
) -> tuple[T, Display]:
    """Run `operation` on a new event loop, with the user's settings, terminal and signals."""
    setup = user_setup(args)
    action = " ".join([args.command, *map(without_credentials, args.words)])
    setup = replace(setup, environ={"GIT_REFLOG_ACTION": action, **setup.environ})
    settings = CallSettings(
        limits=Limits(**keywords_from(args, Limits)),
        policy=network_policy(args.allow_host, args.public_only),
        deadline=args.deadline,
        lock_timeout=args.lock_timeout,
    )

    async def main() -> T:
        if threading.current_thread() is threading.main_thread():
            # CI runners stop a job with SIGTERM. It deserves the same clean-up as Ctrl-C.
            task = asyncio.current_task()
            assert task is not None
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
            if signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # Not under nohup.
                asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, task.cancel)
        sessions = SessionFactory(
            lambda: setup,
            timeout=args.timeout,
            retries=args.retries,
            defaults=settings,
            prompt=TerminalPrompt(display),
            protocols=ALL_PROTOCOLS,
        )
        name = args.command if is_one_call else None
        call = sessions.open(display, name, quiet=args.quiet and not args.progress)
        async with aclosing(sessions), call as session:
            return await operation(session, display)

    display = choose_display(
        quiet=args.quiet, forced=args.progress, always_shows_messages=always_shows_messages
    )
    with display, _tracing(args, display):
        try:
            return asyncio.run(main()), display
        except asyncio.CancelledError:
            raise KeyboardInterrupt from None


@contextmanager
def _tracing(args: argparse.Namespace, display: Display) -> Iterator[None]:
    class Tracer(logging.Handler):
        """Shows the debug records, which are the trace."""

        def emit(self, record: logging.LogRecord) -> None:
            if record.levelno == logging.DEBUG:
                display.line(record.getMessage())

    logger, handler = logging.getLogger("gitnet"), Tracer()
    level = logger.level
    if args.verbose:
        logger.addHandler(handler)
        logger.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
