"""Servers that say no, redirects, retries, time-outs, TLS and proxies, over real sockets."""

import os
import ssl
import sys
import threading
import time
from email.utils import formatdate
from pathlib import Path

import pytest

import gitnet
from gitnet.transport import retries
from gitnet.transport.proxies import choose_proxy
from gitnet.transport.url import Url
from tests.support import cli, quirks, wire
from tests.support.compare import assert_same_repository
from tests.support.git import git
from tests.support.messages import Hangup
from tests.support.network import Authority, Proxy, TlsServer
from tests.support.server import GitServer

HTML = {"Content-Type": "text/html; charset=utf-8"}
WORDS = "over \x1b[2Jquota\n"
PROXY_LOGIN = ("ann", "p@ss/word")
PROXY_USERINFO = "ann:p%40ss%2Fword@"


@pytest.fixture(autouse=True)
def _short_back_off(monkeypatch):
    monkeypatch.setattr(retries, "_FIRST_DELAY", 0.01)


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("ca"))


@pytest.fixture
def secure(server, authority):
    with TlsServer(server.root, authority) as running:
        yield running


@pytest.fixture
def trusted(monkeypatch, authority):
    monkeypatch.setenv("GIT_SSL_CAINFO", authority.file)


@pytest.fixture(params=["http", "https"])
def either(request, trusted):
    return request.getfixturevalue("server" if request.param == "http" else "secure")


def hang_up(request, forward):
    raise Hangup


def always(request):
    return True


async def assert_clones(url, sample, **keywords):
    with await gitnet.clone(url, "app", **keywords) as repo:
        assert repo.resolve("HEAD") == sample.resolve("main")


async def failure_of(url, kind, **keywords):
    """The message of a clone's error, which must have come without a retry."""
    events = []
    with pytest.raises(kind) as caught:
        await gitnet.clone(url, "app", progress=events.append, **keywords)
    assert not [event for event in events if "retrying" in getattr(event, "text", "")]
    assert os.listdir() == []
    return str(caught.value)


# Refusals


@pytest.mark.parametrize(
    ("quirk", "kind"),
    [
        (quirks.rewrite_packets(lambda _: [b"ERR " + WORDS.encode()]), gitnet.ProtocolError),
        (quirks.say(3, WORDS.encode()), gitnet.ProtocolError),
        (quirks.reply(401, WORDS), gitnet.AuthenticationError),
        (quirks.reply(403, WORDS), gitnet.AuthenticationError),
        (quirks.on_pack(quirks.reply(403, WORDS)), gitnet.AuthenticationError),
        (quirks.reply(404, WORDS), gitnet.RepositoryNotFound),
    ],
    ids=["ERR", "side-band 3", "401", "403", "403 for the pack", "404"],
)
async def test_a_refusal_is_quoted_escaped_and_not_retried(server, url, quirk, kind):
    server.use(quirk)
    assert "over \\x1b[2Jquota" in await failure_of(url, kind)


@pytest.mark.parametrize(
    "middleware",
    [
        [quirks.reply(200, "<html>", HTML)],
        [quirks.reply(203, "<html>", HTML)],
        [quirks.on_pack(quirks.reply(200, "<html>", HTML))],
        [
            quirks.when(lambda r: r.is_discovery, quirks.reply(302, "", {"Location": "/login"})),
            quirks.reply(200, "<html>", HTML),
        ],
    ],
    ids=["200", "203", "for the pack", "behind a redirect"],
)
async def test_a_sign_in_page_is_called_a_web_page(server, url, middleware):
    server.use(*middleware)
    message = await failure_of(url, gitnet.ProtocolError)
    assert "web page" in message
    assert "login may be needed" in message


async def test_a_server_of_plain_files_is_called_dumb(server, sample, url):
    sample.git("update-server-info")
    server.use(quirks.reply(200, (sample.path / "info/refs").read_text()))
    assert "dumb protocol" in await failure_of(url, gitnet.ProtocolError)


# Redirects


@pytest.mark.parametrize("status", [301, 302, 307, 308])
async def test_posts_go_to_the_path_that_discovery_was_led_to(server, sample, status):
    server.use(quirks.redirect("/old.git", "/sample.git", status))
    await assert_clones(f"{server.url}/old.git", sample)
    posts = {request.path for request in server.requests if request.method == "POST"}
    assert posts == {"/sample.git/git-upload-pack"}
    assert git("-C", "app", "config", "remote.origin.url") == f"{server.url}/old.git"


async def test_a_redirect_to_another_origin_takes_the_posts_but_no_login(
    protocol, server, sample, url
):
    with GitServer(server.root, protocol=protocol) as other:
        server.use(quirks.require_login("ann", "hunter2"), quirks.redirect("", other.url))
        await assert_clones(url, sample, auth=("ann", "hunter2"))
    assert {request.method for request in server.requests} == {"GET"}
    assert other.requests[-1].wants_objects
    assert not any("authorization" in request.headers for request in other.requests)


