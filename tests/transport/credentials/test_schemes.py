"""Digest and other schemes, logins that go out unasked, and tokens in a URL."""

import hashlib
from pathlib import Path
from urllib.request import parse_http_list, parse_keqv_list

import pytest

import gitnet
from gitnet.transport.auth_schemes import Challenges
from tests.support import cli, quirks
from tests.support.git import git, gitlink
from tests.support.lfs import ATTRIBUTES, LfsServer
from tests.support.logins import (
    ANSWER,
    LOGIN,
    PASSWORD,
    USER,
    basic,
    home_file,
    logins_seen,
    script,
    with_login,
)
from tests.support.messages import Response

STORE = {"credential.helper": "store"}


class RequireDigest:
    """Checks answers as RFC 7616 says. A nonce goes stale after `uses` requests."""

    def __init__(self, algorithm="MD5", uses=1000, before=""):
        self.algorithm, self.uses, self.before = algorithm, uses, before
        self.served = 0

    def hash(self, *parts):
        name = self.algorithm.replace("-", "").lower()
        return hashlib.new(name, ":".join(parts).encode()).hexdigest()

    def __call__(self, request, forward):
        scheme, _, rest = request.headers.get("authorization", "").partition(" ")
        nonce, stale = f"n{self.served // self.uses}", ""
        if scheme == "Digest":
            said = parse_keqv_list(parse_http_list(rest))
            target = f"{request.path}?{request.query}".removesuffix("?")
            secret, what = self.hash(USER, "a, b", PASSWORD), self.hash(request.method, target)
            right = self.hash(secret, said["nonce"], said["nc"], said["cnonce"], "auth", what)
            if said["response"] == right:
                if said["nonce"] == nonce:
                    self.served += 1
                    return forward(request)
                stale = ", stale=true"
        offer = f'Digest realm="a, b", nonce="{nonce}", qop="auth", algorithm={self.algorithm}'
        return Response(401, {"WWW-Authenticate": self.before + offer + stale})


def schemes_seen(server):
    return [request.headers.get("authorization", "-").split()[0] for request in server.requests]


def recording(answer):
    return f"!f() {{ echo $1 >>told; cat >>told; {answer}; }}; f"


def actions():
    return [line for line in Path("told").read_text().splitlines() if "=" not in line]


@pytest.mark.parametrize("algorithm", ["MD5", "SHA-256"])
async def test_digest_is_answered_as_git_does(server, url, algorithm):
    server.use(RequireDigest(algorithm))
    stored = home_file(".git-credentials", with_login(server.url) + "\n")
    assert await gitnet.ls_remote(url, config=STORE)
    assert schemes_seen(server) == ["-", "Digest", "Digest"]
    assert PASSWORD in stored.read_text()
    assert git("-c", "credential.helper=store", "ls-remote", url)


async def test_digest_beats_basic_within_one_header(server, url):
    server.use(RequireDigest(before='Negotiate, Basic realm="x", '))
    assert await gitnet.ls_remote(with_login(url))
    assert "Basic" not in schemes_seen(server)


async def test_a_stale_nonce_is_no_refusal(server, url):
    server.use(RequireDigest(uses=1))
    await gitnet.clone(url, "clone", bare=True, config={"credential.helper": recording(ANSWER)})
    assert actions() == ["get", "store"]


async def test_a_wrong_digest_password_is_tried_once_and_erased(server, url):
    server.use(RequireDigest())
    stored = home_file(".git-credentials", with_login(server.url, "ann:wrong") + "\n")
    with pytest.raises(gitnet.AuthenticationError, match="refused"):
        await gitnet.ls_remote(url, config=STORE)
    assert schemes_seen(server) == ["-", "Digest"]
    assert stored.read_text() == ""


async def test_the_callers_pair_is_sent_again_as_digest(server, url):
    server.use(RequireDigest())
    assert await gitnet.ls_remote(url, auth=(USER, PASSWORD))


async def test_digest_serves_lfs_and_its_signed_urls(server, upstream):
    server.use(RequireDigest(), lfs := LfsServer(server.url))
    upstream.commit({".gitattributes": ATTRIBUTES, "a.bin": lfs.add(b"content")})
    await gitnet.clone(with_login(server.url_of(upstream)), "clone")
    assert Path("clone/a.bin").read_bytes() == b"content"
    assert "Basic" not in schemes_seen(server)


@pytest.mark.parametrize(
    "offer",
    [
        "Negotiate",
        "NTLM",
        'Bearer realm="Basic, Basic x"',
        "Digest realm",
        'Digest realm="r", nonce="n", algorithm=unknown',
        'Digest realm="r", nonce="n", qop="auth-int"',
    ],
)
async def test_a_password_is_neither_sent_nor_erased_for_another_scheme(server, url, offer):
    server.use(quirks.reply(401, "", {"WWW-Authenticate": offer}))
    stored = home_file(".git-credentials", with_login(server.url) + "\n")
    for target in (url, with_login(url)):
        with pytest.raises(gitnet.AuthenticationError, match=f"asks for {offer.split()[0]} "):
            await gitnet.ls_remote(target, config=STORE)
    assert set(schemes_seen(server)) == {"-"}
    assert PASSWORD in stored.read_text()


