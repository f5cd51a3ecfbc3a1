"""Each way round the policy is refused. All servers are the test's own, on loopback."""

from pathlib import Path

import anyio
import httpx
import pytest

import gitnet
from gitnet import PolicyViolation
from tests.support import cli, mirrors, quirks
from tests.support.checkouts import allow_filters
from tests.support.git import git, gitlink
from tests.support.lfs import LfsServer
from tests.support.logins import logins_seen
from tests.support.messages import Response
from tests.support.server import GitServer
from tests.support.sshd import SshServer


def only(server):
    return [server.url.removeprefix("http://")]


def named(url):
    return url.replace("127.0.0.1", "git.test")


async def test_an_allowed_host_is_cloned(server, sample, url):
    await gitnet.clone(url, "app", allow_hosts=only(server), public_only=True)
    assert git("-C", "app", "rev-parse", "HEAD") == sample.resolve("HEAD")


async def test_a_private_address_is_refused_under_a_name_too_and_not_retried(names, forbidden):
    names["git.test"] = ["127.0.0.1"] * 3
    for url in (forbidden.url, named(forbidden.url)):
        with pytest.raises(PolicyViolation, match="not public"):
            await gitnet.ls_remote(f"{url}/a.git", public_only=True)
    assert len(names["git.test"]) == 2


async def test_a_forbidden_name_is_not_resolved_and_needs_no_credentials(names, forbidden):
    names["git.test"], asked = ["127.0.0.1"] * 2, []

    async def auth(url):
        asked.append(url)

    with pytest.raises(PolicyViolation, match="not among"):
        await gitnet.ls_remote(f"{named(forbidden.url)}/a.git", allow_hosts="a.test", auth=auth)
    assert (asked, len(names["git.test"])) == ([], 2)


async def test_a_redirect(server, url, forbidden):
    server.use(quirks.redirect("", forbidden.url))
    with pytest.raises(PolicyViolation):
        await gitnet.clone(url, "app", allow_hosts=only(server))
    assert server.requests


def test_a_submodule(server, sample, upstream, forbidden):
    modules = f'[submodule "lib"]\npath = lib\nurl = {forbidden.url_of(sample)}\n'
    upstream.commit({".gitmodules": modules, "lib": gitlink(sample.resolve("HEAD"))})
    flags = "--recurse-submodules", "--allow-host", *only(server)
    outcome = cli.gitnet("clone", *flags, server.url_of(upstream), "app")
    cli.assert_failed(outcome, 1, "submodule", "network policy")


@pytest.mark.parametrize("key", ["link", "url"])
async def test_lfs_even_if_download_errors_are_skipped(server, upstream, forbidden, key):
    server.use(lfs := LfsServer(forbidden.url))
    settings = "[lfs]\nskipDownloadErrors = true\n" + f"url = {forbidden.url}\n" * (key == "url")
    attributes = "*.bin filter=lfs\n"
    upstream.commit({".gitattributes": attributes, ".lfsconfig": settings, "a.bin": lfs.add(b"a")})
    with pytest.raises(PolicyViolation):
        await gitnet.clone(server.url_of(upstream), "app", lfs=True, allow_hosts=only(server))


def test_a_push_target(server, sample, url, forbidden):
    git("clone", url, "app")
    git("-C", "app", "config", "remote.origin.pushurl", forbidden.url_of(sample))
    outcome = cli.gitnet("-C", "app", "push", "--allow-host", *only(server), "origin", "HEAD:new")
    cli.assert_failed(outcome, 1, "network policy")


def test_the_command_exits_with_1(forbidden):
    outcome = cli.gitnet("ls-remote", "--public-only", f"{forbidden.url}/a.git")
    cli.assert_failed(outcome, 1, "not public")


def test_a_mirror_has_one_failed_row(server, sample, url, forbidden):
    rows = mirrors.sync("--allow-host", *only(server), url, forbidden.url_of(sample))
    failed = [row for row in rows.values() if row["status"] == "failed"]
    assert len(rows) == 2
    assert [row["error_kind"] for row in failed] == ["PolicyViolation"]


def test_the_target_of_a_mirror(server, url, forbidden):
    flags = "--allow-host", *only(server), "--to", forbidden.url + "/{name}.git"
    outcome = cli.gitnet("mirror", "--json", "--into", "mirrors", *flags, url)
    assert outcome.code == 1
    assert "network policy" in outcome.stdout


def test_a_promised_object(server, sample, url, forbidden):
    allow_filters(sample)
    git("clone", "--filter=blob:none", "--no-checkout", url, "app")
    git("-C", "app", "remote", "set-url", "origin", forbidden.url_of(sample))
    outcome = cli.gitnet("-C", "app", "checkout", "--allow-host", *only(server), "main")
    cli.assert_failed(outcome, 1, "network policy")


def test_under_trio(names, server, url, forbidden):
    names["git.test"] = ["127.0.0.1"]

    async def list_refs(url):
        return await gitnet.ls_remote(url, allow_hosts=only(server))

    assert anyio.run(list_refs, url, backend="trio")
    with pytest.raises(PolicyViolation):
        anyio.run(list_refs, f"{named(forbidden.url)}/a.git", backend="trio")


