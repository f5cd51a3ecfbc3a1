"""Keeps the credentials for one host from going to the other hosts of a list, or to the targets."""

import re
from dataclasses import replace

from gitnet.errors import UsageError
from gitnet.remote.session import Session, TransferStats
from gitnet.runtime.reporter import Reporter
from gitnet.runtime.slots import Slot
from gitnet.sanitize import without_secrets
from gitnet.transport.context import Auth, CallCache
from gitnet.transport.url import Origin

_SECRET_NAME = re.compile("auth|token|cookie|key|password|secret", re.IGNORECASE)


def session_for_targets(session: Session, to_auth: Auth | None) -> Session:
    """A session that shares no credentials with the sources', even on the same host.

    An `auth=` function is told each URL, so it can answer for both sides.
    """
    auth = session.context.auth
    own = to_auth or (auth if callable(auth) else None)
    context = replace(session.context, auth=own, accepted={}, cache=CallCache(), is_target=True)
    return replace(session, context=context)


def session_for(shared: Session, url: str, origin: Origin, reporter: Reporter) -> Session:
    """The session for one repository, whose origin alone may get the caller's credentials."""
    # A helper's credentials are for a host. Those from a URL or a callback are for one repository.
    # All targets have their URL from one template.
    has_own = url != without_secrets(url) and not shared.context.is_target
    is_shared = not shared.context.auth and not has_own
    accepted = shared.context.accepted if is_shared else {}
    context = replace(shared.context, credential_origins={_for_http(origin)}, accepted=accepted)
    return replace(
        shared,
        context=context,
        reporter=reporter,
        received=TransferStats(),
        sent=TransferStats(),
        slot=Slot(shared.workers.operation_slots),
    )


def _for_http(origin: Origin) -> Origin:
    """Without `git-lfs-authenticate`, an SSH host's LFS server is at the same name over https."""
    return Origin("https", origin.host, 443) if origin.scheme == "ssh" else origin


def is_secret_setting(key: str, value: str | None) -> bool:
    """Whether a setting of `-c` may hold a password or a token."""
    variable, text = key.rpartition(".")[2].lower(), value or ""
    if variable == "extraheader":
        return bool(_SECRET_NAME.search(text.partition(":")[0]))
    if variable == "helper":  # One that is a shell snippet often spells out its answer.
        return text.startswith("!")
    is_named_secret = variable.endswith(("token", "password", "secret"))
    has_user_info = any(re.search(r"://[^/]*@|^[^/@]*:[^/@]*@", part) for part in (key, text))
    return is_named_secret or has_user_info


def refuse_shared_credentials(session: Session, origin_count: int) -> None:
    """Raise if there are several origins, and credentials that are tied to none of them."""
    context, borrowed = session.context, session.context.pool.borrowed
    headers = session.setup.config().get_all("http.extraHeader")
    untied = {
        "GITNET_TOKEN": session.setup.environ.get("GITNET_TOKEN"),
        "auth=": context.auth and not callable(context.auth),
        "the borrowed client's authentication": borrowed
        and (borrowed.auth or "authorization" in borrowed.headers),
        "http.extraHeader": any(is_secret_setting("http.extraHeader", line) for line in headers),
    }
    for name, is_given in untied.items():
        if is_given and origin_count > 1:
            raise UsageError(f"{name} is for one host, and the list has {origin_count}").with_hint(
                "use per-host credentials: a credential helper, .netrc, "
                "http.<url>.extraHeader or an auth= callback"
            )