async def test_a_loop_of_redirects_ends(server, url):
    server.use(quirks.redirect("", server.url))
    assert "--max-redirects" in await failure_of(url, gitnet.LimitExceeded)


async def test_redirects_can_be_forbidden(server, sample):
    server.use(quirks.redirect("/old.git", "/sample.git"))
    config = {"http.followRedirects": "false"}
    message = await failure_of(f"{server.url}/old.git", gitnet.ProtocolError, config=config)
    assert "http.followRedirects" in message


async def test_a_redirect_from_https_to_http_is_refused(trusted, secure, server, sample):
    secure.use(quirks.redirect("", server.url))
    assert "from https" in await failure_of(secure.url_of(sample), gitnet.ProtocolError)
    assert server.connection_count == 0


async def test_a_redirect_from_http_to_https_is_followed(trusted, secure, server, sample, url):
    server.use(quirks.redirect("", secure.url))
    await assert_clones(url, sample)
    assert secure.requests[-1].wants_objects


# Retries


@pytest.mark.parametrize(
    "quirk",
    [
        quirks.when(always, quirks.reply(502), times=2),
        quirks.when(always, hang_up, times=2),
        quirks.when(lambda request: request.lists_refs, quirks.cut_at(-10), times=2),
        quirks.on_pack(quirks.reply(503), times=2),
        quirks.on_pack(quirks.cut_at(-100), times=2),
    ],
    ids=["502", "a dropped connection", "cut refs", "503 for the pack", "a cut pack"],
)
def test_a_passing_failure_is_retried_aloud(server, url, quirk):
    git("clone", "--template=", url, "gits")
    server.use(quirk)
    outcome = cli.gitnet("clone", "-q", url, "ours")
    assert outcome.code == 0, outcome.stderr
    assert outcome.stderr.count("retrying") == 2
    assert "2 of 3" in outcome.stderr
    assert_same_repository(Path("ours"), Path("gits"))


async def test_a_cut_fetch_is_retried(protocol, server, sample, url):
    git("clone", url, "app")
    tip = sample.commit({"new": "new\n"})
    server.use(quirks.on_pack(quirks.cut_at(-30), times=1))
    assert [update.new for update in (await gitnet.fetch("app")).updates] == [tip]
    assert git("-C", "app", "fsck", "--no-dangling") == ""
    assert list(Path("app").glob(".git/gitnet/*")) == []


@pytest.mark.parametrize(("flags", "requests"), [("", 4), ("--retries 0", 1), ("--retries 1", 2)])
def test_retries_come_to_an_end(server, url, flags, requests):
    server.use(quirks.reply(502, "Try later."))
    cli.assert_failed(cli.gitnet("ls-remote", *flags.split(), url), 4, "502", "Try later.")
    assert len(server.requests) == requests


@pytest.mark.parametrize("status", [429, 503])
async def test_retry_after_is_obeyed(server, url, status):
    arrivals = []

    def note(request, forward):
        arrivals.append(time.monotonic())
        return forward(request)

    server.use(note, quirks.when(always, quirks.reply(status, "", {"Retry-After": "1"}), times=1))
    assert await gitnet.ls_remote(url)
    assert arrivals[1] - arrivals[0] >= 1


@pytest.mark.parametrize("when", ["61", formatdate(4e9, usegmt=True)], ids=["seconds", "a date"])
async def test_a_retry_after_beyond_the_bound_fails_at_once(server, url, when):
    server.use(quirks.reply(429, "", {"Retry-After": when}))
    assert "asks for a wait of" in await failure_of(url, gitnet.NetworkError)


@pytest.mark.parametrize("value", ["", "soon", "-5", "1.5", "²", formatdate(0, usegmt=True)])
def test_a_retry_after_that_is_senseless_or_past_asks_for_nothing(value):
    assert retries.parse_retry_after(value) == 0


@pytest.mark.parametrize(("failures", "longest"), [(0, 0.01), (1, 0.02), (3, 0.08), (9999, 30)])
def test_the_back_off_doubles_with_jitter_up_to_a_bound(failures, longest):
    delays = {retries.delay_before_retry(gitnet.NetworkError(), failures) for _ in range(20)}
    assert len(delays) > 1
    assert all(longest / 2 <= delay <= longest for delay in delays)


# Silence


def test_silence_in_mid_pack_times_out(server, url):
    stalled = threading.Event()
    server.use(quirks.on_pack(quirks.stall_at(-100, stalled)))
    outcome = cli.gitnet("clone", "--timeout=1", "--retries=0", url, "app")
    cli.assert_failed(outcome, 4, "timed out", "--timeout")
    assert stalled.is_set()
    assert os.listdir() == []


