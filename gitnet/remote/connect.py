"""Opens the remote that a name or a URL stands for."""

from typing import TYPE_CHECKING

from gitnet.config.remotes import RemoteConfig, server_options
from gitnet.config.values import Config
from gitnet.errors import GitnetError, Unsupported
from gitnet.remote.base import Remote
from gitnet.remote.session import Session
from gitnet.remote.smart import SmartRemote
from gitnet.transport.base import Transport
from gitnet.transport.context import TransportContext
from gitnet.transport.policy import check_credentials_in_url, check_protocol, choice
from gitnet.transport.remote_url import LOCAL, remote_url
from gitnet.transport.url import Url

if TYPE_CHECKING:
    from gitnet.remote.local.remote import LocalRemote


async def open_remote(
    session: Session, remote: RemoteConfig, config: Config, *, for_push: bool = False
) -> Remote:
    """The remote after its handshake, which a session makes only once for all fetches."""
    key = (remote.name, remote.url, for_push)
    if key not in session.remotes:
        await load_transport(session, remote.url, config, for_push=for_push)
        opened = new_remote(session, remote, config, for_push=for_push)
        try:
            await opened.handshake()
        except GitnetError as error:
            error.url = error.url or str(opened.url)
            raise
        session.remotes[key] = opened
    elif for_push:
        await session.remotes[key].handshake()  # An earlier push has outdated its refs.
    return session.remotes[key]


async def load_transport(session: Session, url: str, config: Config, *, for_push: bool) -> None:
    """Import on a thread what `new_remote` and its remote would import on the event loop."""
    scheme = remote_url(url, config).origin.scheme
    if scheme == "file":
        await session.workers.load("remote.local.remote")
        await session.workers.load("remote.local.receive" if for_push else "remote.local.upload")
        return
    await session.workers.load("transport.ssh.smart" if scheme == "ssh" else "transport.http.smart")
    if for_push:
        await session.workers.load("remote.send_pack")


def new_remote(
    session: Session, remote: RemoteConfig, config: Config, *, for_push: bool = False
) -> "SmartRemote | LocalRemote":
    """The remote before any request, if the config allows its URL."""
    url = allowed_url(session, remote.url, config)
    if url.origin == LOCAL:
        from gitnet.remote.local.remote import LocalRemote

        program = "receive-pack" if for_push else "upload-pack"
        key = f"remote.{remote.name}.{program.replace('-', '')}"
        if remote.name and config.get(key) not in (None, f"git-{program}", f"git {program}"):
            raise Unsupported(f"{key} is set, but gitnet runs no program for a local remote")
        return LocalRemote(session, url, config.directory, for_push=for_push)
    check_credentials_in_url(session.context, config, url)
    transport = session.make_transport(session.context, config, remote, url)
    if for_push:  # Push has no version 2.
        return SmartRemote(session, url, transport, "git-receive-pack", 0, ())
    version = 2 if choice(config, "protocol.version", "2", "1", "0") == "2" else 0
    options = server_options(config, remote.name)
    return SmartRemote(session, url, transport, "git-upload-pack", version, options)


def allowed_url(session: Session, text: str, config: Config) -> Url:
    """The URL after `insteadOf`. Raises unless the caller and the config allow its protocol."""
    url, record = remote_url(text, config), session.reporter.record
    record.url = record.url or str(url)
    check_protocol(session.context, config, url, is_from_user=not session.is_submodule)
    return url


def transport_by_scheme(
    context: TransportContext, config: Config, remote: RemoteConfig, url: Url
) -> Transport:
    """The transport for the scheme of `url`."""
    if url.origin.scheme == "ssh":
        from gitnet.transport.ssh.smart import SshTransport

        return SshTransport(context, config, url, remote.name)
    from gitnet.transport.http.smart import HttpTransport

    return HttpTransport(context, config, url, remote.name)
