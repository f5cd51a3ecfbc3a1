"""Gets objects from a remote into the repository: fetch a pack, check it, install it."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

from gitnet.config.remotes import promisor_remote
from gitnet.errors import CorruptData, LimitExceeded, UsageError
from gitnet.progress import Progress
from gitnet.protocol.fetch.negotiation import FixedHaves, HaveSource
from gitnet.protocol.fetch.request import FetchRequest
from gitnet.protocol.pktline import RemoteError
from gitnet.remote.base import FetchPackArgs, Remote
from gitnet.remote.haves import start_negotiation
from gitnet.remote.receive import PackReceiver
from gitnet.remote.resume import Resumer
from gitnet.remote.session import Session
from gitnet.store.connectivity import connected_among
from gitnet.store.git_dir import GitDir
from gitnet.store.quarantine import PackRequirements, check_and_install_pack

T = TypeVar("T")


async def download(
    session: Session, remote: Remote, git_dir: GitDir, args: FetchPackArgs
) -> set[str]:
    """Fetch what `args` wants. Returns the wants and tags that are here with all they reach."""
    run = session.workers.run
    connected, request = await run(_request_for_missing, session, remote, git_dir, args)
    receiver = PackReceiver(session, remote, git_dir, args, request)

    async def fetch() -> None:
        await remote.fetch_pack(request, await run(_haves, git_dir, args, connected), receiver)

    keep_partial = args.keep_partial
    try:
        if request.wants:
            await Resumer(session, remote, git_dir, args, request, receiver).run(fetch)
            await _report_end(session, receiver.pack.expected)
            requirements = _requirements(args, request, receiver, connected)
            connected |= await run(check_and_install_pack, git_dir, receiver.pack, requirements)
        keep_partial = False
    except (CorruptData, LimitExceeded):
        keep_partial = False
        raise
    finally:
        await session.workers.clean_up(lambda: _close(receiver, keep_partial))
    return connected


async def retry_if_refs_moved(remote: Remote, attempt: Callable[[], Awaitable[T]]) -> T:
    """Run `attempt`, which lists refs and downloads them, again if its refs have gone stale.

    By the time that a broken transfer starts over, the server may no longer have its wants.
    """
    while True:
        interruptions = remote.retrier.interruptions
        try:
            return await attempt()
        except RemoteError:
            if remote.retrier.interruptions == interruptions:
                raise
        await remote.handshake()


def _request_for_missing(
    session: Session, remote: Remote, git_dir: GitDir, args: FetchPackArgs
) -> tuple[set[str], FetchRequest]:
    """The wants and tags that are here already, and the request for the other wants."""
    wants = dict.fromkeys(args.wants)
    for want in wants:
        if not git_dir.format.is_id(want):
            raise UsageError(f"'{want}' is not a {git_dir.format.name} object id")
    connected = connected_among(git_dir, [*wants, *args.tags])
    can_filter = remote.capabilities.supports("filter")
    request = FetchRequest(
        [want for want in wants if args.deepen or want not in connected],
        git_dir.shallow(),
        args.deepen,
        args.filter if can_filter else None,
        include_tags=bool(args.tags),
        # In a partial clone, the base of a delta could be an object that is only promised.
        thin=not args.promisor and promisor_remote(git_dir.config) is None,
        progress=session.reporter.wants_server_progress,
    )
    if request.wants and args.filter and not can_filter and not args.is_lazy_fetch:
        session.reporter.warn("the server has no filters, so everything is downloaded")
    return connected, request


def _haves(git_dir: GitDir, args: FetchPackArgs, connected: set[str]) -> HaveSource:
    if args.is_lazy_fetch:
        return FixedHaves()
    # When deepening, what lies below a common commit is the very thing that is wanted.
    return start_negotiation(git_dir, connected, advertised=() if args.deepen else args.advertised)


def _requirements(
    args: FetchPackArgs, request: FetchRequest, receiver: PackReceiver, connected: set[str]
) -> PackRequirements:
    return PackRequirements(
        request.wants,
        [tag for tag in args.tags if tag not in connected],
        receiver.state.shallow,
        receiver.state.unshallow,
        allow_incomplete_tips=args.is_lazy_fetch or receiver.may_lack_history,
        unpack_below=args.unpack_below,
        promisor=args.promisor,
    )


async def _report_end(session: Session, objects: int) -> None:
    session.received.objects += objects
    if objects:
        for phase in ("receiving", "resolving"):
            event = Progress(phase, objects, objects, session.received.pack_bytes)
            await session.reporter.progress(event, final=True)


def _close(receiver: PackReceiver, keep_partial: bool) -> None:
    receiver.close()
    if not keep_partial:
        receiver.partial_files.discard()
