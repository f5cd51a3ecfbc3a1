"""Which IP addresses are public, by IANA's special-purpose address registries (RFC 6890).

The ranges are listed here because `is_global` differs between versions of Python, and is true for
multicast and for IPv6 addresses that stand for a private IPv4 one.
"""

from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import TypeAlias

Address: TypeAlias = IPv4Address | IPv6Address

_SPECIAL = [
    ip_network(text)
    for text in (
        "0.0.0.0/8",  # This host.
        "10.0.0.0/8",
        "100.64.0.0/10",  # Carrier-grade NAT, and many a cloud's own network.
        "127.0.0.0/8",
        "169.254.0.0/16",  # Link-local, with the clouds' metadata services.
        "172.16.0.0/12",
        "192.0.0.0/24",  # Protocol assignments.
        "192.0.2.0/24",  # Documentation.
        "192.88.99.0/24",  # 6to4 relays.
        "192.168.0.0/16",
        "198.18.0.0/15",  # Benchmarks.
        "198.51.100.0/24",  # Documentation.
        "203.0.113.0/24",  # Documentation.
        "224.0.0.0/3",  # Multicast, reserved and broadcast.
        "2001::/23",  # Protocol assignments.
        "2001:db8::/32",  # Documentation.
        "3fff::/20",  # Documentation.
    )
]
_GLOBAL_UNICAST = ip_network("2000::/3")
# IPv4-mapped, IPv4-compatible and NAT64 addresses end in an IPv4 address.
_ENDS_IN_IPV4 = [ip_network(text) for text in ("::ffff:0:0/96", "::/96", "64:ff9b::/96")]


def parse_address(text: str) -> Address | None:
    """Return the address that a socket would reach for `text`, or None if it is not an address."""
    try:
        address = ip_address(text)
    except ValueError:
        return None
    if isinstance(address, IPv6Address) and not address.scope_id:
        return address.ipv4_mapped or address
    return address


def is_public(address: Address) -> bool:
    """Whether `address` is global unicast, and so is any IPv4 address that it stands for."""
    if isinstance(address, IPv6Address):
        if address.scope_id:
            return False
        if inner := _embedded_ipv4(address):
            return all(map(is_public, inner))
        if address not in _GLOBAL_UNICAST:
            return False
    return not any(address in network for network in _SPECIAL)


def _embedded_ipv4(address: IPv6Address) -> tuple[IPv4Address, ...]:
    if any(address in network for network in _ENDS_IN_IPV4):
        return (IPv4Address(address.packed[-4:]),)
    return (address.sixtofour,) if address.sixtofour else address.teredo or ()
