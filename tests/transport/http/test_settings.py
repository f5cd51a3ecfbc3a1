"""git's `http.*`, `protocol.*` and `transfer.*` settings."""

import base64
import hashlib
import os
import ssl
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import pytest
import trio
from cryptography import x509
from cryptography.hazmat.primitives import serialization as keys

import gitnet
from tests.support import cli, quirks
from tests.support.attempts import assert_clones, failure_of
from tests.support.git import git, gitlink
from tests.support.logins import home_file, with_login
from tests.support.network import Authority, Proxy, TlsServer

OTHER_PIN = "sha256//" + base64.b64encode(bytes(32)).decode()


def public_key(authority, encoding=keys.Encoding.DER):
    certificate = x509.load_pem_x509_certificate(Path(authority.server_file).read_bytes())
    return certificate.public_key().public_bytes(encoding, keys.PublicFormat.SubjectPublicKeyInfo)


def pin_of(authority):
    return "sha256//" + base64.b64encode(hashlib.sha256(public_key(authority)).digest()).decode()


def helper(password):
    return f"!f() {{ echo $1 >>told; grep -v '\\[]=' >>told; echo password={password}; }}; f"


def take_told():
    told = Path("told").read_text()
    Path("told").unlink()
    return told


@pytest.mark.parametrize("form", ["hashes", "PEM", "DER"])
async def test_the_pinned_key_is_accepted(secure, trusted, sample, authority, form):
    pins = f"{OTHER_PIN};{pin_of(authority)}"
    if form != "hashes":
        pins = str(home_file("key", public_key(authority, getattr(keys.Encoding, form))))
    assert git("-c", f"http.pinnedPubkey={pins}", "ls-remote", secure.url_of(sample))
    assert await gitnet.ls_remote(secure.url_of(sample), config={"http.pinnedPubkey": pins})


@pytest.mark.parametrize("way", ["direct", "unverified", "http", "socks5"])
async def test_another_key_gets_no_request(secure, trusted, sample, authority, way):
    config = {f"http.{secure.url}.pinnedPubkey": OTHER_PIN, "http.sslVerify": way != "unverified"}
    with Proxy(secure) as proxy:
        if way in ("http", "socks5"):
            config["http.proxy"] = f"{way}://{proxy.address}"
        message = await failure_of(secure.url_of(sample), gitnet.NetworkError, config=config)
    assert f"http.pinnedPubkey: it is {pin_of(authority)}" in message
    assert (secure.requests, secure.connection_count) == ([], 1)


def test_the_pin_holds_on_trio(secure, trusted, sample):
    url, config = secure.url_of(sample), {"http.pinnedPubkey": OTHER_PIN}
    with pytest.raises(gitnet.NetworkError, match="pinnedPubkey"):
        trio.run(lambda: gitnet.ls_remote(url, config=config))
    assert secure.requests == []


async def test_a_pin_is_refused_on_a_borrowed_client(secure, sample):
    async with httpx.AsyncClient(verify=False) as http:
        settings = {"http": http, "config": {"http.pinnedPubkey": OTHER_PIN}}
        message = await failure_of(secure.url_of(sample), gitnet.Unsupported, **settings)
    assert "http.pinnedPubkey" in message
    assert secure.connection_count == 0


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("http.pinnedPubkey", "absent.pem"),
        ("http.pinnedPubkey", "sha256//not base64"),
        ("http.sslCipherList", "nonsense"),
        ("http.curloptResolve", "host:1"),
        ("http.proactiveAuth", "sometimes"),
        ("protocol.allow", "sometimes"),
        ("protocol.version", "3"),
        ("transfer.credentialsInUrl", "sometimes"),
    ],
)
async def test_a_bad_value_is_named(secure, trusted, sample, key, value):
    assert key in await failure_of(secure.url_of(sample), gitnet.ConfigError, config={key: value})
    assert secure.connection_count == 0


async def test_the_tls_version_and_ciphers_are_held_to(secure, trusted, sample):
    secure.context.maximum_version = ssl.TLSVersion.TLSv1_2
    secure.context.set_ciphers("ECDHE+AES256")
    url = secure.url_of(sample)
    for config in ({"http.sslVersion": "tlsv1.3"}, {"http.sslCipherList": "ECDHE+AES128"}):
        await failure_of(url, gitnet.NetworkError, config=config)
    assert secure.requests == []
    os.environ["GIT_SSL_VERSION"] = ""
    config = {"http.sslVersion": "tlsv1.3", "http.sslCipherList": "ECDHE+AES256"}
    assert await gitnet.ls_remote(url, config=config)


