"""Which URLs may be used: `protocols=`, `protocol.allow` and `transfer.credentialsInUrl`."""

from collections.abc import Collection

from gitnet.config.values import Config
from gitnet.errors import ConfigError, UsageError
from gitnet.transport.context import TransportContext
from gitnet.transport.url import Url


def check_protocol(
    context: TransportContext, config: Config, url: Url, *, is_from_user: bool
) -> None:
    """Raise unless the URL's scheme is allowed. A redirect or a submodule is not from the user."""
    scheme, setup = url.origin.scheme, context.setup
    check_allowed(context.protocols, scheme, str(url))
    if "GIT_ALLOW_PROTOCOL" in setup.environ:
        source = "GIT_ALLOW_PROTOCOL"
        is_allowed = scheme in setup.environ[source].split(":")
    else:
        source = f"protocol.{scheme}.allow"
        if source not in config:
            source = "protocol.allow"
        default = "user" if scheme == "file" else "always"
        policy = choice(config, source, *dict.fromkeys([default, "always", "never", "user"]))
        if source not in config:
            source = f"protocol.{scheme}.allow"
        is_from_user = is_from_user and setup.flag("GIT_PROTOCOL_FROM_USER", default=True)
        is_allowed = policy == "always" or (policy == "user" and is_from_user)
    if not is_allowed:
        raise ConfigError(f"the transport '{scheme}' is not allowed for {url}; see {source}")


def check_allowed(protocols: Collection[str], scheme: str, url: str) -> None:
    """Raise unless `scheme` is one of the caller's `protocols`."""
    if scheme not in protocols:
        what = "a local path" if scheme == "file" else f"an {scheme} URL"
        error = UsageError(f"'{url}' is {what}, and only {' and '.join(protocols)} are allowed")
        raise error.with_hint(f"protocols= can allow '{scheme}'")


def check_credentials_in_url(context: TransportContext, config: Config, url: Url) -> None:
    """Warn or raise if `url` has a password, as `transfer.credentialsInUrl` says."""
    policy = choice(config, "transfer.credentialsInUrl", "allow", "warn", "die")
    if url.password is None or policy == "allow":
        return
    message = f"the URL of {url} has plaintext credentials; see transfer.credentialsInUrl"
    if policy == "die":
        raise ConfigError(message)
    context.warn(message)


def choice(config: Config, key: str, *values: str) -> str:
    """Return the setting `key`, which must be one of `values`. The first is the default."""
    value = config.get(key)
    if value is None:
        return values[0]
    if value.lower() not in values:
        raise ConfigError(f"{key} must be one of {', '.join(values)}, not '{value}'")
    return value.lower()
