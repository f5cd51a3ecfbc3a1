"""Decides whether a submodule's URL may be used."""

from gitnet.config.urls import rewrite_url
from gitnet.errors import ConfigError, UnsafeContent, UsageError
from gitnet.remote.session import Session
from gitnet.store.git_dir import GitDir
from gitnet.transport.policy import check_protocol
from gitnet.transport.remote_url import LOCAL, is_plain_path, remote_url
from gitnet.transport.url import https_advice


def checked_submodule_url(session: Session, parent: GitDir, name: str, text: str) -> str:
    """The URL to clone from. A server has chosen it, so it is not always allowed."""
    url = None
    try:
        url = remote_url(text, parent.config)
        check_protocol(session.context, parent.config, url, is_from_user=False)
    except (UsageError, ConfigError) as error:
        if isinstance(error, ConfigError) and url and url.origin != LOCAL:
            raise error.with_context(f"in the submodule '{name}'") from None
        refusal = UnsafeContent(f"the submodule '{name}' is refused: {error}")
        raise refusal.with_hint(https_advice(text) or "") from None
    return url.path if is_plain_path(url) else rewrite_url(parent.own_config, text)
