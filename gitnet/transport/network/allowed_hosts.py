"""The network policy: the hosts and addresses that a call may connect to.

    example.com    *.example.com    *    10.0.0.7    10.0.0.0/8    fd00::/8
    example.com:8443    *:443    10.0.0.0/8:22    [fd00::1]:443    [fd00::/8]:443

Nothing here does I/O. A host is checked first by its name, and then by each of its addresses.
"""

import re
from collections.abc import Iterable
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import NamedTuple

from gitnet.errors import PolicyViolation, UsageError
from gitnet.records import record
from gitnet.transport.network.addresses import Address, is_public, parse_address

_NAME = r"[a-z0-9_-]+(\.[a-z0-9_-]+)*"
# Resolvers and proxies take 0x7f.1, 010.0.0.1 and 2130706433 for addresses, and not all alike.
_ENDS_IN_NUMBER = r"(.*\.)?([0-9]+|0x[0-9a-f]*)"
_HOST_AND_PORT = r"(?:\[(.+:.*|:.+)\]|([^:]+))(?::([0-9]{1,5}))?"


class NameRule(NamedTuple):
    """A name, `*.` and a domain for the names below it, or `*` for any host."""

    pattern: str
    port: int | None

    def matches(self, name: str, port: int) -> bool:
        is_below = self.pattern.startswith("*") and name.endswith(self.pattern[1:])
        return self.port in (None, port) and (is_below or name == self.pattern)


class RangeRule(NamedTuple):
    """An address or a CIDR range. A link-local one has the zone that it is valid in."""

    network: IPv4Network | IPv6Network
    port: int | None

    def matches(self, address: Address, port: int) -> bool:
        is_in_zone = _zone(address) == _zone(self.network.network_address)
        return self.port in (None, port) and is_in_zone and address in self.network


@record(frozen=True)
class NetworkPolicy:
    """The rules of `allow_hosts` and `public_only`."""

    names: frozenset[NameRule]
    ranges: frozenset[RangeRule]
    public_only: bool

    def check_host(self, host: str, port: int) -> bool:
        """Refuse a host that is ruled out as it is written.

        Return whether that settles it. If not, its addresses must pass `allowed_addresses`.
        """
        if parse_address(host) is not None:
            self.allowed_addresses(host, port, [host])
            return True
        if not (name := _plain_name(host)):
            raise _violation(host, port, "it is neither a name nor an address in its usual form")
        if self._names(name, port):
            return not self.public_only
        if not any(rule.port in (None, port) for rule in self.ranges):
            raise _violation(host, port, "it is not among the allowed hosts")
        return False

    def allowed_addresses(self, host: str, port: int, addresses: Iterable[str]) -> list[str]:
        """Return those addresses of a host that may be used, and refuse it if there is none."""
        is_named = self._names(_plain_name(host), port)
        if allowed := [text for text in addresses if self._allows(text, port, is_named)]:
            return allowed
        # The message may reach a stranger, so it does not tell what the name resolved to.
        cause = "its address is not public" if is_named else "it is not among the allowed hosts"
        raise _violation(host, port, cause)

    def allows_peer(self, host: str, port: int, address: str) -> bool:
        """Whether a connection to `host` that is already open, to `address`, may be used."""
        return self._allows(address, port, self._names(_plain_name(host), port))

    def check_without_address(self, host: str, port: int, resolver: str) -> None:
        """Refuse a host unless it passes at any address, since `resolver` will choose that."""
        if not self.check_host(host, port):
            cause = f"its address must be checked, and {resolver} resolves names by itself"
            raise _violation(host, port, cause).with_hint(
                "allow the host by name, and do not ask for public addresses only"
            )

    def _names(self, name: str, port: int) -> bool:
        return any(rule.matches(name, port) for rule in self.names)

    def _allows(self, text: str, port: int, is_named: bool) -> bool:
        if (address := parse_address(text)) is None:
            return False
        if any(rule.matches(address, port) for rule in self.ranges):
            return True
        return is_named and (not self.public_only or is_public(address))


def network_policy(
    allow_hosts: str | Iterable[str] | None, public_only: bool
) -> NetworkPolicy | None:
    """Return the policy of these arguments, or None if they restrict nothing."""
    if allow_hosts is None:
        if not public_only:
            return None
        allow_hosts = "*"
    if isinstance(allow_hosts, str):
        allow_hosts = [allow_hosts]
    if not isinstance(allow_hosts, Iterable):
        raise UsageError(f"allow_hosts must be a string or a list of them, not {allow_hosts!r}")
    rules = [_parse_rule(pattern) for pattern in allow_hosts]
    return NetworkPolicy(
        frozenset(rule for rule in rules if isinstance(rule, NameRule)),
        frozenset(rule for rule in rules if isinstance(rule, RangeRule)),
        bool(public_only),
    )


def _parse_rule(pattern: object) -> NameRule | RangeRule:
    try:
        if not isinstance(pattern, str):
            raise ValueError
        host, port = pattern.strip(), None
        if match := re.fullmatch(_HOST_AND_PORT, host):
            host, port = match[1] or match[2], int(match[3]) if match[3] else None
        if port is not None and not 0 < port < 1 << 16:
            raise ValueError
        if host == "*":
            return NameRule(host, port)
        if name := _plain_name(_punycode(host.removeprefix("*."))):
            return NameRule(f"*.{name}" if host.startswith("*.") else name, port)
        return RangeRule(_parse_range(host), port)
    except ValueError:
        raise UsageError(
            f"the allowed host {pattern!r} must be a name, *.DOMAIN, an address or a CIDR range "
            "such as 10.0.0.0/8, with an optional :PORT"
        ) from None


def _parse_range(text: str) -> IPv4Network | IPv6Network:
    network = ip_network(text)
    if isinstance(network, IPv6Network) and (mapped := network.network_address.ipv4_mapped):
        return IPv4Network((mapped, network.prefixlen - 96))
    return network


def _plain_name(host: str) -> str:
    """`host` in lower case and with no final dot, or "" if it is not a name."""
    name = host.lower().removesuffix(".")
    is_name = host.isascii() and re.fullmatch(_NAME, name)
    return name if is_name and not re.fullmatch(_ENDS_IN_NUMBER, name) else ""


def _punycode(name: str) -> str:
    if name.isascii():
        return name
    import httpx  # So that a pattern is encoded just as the host of a URL is.

    try:
        return httpx.URL(host=name).raw_host.decode()
    except httpx.InvalidURL:
        raise ValueError from None


def _zone(address: Address) -> str | None:
    return getattr(address, "scope_id", None)


def _violation(host: str, port: int, cause: str) -> PolicyViolation:
    shown = f"[{host}]" if ":" in host else host
    return PolicyViolation(f"the network policy forbids {shown}:{port}: {cause}")
