"""`SshOptions`: keys in memory, and connections that are reused."""

import sys
from dataclasses import replace
from pathlib import Path

import pytest
import trio

import gitnet
from tests.support.sshd import make_key


async def ls_remote(url, options):
    async with gitnet.Client(protocols=["ssh"], ssh=options, retries=0) as client:
        return await client.ls_remote(url)


async def test_a_connection_is_reused_reopened_and_closed(sshd, sample):
    url = sshd.url_of(sample.path)
    async with gitnet.Client(protocols=["ssh"], ssh=sshd.options, retries=0) as client:
        refs = await client.ls_remote(url)
        (await client.clone(url, "ours")).close()
        await client.push("ours", "origin", ["main"])
        assert len(sshd.processes) == 1
        sshd.drop_connections()
        assert await client.ls_remote(url) == refs
        assert len(sshd.processes) == 2
        assert sshd.processes[1].poll() is None
    sshd.processes[1].wait(30)


async def test_nothing_in_the_home_directory_counts(sshd, sample):
    url, home = sshd.url_of(sample.path), Path.home() / ".ssh"
    home.mkdir()
    (home / "config").write_text("User nobody-at-all\nProxyCommand false\n")
    (home / "known_hosts").write_text(sshd.options.known_hosts)
    (home / "id_ed25519").write_text(sshd.options.private_key)
    make_key(Path("other"))
    assert await ls_remote(url, sshd.options)
    for change in ({"known_hosts": ""}, {"private_key": Path("other").read_text()}):
        with pytest.raises(gitnet.AuthenticationError):
            await ls_remote(url, replace(sshd.options, **change))


async def test_untidy_text_is_read(sshd, sample):
    key, hosts = (
        "\ufeff  " + path.read_text().replace("\n", " \r\n  ")
        for path in (sshd.key, sshd.known_hosts)
    )
    options = gitnet.SshOptions(private_key=key, known_hosts=hosts)
    assert await ls_remote(sshd.url_of(sample.path), options)


async def test_bad_text_is_a_usage_error(sshd):
    public = make_key(Path("locked"), "a passphrase")
    for change, words in [
        ({"private_key": Path("locked").read_text()}, "encrypted"),
        ({"private_key": public}, "not the text of a private key"),
        ({"private_key": sshd.options.private_key[:200]}, "not the text of a private key"),
        ({"private_key": sshd.key}, "must be a str"),
        ({"known_hosts": None}, "must be a str"),
        ({"known_hosts": str(sshd.known_hosts)}, "not the text of a known_hosts"),
    ]:
        with pytest.raises(gitnet.UsageError, match=words):
            await ls_remote(sshd.url_of("any"), replace(sshd.options, **change))
    assert not sshd.processes


def test_trio_is_unsupported(sshd):
    with pytest.raises(gitnet.Unsupported, match="asyncio"):
        trio.run(ls_remote, sshd.url_of("any"), sshd.options)


async def test_the_missing_extra_is_named(sshd, monkeypatch):
    monkeypatch.setitem(sys.modules, "asyncssh", None)
    monkeypatch.delitem(sys.modules, "gitnet.transport.ssh.in_memory", raising=False)
    with pytest.raises(gitnet.Unsupported, match="pip install asyncssh"):
        await ls_remote(sshd.url_of("any"), sshd.options)
