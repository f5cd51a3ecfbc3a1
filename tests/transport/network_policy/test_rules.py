"""Patterns and the classes of addresses, as pure functions. Nothing here opens a socket."""

from ipaddress import ip_address

import pytest

from gitnet import PolicyViolation, UsageError
from gitnet.transport.network.addresses import is_public
from gitnet.transport.network.allowed_hosts import network_policy

PUBLIC = """8.8.8.8 100.63.255.255 100.128.0.0 172.32.0.0 2606:4700::1 ::ffff:8.8.8.8
64:ff9b::8.8.8.8 2002:808:808:: 2001:0:808:808::f7f7:f7f7"""
NOT_PUBLIC = """0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 127.0.0.1 169.254.169.254 172.31.0.1 192.0.0.192
192.168.0.1 198.18.0.1 224.0.0.1 255.255.255.255 :: ::1 fe80::1 fec0::1 fd00:ec2::254 ff0e::1
2001:db8::1 ::ffff:127.0.0.1 ::127.0.0.1 ::ffff:0:127.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::8.8.8.8
2002:7f00:1:: 2001:0:808:808::80ff:fffe 2001:0:a00:1::f7f7:f7f7 2606:4700::1%1"""


def test_only_global_unicast_is_public():
    addresses = f"{NOT_PUBLIC} {PUBLIC}".split()
    assert [text for text in addresses if is_public(ip_address(text))] == PUBLIC.split()


@pytest.mark.parametrize(
    ("patterns", "public_only", "host", "address", "expected"),
    [
        (None, True, "a.test", "8.8.8.8", True),
        (None, True, "a.test", "10.0.0.1", False),
        ([], False, "a.test", "8.8.8.8", False),
        (" A.Test. ", False, "a.TEST.", "10.0.0.1", True),
        ("a.test", True, "a.test", "10.0.0.1", False),
        ("a.test", True, "b.test", "8.8.8.8", False),
        ("a.test", False, "b.a.test", "8.8.8.8", False),
        ("a.test:443", False, "a.test", "8.8.8.8", True),
        ("a.test:80", False, "a.test", "8.8.8.8", False),
        ("*.a.test", False, "c.b.a.test", "8.8.8.8", True),
        ("*.a.test", False, "a.test", "8.8.8.8", False),
        ("*.a.test", False, "ba.test", "8.8.8.8", False),
        ("*.bücher.test", False, "a.xn--bcher-kva.test", "8.8.8.8", True),
        ("10.0.0.0/8", True, "a.test", "10.0.0.1", True),
        ("10.0.0.0/8", True, "a.test", "8.8.8.8", False),
        ("10.0.0.0/8:22", False, "10.0.0.1", "10.0.0.1", False),
        ("10.0.0.1", False, "::ffff:10.0.0.1", "::ffff:10.0.0.1", True),
        ("::ffff:10.0.0.0/104", False, "a.test", "10.0.0.1", True),
        ("::/0", False, "a.test", "::ffff:10.0.0.1", False),
        ("[fd00::/8]:443", True, "fd00::1", "fd00::1", True),
        ("fe80::1%2", True, "a.test", "fe80::1%2", True),
        ("fe80::1%2", True, "a.test", "fe80::1%3", False),
    ],
)
def test_what_a_policy_allows(patterns, public_only, host, address, expected):
    policy = network_policy(patterns, public_only)
    try:
        policy.check_host(host, 443)
        allowed = policy.allowed_addresses(host, 443, [address])
    except PolicyViolation:
        allowed = []
    assert allowed == [address] * expected
    assert policy.allows_peer(host, 443, address) is expected


@pytest.mark.parametrize("host", ["0x7f.1", "2130706433", "127.1", "0177.0.0.1", "127.0.0.1."])
def test_an_odd_spelling_of_an_address_is_refused(host):
    with pytest.raises(PolicyViolation, match="usual form"):
        network_policy("*", False).check_host(host, 80)


@pytest.mark.parametrize(
    "pattern",
    [
        "",
        "https://a.test",
        "a.test/x",
        "a.*",
        "*a.test",
        "a:0",
        "a:65536",
        "10.0.0.1/8",
        "127.1",
        7,
    ],
)
def test_a_bad_pattern_is_a_usage_error(pattern):
    with pytest.raises(UsageError, match="allowed host"):
        network_policy([pattern], False)


def test_no_rule_is_no_policy():
    assert network_policy(None, False) is None
