"""Which host is asked for LFS objects, and with which login."""

import pytest

from tests.support import quirks
from tests.support.checkouts import OURS, succeed
from tests.support.git import Upstream, git, gitlink
from tests.support.lfs import ATTRIBUTES
from tests.support.lfs_project import CONTENT, FILE, stored
from tests.support.logins import LOGIN, PASSWORD, USER, basic, home_file, logins_seen, with_login
from tests.support.server import GitServer


@pytest.fixture
def lfs_host(tmp_path, lfs):
    with GitServer(tmp_path) as host:
        host.use(lfs)
        yield host


@pytest.fixture
def storage_host(tmp_path, lfs):
    with GitServer(tmp_path) as host:
        host.use(lfs)
        lfs.storage_url = host.url
        yield host


@pytest.mark.parametrize("section", ["[lfs]\nurl", '[remote "origin"]\nlfsurl'])
def test_lfsconfig_names_the_endpoint_unless_the_user_does(upstream, url, lfs_host, section):
    upstream.commit({".lfsconfig": f"{section} = {lfs_host.url}/project\n"})
    succeed("clone", url, OURS)
    git("config", "--global", "lfs.url", f"{lfs_host.url}/user")
    succeed("clone", url, "second")
    assert [r.path for r in lfs_host.requests] == ["/project/objects/batch", "/user/objects/batch"]


def test_lfsconfig_sets_nothing_else(server, upstream, url):
    upstream.commit({".lfsconfig": "[http]\nextraHeader = X-Set: 1\n[lfs]\nstorage = ../../out\n"})
    succeed("clone", url, OURS)
    assert list(stored(OURS).values()) == [CONTENT]
    assert not any("x-set" in request.headers for request in server.requests)


def test_the_credentials_of_the_repository_serve_its_own_lfs(server, url):
    server.middleware.insert(0, quirks.require_login(USER, PASSWORD))
    succeed("clone", with_login(url), OURS)
    assert FILE.read_bytes() == CONTENT


@pytest.mark.parametrize("source", ["url", "token", "header"])
def test_each_host_gets_only_its_own_credentials(
    server, upstream, lfs, url, lfs_host, storage_host, monkeypatch, source
):
    upstream.commit({".lfsconfig": f"[lfs]\nurl = {lfs_host.url}/lfs\n"})
    server.middleware.insert(0, quirks.require_login(USER, PASSWORD))
    lfs_host.middleware.insert(0, quirks.require_login("lfs", "lfs-secret"))
    lfs.download_headers = {"Authorization": "Bearer for-storage"}
    home_file(".git-credentials", with_login(lfs_host.url, "lfs:lfs-secret") + "\n")
    git("config", "--global", "credential.helper", "store")
    if source == "token":
        monkeypatch.setenv("GITNET_USERNAME", USER)
        monkeypatch.setenv("GITNET_TOKEN", PASSWORD)
    elif source == "header":
        git("config", "--global", "http.extraHeader", f"Authorization: {basic(LOGIN)}")
    succeed("clone", with_login(url) if source == "url" else url, OURS)
    assert FILE.read_bytes() == CONTENT
    assert set(logins_seen(server)) - {None} == {LOGIN}
    assert logins_seen(lfs_host) == [None, "lfs:lfs-secret"]
    assert [r.headers["authorization"] for r in storage_host.requests] == ["Bearer for-storage"]


def test_the_headers_of_a_download_do_not_follow_it_to_another_host(server, lfs, url, lfs_host):
    lfs.download_headers = {"Authorization": "Bearer for-storage", "X-Key": "for-storage"}
    server.middleware.insert(0, quirks.redirect("/lfs-storage", f"{lfs_host.url}/lfs-storage"))
    succeed("clone", with_login(url), OURS)
    (request,) = lfs_host.requests
    assert request.headers.keys().isdisjoint({"authorization", "x-key"})


def test_the_lfs_of_a_submodule_elsewhere_gets_no_token(upstream, lfs, url, lfs_host, monkeypatch):
    monkeypatch.setenv("GITNET_TOKEN", PASSWORD)
    inner = Upstream.create(lfs_host.root / "inner.git")
    commit = inner.commit({".gitattributes": ATTRIBUTES, "a.bin": lfs.add(b"inner")})
    modules = f'[submodule "inner"]\npath = inner\nurl = {lfs_host.url_of(inner)}\n'
    upstream.commit({".gitmodules": modules, "inner": gitlink(commit)})
    succeed("clone", "--recurse-submodules", url, OURS)
    assert (OURS / "inner/a.bin").read_bytes() == b"inner"
    upstream.commit({"inner": gitlink(inner.commit({"a.bin": lfs.add(b"newer")}))})
    succeed("-C", OURS, "pull")
    assert (OURS / "inner/a.bin").read_bytes() == b"newer"
    assert set(logins_seen(lfs_host)) == {None}
