"""Gitea's built-in SSH server, through both SSH clients."""

import os
import subprocess
from pathlib import Path

import pytest

import gitnet
from tests.support.git import fsck, git, gitlink
from tests.support.gitea import LOGIN, Gitea
from tests.support.logins import with_login
from tests.support.pushes import commit
from tests.support.sample import noise


@pytest.fixture(scope="module")
def gitea(tmp_path_factory):
    with Gitea(tmp_path_factory.mktemp("ssh-gitea"), ssh=True) as running:
        key = running.root / "client-key"
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key], check=True)
        running.add_ssh_key(key.with_suffix(".pub").read_text())
        yield running


@pytest.fixture(params=["ssh", "asyncssh"])
def settings(request, gitea):
    key, known_hosts = gitea.root / "client-key", Path("known_hosts").absolute()
    (host_key,) = gitea.root.glob("**/ssh/gitea.rsa.pub")
    known_hosts.write_text(f"[127.0.0.1]:{gitea.ssh_port} {host_key.read_text()}")
    if request.param == "asyncssh":
        options = gitnet.SshOptions(
            private_key=key.read_text(), known_hosts=known_hosts.read_text()
        )
        return {"protocols": ["http", "ssh"], "ssh": options}
    os.environ["GIT_SSH_COMMAND"] = (
        f"ssh -F /dev/null -i {key} -o IdentitiesOnly=yes -o IdentityAgent=none "
        f"-o UserKnownHostsFile={known_hosts} -o GlobalKnownHostsFile=/dev/null"
    )
    return {"protocols": ["http", "ssh"]}


async def test_lfs_and_a_submodule_are_cloned_and_pushed(
    gitea, settings, lfs_project, project, publish, name
):
    publish(project, "-lib", private=True)
    modules = f'[submodule "lib"]\npath = lib\nurl = ../{name}-lib.git\n'
    lfs_project.commit({".gitmodules": modules, "lib": gitlink(project.resolve("main"))})
    over_http = publish(lfs_project, lfs=True, private=True)

    async with gitnet.Client(**settings) as client:
        (await client.clone(gitea.ssh_url(name), "app", recurse_submodules=True)).close()
        app = Path("app")
        assert (app / "art/big.bin").read_bytes() == noise(200_000)
        assert (app / "lib/README.md").read_text() == "# Sample\n"
        assert git("config", "submodule.lib.url", cwd=app) == gitea.ssh_url(f"{name}-lib")
        fsck(app)

        tip = commit(app, "art/new.bin", noise(50_000))
        assert not (await client.push(app)).rejected

    git("clone", "-q", with_login(over_http, LOGIN), "copy")
    assert git("-C", "copy", "rev-parse", "HEAD") == tip
    assert Path("copy/art/new.bin").read_bytes() == noise(50_000)
