"""Which proxy is chosen, and how it is spoken to."""

import os
import sys

import pytest

import gitnet
from gitnet.transport.network.proxies import choose_proxy
from gitnet.transport.url import Url
from tests.support.attempts import assert_clones, failure_of
from tests.support.git import git
from tests.support.network import Proxy

PROXY_LOGIN = ("ann", "p@ss/word")
PROXY_USERINFO = "ann:p%40ss%2Fword@"


@pytest.mark.parametrize("scheme", ["http://", "", "socks5://", "socks5h://"])
async def test_a_proxy_gets_its_password(either, sample, scheme):
    with Proxy(either, PROXY_LOGIN) as proxy:
        config = {"http.proxy": scheme + PROXY_USERINFO + proxy.address}
        await assert_clones(either.url_of(sample), sample, config=config)
    assert len(proxy.greetings) == either.connection_count == 1


@pytest.mark.parametrize("scheme", ["http", "socks5"])
@pytest.mark.parametrize("userinfo", ["", "ann:hunter2@"], ids=["none", "wrong"])
async def test_a_proxy_that_refuses_the_credentials_is_named(either, sample, scheme, userinfo):
    with Proxy(either, PROXY_LOGIN) as proxy:
        config = {"http.proxy": f"{scheme}://{userinfo}{proxy.address}"}
        message = await failure_of(either.url_of(sample), gitnet.AuthenticationError, config=config)
    assert "proxy" in message
    assert "hunter2" not in message


async def test_a_proxy_that_forbids_the_host_is_not_asked_again(either, sample):
    with Proxy(either) as proxy:
        proxy.refusal = b"403 Forbidden"
        config = {"http.proxy": proxy.address}
        message = await failure_of(either.url_of(sample), gitnet.AuthenticationError, config=config)
    assert "403" in message


@pytest.mark.parametrize("scheme", ["http", "socks5"])
async def test_a_silent_proxy_times_out(server, url, scheme):
    with Proxy(server) as proxy:
        proxy.is_silent = True
        settings = {"config": {"http.proxy": f"{scheme}://{proxy.address}"}, "timeout": 0.1}
        assert "timed out" in await failure_of(url, gitnet.NetworkError, retries=0, **settings)


async def test_the_environment_names_a_proxy_and_its_exceptions(monkeypatch, either, sample):
    url = either.url_of(sample)
    with Proxy(either) as proxy:
        monkeypatch.setenv(f"{url.partition(':')[0]}_proxy", proxy.address)
        trust = {"http.sslCAInfo": os.environ["GIT_SSL_CAINFO"]}
        assert await gitnet.ls_remote(url, use_git_config=False, config=trust)
        assert await gitnet.ls_remote(url, config={"http.proxy": ""})
        monkeypatch.setenv("NO_PROXY", "::1,[::1],127.0.0.0/8,.corp.example")
        assert await gitnet.ls_remote(url)
        assert proxy.greetings == []
        monkeypatch.setenv("NO_PROXY", "::1,[::1],10.0.0.0/8,.corp.example")
        assert await gitnet.ls_remote(url)
        assert len(proxy.greetings) == 1


async def test_a_remote_can_have_its_own_proxy(server, url):
    git("clone", url, "app")
    with Proxy(server) as proxy:
        git("-C", "app", "config", "remote.origin.proxy", proxy.address)
        await gitnet.fetch("app")
    assert len(proxy.greetings) == 1


@pytest.mark.parametrize(
    ("host", "is_direct"),
    [
        *[(host, True) for host in ("[::1]", "10.1.2.3", "corp.example", "GIT.corp.example.")],
        *[(host, False) for host in ("[::2]", "11.0.0.1", "notcorp.example", "corp.example.test")],
        ("port.example:8443", True),
        ("port.example", False),
    ],
)
def test_no_proxy_matches_addresses_networks_and_domains(host, is_direct):
    environ = {"NO_PROXY": "::1,[::1],10.0.0.0/8,.corp.example, port.example:8443"}
    proxy = choose_proxy(Url.parse(f"https://{host}/app").origin, "proxy.test", environ)
    assert (proxy is None) == is_direct


@pytest.mark.parametrize(
    ("scheme", "variables", "chosen"),
    [
        ("https", "https_proxy HTTPS_PROXY all_proxy", "https_proxy"),
        ("https", "HTTPS_PROXY http_proxy all_proxy", "HTTPS_PROXY"),
        ("http", "HTTP_PROXY https_proxy ALL_PROXY", "ALL_PROXY"),
    ],
)
def test_proxy_variables_rank_as_in_curl(scheme, variables, chosen):
    environ = {name: f"{name}:@proxy.test" for name in variables.split()}
    assert (
        choose_proxy(Url.parse(f"{scheme}://git.test").origin, None, environ).credentials[0]
        == chosen
    )


@pytest.mark.parametrize("text", ["ftp://ann:hunter2@proxy.test", "ann:hunter2/x@proxy.test"])
def test_a_bad_proxy_is_named_without_its_password(text):
    with pytest.raises(gitnet.ConfigError, match=r"proxy\.test") as caught:
        choose_proxy(Url.parse("https://git.test").origin, text, {})
    assert "hunter2" not in str(caught.value)


async def test_socks_without_its_extra_says_what_to_install(monkeypatch, server, url):
    monkeypatch.setitem(sys.modules, "socksio", None)
    with Proxy(server) as proxy:
        config = {"http.proxy": f"socks5://{proxy.address}"}
        assert "pip install socksio" in await failure_of(url, gitnet.Unsupported, config=config)