async def test_a_helper_opens_an_encrypted_key(secure, trusted, sample, authority):
    secure.context.verify_mode = ssl.CERT_REQUIRED
    key = keys.load_pem_private_key(Path(authority.client_key).read_bytes(), None)
    encryption = keys.BestAvailableEncryption(b"sesame")
    locked = key.private_bytes(keys.Encoding.PEM, keys.PrivateFormat.PKCS8, encryption)
    config = {"http.sslCert": authority.client_file, "http.sslKey": home_file("key", locked)}
    url = secure.url_of(sample)
    assert "sslCertPasswordProtected" in await failure_of(url, gitnet.ConfigError, config=config)
    config |= {"http.sslCertPasswordProtected": "true", "credential.helper": helper("sesame")}
    git(*(word for key in config for word in ("-c", f"{key}={config[key]}")), "ls-remote", url)
    told_by_git = take_told()
    assert await gitnet.ls_remote(url, config=config)
    assert take_told() == told_by_git
    with pytest.raises(gitnet.ConfigError, match="does not open"):
        await gitnet.ls_remote(url, config=config | {"credential.helper": helper("no")})
    assert "erase" in take_told()


async def test_a_helper_gives_the_proxys_password(either, sample):
    url = either.url_of(sample)
    with Proxy(either, ("ann", "sesame")) as proxy:
        config = {
            "http.proxy": f"http://ann@{proxy.address}",
            "credential.helper": helper("sesame"),
        }
        await assert_clones(url, sample, config=config)
        question = f"protocol=http\nhost={proxy.address}\nusername=ann\n"
        assert take_told() == f"get\n{question}store\n{question}password=sesame\n"
        with pytest.raises(gitnet.AuthenticationError, match="407"):
            await gitnet.ls_remote(url, config=config | {"credential.helper": helper("no")})
        assert take_told() == f"get\n{question}erase\n{question}password=no\n"
        proxy.refusal, proxy.login = b"407 No\r\nProxy-Authenticate: NTLM", None
        with pytest.raises(gitnet.AuthenticationError, match="NTLM"):
            await gitnet.ls_remote(url, config=config)
        assert take_told() == f"get\n{question}"


@pytest.mark.parametrize("key", ["http.proxyAuthMethod", "remote.origin.proxyAuthMethod"])
async def test_a_proxy_password_is_not_sent_as_basic_against_the_setting(server, url, key):
    with Proxy(server) as proxy:
        config = {"http.proxy": f"ann:sesame@{proxy.address}", key: "digest"}
        assert "proxyAuthMethod" in await failure_of(url, gitnet.ConfigError, config=config)
    assert proxy.greetings == []


async def test_an_https_proxy_has_its_own_ca(secure, url, authority):
    secure.use(quirks.reply(404, "the proxy was reached"))
    config = {"http.proxy": secure.url}
    assert "not trusted" in await failure_of(url, gitnet.NetworkError, config=config)
    config["http.proxySSLCAInfo"] = authority.file
    assert "was reached" in await failure_of(url, gitnet.RepositoryNotFound, config=config)


async def test_a_host_can_be_given_addresses(server, sample, tmp_path):
    authority = Authority(tmp_path, "git.localhost")
    with TlsServer(server.root, authority) as secure:
        host = f"git.localhost:{urlsplit(secure.url).port}"
        config = {"http.sslCAInfo": authority.file, "http.curloptResolve": f"{host}:127.0.0.1"}
        assert await gitnet.ls_remote(f"https://{host}/sample.git", config=config)
    assert {request.headers["host"] for request in secure.requests} == {host}


async def test_a_transfer_below_the_low_speed_limit_is_ended(server, url):
    server.use(quirks.on_pack(quirks.stall_at(100)))
    config = {"http.lowSpeedLimit": "1k", "http.lowSpeedTime": "1"}
    assert "lowSpeedLimit" in await failure_of(url, gitnet.NetworkError, config=config, retries=0)


COOKIES = """\
127.0.0.1\tFALSE\t/\tFALSE\t0\tsession\t1
#HttpOnly_127.0.0.1\tFALSE\t/sample.git\tFALSE\t4102444800\thidden\t2
127.0.0.1\tFALSE\t/\tFALSE\t1\texpired\t3
127.0.0.1\tFALSE\t/sam\tFALSE\t0\telsewhere\t4
.other.test\tTRUE\t/\tFALSE\t0\tforeign\t5
Set-Cookie: header=6; Domain=127.0.0.1; Path=/
"""