def test_challenges_are_told_from_their_parameters():
    found = Challenges(['Bearer a = "x,\\" Basic", b  =c, NTLM', "Negotiate YQ=="])
    assert found.schemes == ["Bearer", "NTLM", "Negotiate"]


async def test_a_helper_may_give_an_authtype_as_to_git(server, url):
    challenge = quirks.reply(401, "", {"WWW-Authenticate": 'Bearer realm="r"'})
    server.use(quirks.when(lambda r: r.headers.get("authorization") != "Bearer abc", challenge))
    helper = recording("echo 'capability[]=authtype'; echo authtype=Bearer; echo credential=abc")
    git("-c", f"credential.helper={helper}", "ls-remote", url)
    told_by_git = Path("told").read_text().replace("capability[]=state\n", "").splitlines()
    Path("told").unlink()
    assert await gitnet.ls_remote(url, config={"credential.helper": helper})
    assert sorted(Path("told").read_text().splitlines()) == sorted(told_by_git)


@pytest.mark.parametrize("value", ["basic", "auto"])
async def test_proactive_auth_waits_for_no_401(server, url, value):
    server.use(
        quirks.when(lambda r: r.headers.get("authorization") != basic(LOGIN), quirks.reply(404))
    )
    config = {"http.proactiveAuth": value}
    assert await gitnet.ls_remote(with_login(url), config=config)
    assert await gitnet.ls_remote(url, config=config | {"credential.helper": recording(ANSWER)})
    assert ("wwwauth[]=Basic" in Path("told").read_text()) == (value == "basic")
    with pytest.raises(gitnet.AuthenticationError, match="proactiveAuth"):
        await gitnet.ls_remote(url, config=config)
    assert None not in logins_seen(server)


async def test_empty_auth_tries_empty_credentials_and_beats_proactive_auth(server, url):
    server.use(quirks.require_login("", ""))
    config = {"http.emptyAuth": "true", "http.proactiveAuth": "basic"}
    assert await gitnet.ls_remote(url, config=config)
    assert logins_seen(server) == [None, ":", ":"]


@pytest.mark.parametrize("value", ["false", "never"])
def test_nobody_is_asked_if_credentials_are_not_interactive(server, url, value):
    server.use(quirks.require_login(USER, USER))
    askpass = "-c", f"core.askPass={script('askpass', f'echo {USER}')}"
    assert cli.gitnet(*askpass, "ls-remote", url).code == 0
    outcome = cli.gitnet(*askpass, "-c", f"credential.interactive={value}", "ls-remote", url)
    cli.assert_failed(outcome, 3, "authentication failed")


async def test_a_token_in_the_url_is_not_shown_to_helpers(server, url):
    server.use(quirks.require_login("glpat-abcdefghij", ""))
    config = {"credential.helper": recording(ANSWER)}
    await gitnet.clone(with_login(url, "glpat-abcdefghij"), "clone", config=config)
    assert not Path("told").exists()
    assert git("-C", "clone", "config", "remote.origin.url") == url


async def test_a_user_name_with_a_helpers_password_is_saved(server, url):
    server.use(quirks.require_login(USER, PASSWORD))
    await gitnet.clone(with_login(url, USER), "clone", config={"credential.helper": f"!{ANSWER};:"})
    assert git("-C", "clone", "config", "remote.origin.url") == with_login(url, USER)


async def test_a_name_is_still_tried_alone_after_a_helpers_credentials_are_refused(server, url):
    server.use(quirks.require_login("sesame", ""))
    config = {"credential.helper": f"!{ANSWER};:"}
    assert await gitnet.ls_remote(with_login(url, "sesame"), config=config)


async def test_a_password_in_the_url_serves_when_only_a_submodule_asks(server, sample, upstream):
    private = quirks.require_login(USER, PASSWORD)
    server.use(quirks.when(lambda request: request.path.startswith("/sample"), private))
    modules = '[submodule "lib"]\npath = lib\nurl = ../sample.git\n'
    upstream.commit({".gitmodules": modules, "lib": gitlink(sample.resolve("main"))})
    await gitnet.clone(with_login(server.url_of(upstream)), "clone", recurse_submodules=True)
    assert Path("clone/lib/README.md").exists()


async def test_a_name_that_was_accepted_alone_is_not_saved(server, url):
    server.use(quirks.require_login("sesame", ""))
    await gitnet.clone(with_login(url, "sesame"), "clone")
    assert git("-C", "clone", "config", "remote.origin.url") == url