async def test_a_resolver_that_changes_its_answer(names, forbidden):
    """Nothing listens at the first answer, and the retry gets the second."""
    names["git.test"] = ["127.0.0.2", "127.0.0.1"]
    with pytest.raises(PolicyViolation):
        await gitnet.ls_remote(f"{named(forbidden.url)}/a.git", allow_hosts="127.0.0.2")


async def test_the_checked_answer_is_the_one_that_is_used(names, server, url):
    names["git.test"] = ["127.0.0.3 127.0.0.1", "127.0.0.2"]
    assert await gitnet.ls_remote(named(url), allow_hosts=["127.0.0.1", "127.0.0.3"])
    assert server.requests[0].headers["host"].startswith("git.test:")


async def test_only_the_allowed_ones_of_several_addresses_are_tried(names, forbidden):
    names["git.test"] = ["127.0.0.1 127.0.0.2"]
    async with gitnet.Client(allow_hosts="127.0.0.2", retries=0) as client:
        with pytest.raises(gitnet.NetworkError, match="refused"):
            await client.ls_remote(f"{named(forbidden.url)}/a.git")


def test_fixed_addresses_are_checked(server, url):
    setting = f"http.curloptResolve={named(only(server)[0])}:127.0.0.1"
    command = "-c", setting, "ls-remote", named(url), "--allow-host", "git.test"
    cli.assert_failed(cli.gitnet(*command, "--public-only"), 1, "not public")
    assert server.connection_count == 0
    assert cli.gitnet(*command).code == 0


async def test_an_auth_that_makes_its_own_request_is_bound_too(names, forbidden):
    class Rebuilding(httpx.Auth):
        def auth_flow(self, request):
            yield httpx.Request(request.method, request.url)

    names["git.test"] = ["127.0.0.1"]
    with pytest.raises(PolicyViolation):
        await gitnet.ls_remote(f"{named(forbidden.url)}/a.git", public_only=True, auth=Rebuilding())


async def test_an_open_connection_serves_only_calls_that_allow_its_peer(names, server, url):
    names["git.test"] = ["127.0.0.1"]
    async with gitnet.Client() as client:
        await client.ls_remote(named(url))
        await client.ls_remote(named(url), allow_hosts="127.0.0.0/8")
        seen = len(server.requests)
        with pytest.raises(PolicyViolation):
            await client.ls_remote(named(url), public_only=True)
    assert (server.connection_count, len(server.requests)) == (1, seen)


async def test_an_open_ssh_connection_too(names, sample):
    names["git.test"] = ["127.0.0.1"]
    with SshServer(Path("sshd")) as sshd:
        sshd.known_hosts.write_text(named(sshd.known_hosts.read_text()))
        url = named(sshd.url_of(sample.path))
        async with gitnet.Client(protocols=["ssh"], ssh=sshd.options) as client:
            for _ in range(2):
                assert await client.ls_remote(url, allow_hosts="127.0.0.0/8")
            with pytest.raises(PolicyViolation, match="not public"):
                await client.ls_remote(url, public_only=True)
        assert len(sshd.processes) == 1


@pytest.mark.parametrize("policy", [{"public_only": True}, {"allow_hosts": "a.test"}])
async def test_the_ssh_program_is_not_started(monkeypatch, policy):
    monkeypatch.setenv("GIT_SSH_COMMAND", f"touch {Path('started').absolute()}; false")
    async with gitnet.Client(protocols=["ssh"], **policy) as client:
        with pytest.raises(PolicyViolation, match=r"ssh program|not among"):
            await client.ls_remote("git@git.test:a.git")
    assert not Path("started").exists()


def test_behind_a_proxy_only_names_can_pass(server):
    with GitServer(server.root) as proxy:
        proxy.use(lambda request, forward: Response(404))
        command = "-c", f"http.proxy={proxy.url}", "ls-remote", "http://git.test/a.git"
        for flag in ("--public-only", "--allow-host=127.0.0.0/8"):
            cli.assert_failed(cli.gitnet(*command, flag), 1, "a proxy resolves")
        assert not proxy.requests
        cli.gitnet(*command, "--allow-host=git.test")
        assert proxy.requests


async def test_a_borrowed_client(names, server, url, forbidden):
    names["git.test"] = ["127.0.0.1"]
    async with httpx.AsyncClient() as http, gitnet.Client(http=http) as client:
        assert await client.ls_remote(named(url), allow_hosts="git.test")
        with pytest.raises(PolicyViolation, match="http="):
            await client.ls_remote(f"{named(forbidden.url)}/a.git", public_only=True)
        server.use(quirks.redirect("", forbidden.url))
        with pytest.raises(PolicyViolation):
            await client.ls_remote(url, allow_hosts=only(server))


@pytest.mark.parametrize("is_borrowed", [False, True])
async def test_tenants_share_no_credentials_cookies_or_answers(server, url, is_borrowed):
    def set_cookie(request, forward):
        response = forward(request)
        response.headers["Set-Cookie"] = "session=ann; Path=/"
        return response

    server.use(quirks.require_login("ann", "hunter2"), set_cookie)
    async with (
        httpx.AsyncClient() as http,
        gitnet.Client(http=http if is_borrowed else None) as client,
    ):
        assert await client.ls_remote(url, auth=("ann", "hunter2"))
        server.exchanges.clear()
        with pytest.raises(gitnet.AuthenticationError):
            await client.ls_remote(url)
    assert set(logins_seen(server)) == {None}
    assert not any("cookie" in request.headers for request in server.requests)