def cookies_sent(server):
    return [sorted(request.headers.get("cookie", "").split("; ")) for request in server.requests]


@pytest.mark.parametrize("saved", [COOKIES, COOKIES.replace("\n", "\r\n").encode("utf-16")])
async def test_cookies_are_chosen_as_by_git(server, url, saved):
    server.use(quirks.add_headers({"Set-Cookie": "new=7; Path=/"}))
    git("-c", f"http.cookieFile={home_file('cookies', COOKIES)}", "ls-remote", url)
    by_git = cookies_sent(server)
    server.exchanges.clear()
    before = home_file("cookies", saved).read_bytes()
    await gitnet.ls_remote(url, config={"http.cookieFile": "~/cookies"})
    assert cookies_sent(server) == by_git
    assert by_git[-1] == ["header=6", "hidden=2", "new=7", "session=1"]
    assert (Path.home() / "cookies").read_bytes() == before


async def test_git_reads_the_cookies_that_were_saved(server, url):
    path = home_file("cookies", COOKIES)
    path.chmod(0o600)
    for cookie in ("new=7; Path=/", "session=; Path=/; Max-Age=0", "stray=8; Domain=other.test"):
        server.middleware[:] = [quirks.add_headers({"Set-Cookie": cookie})]
        await gitnet.ls_remote(url, config={"http.cookieFile": path, "http.saveCookies": "true"})
    git("-c", f"http.cookieFile={path}", "ls-remote", url)
    assert cookies_sent(server)[-1] == ["header=6", "hidden=2", "new=7"]
    assert "foreign" in path.read_text() and "stray" not in path.read_text()
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("config", "environ", "is_allowed"),
    [
        ({"protocol.allow": "never"}, {}, False),
        ({"protocol.http.allow": "never"}, {}, False),
        ({"protocol.allow": "never", "protocol.http.allow": "always"}, {}, True),
        ({"protocol.allow": "user"}, {}, True),
        ({"protocol.allow": "user"}, {"GIT_PROTOCOL_FROM_USER": "0"}, False),
        ({}, {"GIT_ALLOW_PROTOCOL": "https:ssh"}, False),
        ({}, {"GIT_ALLOW_PROTOCOL": ""}, False),
        ({"protocol.allow": "never"}, {"GIT_ALLOW_PROTOCOL": "ssh:http"}, True),
    ],
)
async def test_a_protocol_can_be_forbidden(server, url, config, environ, is_allowed):
    os.environ.update(environ)
    if is_allowed:
        assert await gitnet.ls_remote(url, config=config)
    else:
        assert "not allowed" in await failure_of(url, gitnet.ConfigError, config=config)
        assert server.requests == []


async def test_a_redirect_and_a_submodule_are_not_from_the_user(server, url, sample, upstream):
    server.use(quirks.redirect("/old", url))
    config = {"protocol.allow": "user"}
    assert "not allowed" in await failure_of(f"{server.url}/old", gitnet.ConfigError, config=config)
    modules = f'[submodule "lib"]\npath = lib\nurl = {url}\n'
    upstream.commit({".gitmodules": modules, "lib": gitlink(sample.commit({"a": "b"}))})
    with pytest.raises(gitnet.ConfigError, match="not allowed"):
        await gitnet.clone(server.url_of(upstream), "app", recurse_submodules=True, config=config)
    assert not any(request.path.startswith("/sample") for request in server.requests)


def test_credentials_in_a_url_can_be_forbidden(server, url):
    outcome = cli.gitnet("-c", "transfer.credentialsInUrl=die", "ls-remote", with_login(url))
    assert outcome.code != 0 and "plaintext credentials" in outcome.stderr
    assert server.requests == []
    outcome = cli.gitnet("-c", "transfer.credentialsInUrl=warn", "ls-remote", with_login(url))
    assert outcome.code == 0 and "plaintext credentials" in outcome.stderr


async def test_a_remotes_server_options_go_with_each_command(server, url):
    await gitnet.clone(url, "app", config={"remote.origin.serverOption": "wish"})
    commands = [request.body for request in server.requests if request.method == "POST"]
    assert len(commands) == 2
    assert all(b"server-option=wish" in command for command in commands)
