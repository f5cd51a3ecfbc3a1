"""Keeps the credentials for one host from going to the other hosts of a list."""

import re

from gitnet.errors import UsageError
from gitnet.remote.session import Session


def refuse_shared_credentials(session: Session, origin_count: int) -> None:
    """Raise if there are several origins, and credentials that are tied to none of them."""
    context, borrowed = session.context, session.context.pool.borrowed
    headers = session.setup.config().get_all("http.extraHeader")
    untied = {
        "GITNET_TOKEN": session.setup.environ.get("GITNET_TOKEN"),
        "auth=": context.auth and not callable(context.auth),
        "the borrowed client's authentication": borrowed
        and (borrowed.auth or "authorization" in borrowed.headers),
        "http.extraHeader": any(
            re.match("(?i)[^:]*(auth|token|cookie|key)", line) for line in headers
        ),
    }
    for name, is_given in untied.items():
        if is_given and origin_count > 1:
            raise UsageError(f"{name} is for one host, and the list has {origin_count}").with_hint(
                "use per-host credentials: a credential helper, .netrc, "
                "http.<url>.extraHeader or an auth= callback"
            )