async def test_a_slow_but_steady_transfer_outlasts_the_timeout(server, sample, url):
    def trickle(body):
        for piece in wire.pieces(body, len(body) // 13):
            time.sleep(0.1)
            yield piece

    server.use(quirks.on_pack(quirks.rewrite_body(trickle)))
    await assert_clones(url, sample, timeout=1, retries=0)


@pytest.mark.parametrize("flag", ["--timeout=0", "--timeout=nan", "--retries=-1"])
def test_a_senseless_setting_is_wrong_usage(url, flag):
    cli.assert_failed(cli.gitnet("ls-remote", flag, url), 2)


def test_verbose_traces_requests_and_packets_without_secrets(server, url):
    server.use(quirks.require_login("ann", "hunter2"))
    outcome = cli.gitnet("ls-remote", "-v", url.replace("//", "//ann:hunter2@"))
    for line in (f"> GET {url}/info/refs", "< HTTP 200", "command=ls-refs", "<redacted>"):
        assert line in outcome.stderr
    assert "hunter2" not in outcome.stderr
    assert server.requests[-1].headers["authorization"].split()[1] not in outcome.stderr


# TLS


async def test_an_unknown_ca_is_explained_and_not_retried(secure, sample):
    assert "http.sslCAInfo" in await failure_of(secure.url_of(sample), gitnet.NetworkError)
    assert secure.requests == []


async def test_a_certificate_for_another_host_is_refused(server, sample, tmp_path):
    authority = Authority(tmp_path, "other.example")
    with TlsServer(server.root, authority) as secure:
        config = {"http.sslCAInfo": authority.file}
        message = await failure_of(secure.url_of(sample), gitnet.NetworkError, config=config)
    assert "mismatch" in message


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "GIT_SSL_CAINFO"])
async def test_a_private_ca_is_trusted_by_the_system_or_a_variable(
    monkeypatch, authority, secure, sample, variable
):
    monkeypatch.setenv(variable, authority.file)
    await assert_clones(secure.url_of(sample), sample)


async def test_a_private_ca_is_trusted_only_for_the_url_it_is_set_for(authority, secure, sample):
    config = {f"http.{secure.url}/sample.git.sslCAInfo": authority.file}
    await failure_of(f"{secure.url}/other.git", gitnet.NetworkError, config=config)
    await assert_clones(secure.url_of(sample), sample, config=config)


async def test_verification_can_be_turned_off(monkeypatch, secure, sample):
    url = secure.url_of(sample)
    assert await gitnet.ls_remote(url, config={"http.sslVerify": "false"})
    monkeypatch.setenv("GIT_SSL_NO_VERIFY", "1")
    assert await gitnet.ls_remote(url)
    await failure_of(url, gitnet.NetworkError, use_git_config=False)


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3], ids=str)
async def test_a_client_certificate_is_asked_for_and_given(
    trusted, authority, secure, sample, version
):
    secure.context.verify_mode, secure.context.maximum_version = ssl.CERT_REQUIRED, version
    assert "http.sslCert" in await failure_of(secure.url_of(sample), gitnet.NetworkError)
    config = {"http.sslCert": authority.client_file, "http.sslKey": authority.client_key}
    await assert_clones(secure.url_of(sample), sample, config=config)


@pytest.mark.parametrize("key", ["http.sslCAInfo", "http.sslCert"])
@pytest.mark.parametrize("path", ["missing.pem", __file__], ids=["missing", "no PEM"])
async def test_an_unusable_certificate_file_is_named(secure, sample, key, path):
    message = await failure_of(secure.url_of(sample), gitnet.ConfigError, config={key: path})
    assert f"{key} '{path}'" in message


async def test_https_to_a_port_without_tls_is_not_retried(server):
    with Proxy(server) as plain:
        plain.refusal = b"400 Bad Request"
        assert "TLS" in await failure_of(f"https://{plain.address}/app", gitnet.NetworkError)


# Proxies


@pytest.mark.parametrize("scheme", ["http://", "", "socks5://", "socks5h://"])
async def test_a_proxy_gets_its_password(either, sample, scheme):
    with Proxy(either, PROXY_LOGIN) as proxy:
        config = {"http.proxy": scheme + PROXY_USERINFO + proxy.address}
        await assert_clones(either.url_of(sample), sample, config=config)
    assert len(proxy.greetings) == either.connection_count == 1


@pytest.mark.parametrize("scheme", ["http", "socks5"])
@pytest.mark.parametrize("userinfo", ["", "ann:hunter2@"], ids=["none", "wrong"])
async def test_a_proxy_that_refuses_the_login_is_named(either, sample, scheme, userinfo):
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
    assert choose_proxy(Url.parse(f"{scheme}://git.test").origin, None, environ).login[0] == chosen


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
