"""What each SSH client does when the login, the server or the network fails."""

import os
import signal
import socket
from pathlib import Path

import anyio
import pytest

import gitnet
from tests.support.git import GIT, fsck, git
from tests.support.sample import noise
from tests.support.sshd import make_key


async def until(condition):
    with anyio.fail_after(30):
        while not condition():
            await anyio.sleep(0.01)


@pytest.mark.parametrize("fault", ["refused key", "unknown host", "changed host"])
async def test_a_failed_login_is_not_retried(sshd, sample, new_client, fault):
    other = make_key(Path("other"))
    if fault == "refused key":
        Path(f"{sshd.key}.pub").write_text(other)
    else:
        sshd.known_hosts.write_text(f"[127.0.0.1]:{sshd.port} {other}\n" * ("changed" in fault))
    words = "Permission denied" if fault == "refused key" else "(?i)host key"
    async with new_client() as client:
        with pytest.raises(gitnet.AuthenticationError, match=words):
            await client.ls_remote(sshd.url_of(sample.path))
    assert len(sshd.processes) == 1


async def test_an_unreachable_host(new_client):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        async with new_client(retries=0) as client:
            with pytest.raises(gitnet.NetworkError, match="Connection refused"):
                await client.ls_remote(f"ssh://127.0.0.1:{closed.getsockname()[1]}/x")


async def test_a_path_is_never_shell_syntax(sshd, sample, new_client):
    odd = sample.copy(Path("it's $(touch x); `touch x` é!.git").absolute())
    async with new_client() as client:
        assert await client.ls_remote(sshd.url_of(odd.path))
        with pytest.raises(gitnet.RepositoryNotFound, match="does not appear to be"):
            await client.ls_remote(sshd.url_of(f"a'; touch {Path.cwd()}/made; '"))
    assert not Path("made").exists()


@pytest.mark.parametrize(
    "url", ["ssh://-oProxyCommand=x/a", "-oProxyCommand=x:a", "ssh://-l@127.0.0.1:{}/a"]
)
async def test_a_host_or_user_is_never_an_option(sshd, new_client, url):
    async with new_client() as client:
        with pytest.raises(gitnet.UsageError, match="SSH URL"):
            await client.ls_remote(url.format(sshd.port))
    assert not sshd.processes


async def test_a_flood_of_errors_is_drained_cut_and_escaped(sshd, new_client):
    flood = "head -c 9000000 /dev/zero >&2; printf '\\033[2Jlast words' >&2; exit 1"
    sshd.install("git-upload-pack", flood)
    async with new_client() as client:
        with pytest.raises(gitnet.ProtocolError, match=r"\\x1b\[2Jlast words") as caught:
            await client.ls_remote(sshd.url_of("any"))
    assert len(str(caught.value)) < 10_000


@pytest.mark.parametrize("said", ["", "000eversion 2\\n"])
async def test_a_silent_server_times_out(sshd, new_client, said):
    sshd.install("git-upload-pack", f"printf '{said}'; cat >/dev/null")
    async with new_client(timeout=1, retries=0) as client:
        with pytest.raises(gitnet.NetworkError, match="timed out"):
            await client.ls_remote(sshd.url_of("any"))


async def test_cancelling_ends_the_connection(sshd, new_client):
    started = Path("started").absolute()
    sshd.install("git-upload-pack", f"touch {started}; cat >/dev/null")
    async with new_client() as client:
        async with anyio.create_task_group() as group:
            group.start_soon(client.clone, sshd.url_of("any"), "ours")
            await until(started.exists)
            group.cancel_scope.cancel()
        await until(lambda: sshd.processes[0].poll() is not None)


@pytest.mark.parametrize("accept_env", [True, False], ids=["AcceptEnv", "stock"])
async def test_a_dropped_connection_resumes(sshd, upstream, new_client, accept_env, short_backoff):
    sshd.accept_env = accept_env
    content = noise(4_000_000)
    upstream.commit({f"{n}": content[n * 100_000 :][:100_000] for n in range(40)})
    for key in ("allowFilter", "allowAnySHA1InWant"):
        upstream.git("config", f"uploadpack.{key}", "true")
    stalled, serve = Path("stalled").absolute(), f'{GIT} upload-pack "$@"'
    sshd.install(
        "git-upload-pack",
        f"[ -e {stalled} ] && exec {serve}\n"
        f"{serve} | {{ stdbuf -o0 head -c 3000000; echo $$ >{stalled}; exec sleep 30; }}",
    )
    received = []

    async def drop():
        partial = Path("ours/.git/gitnet/partial.pack")
        await until(lambda: stalled.exists() and partial.stat().st_size > 2_000_000)
        sshd.drop_connections()
        await until(stalled.read_text)
        os.killpg(os.getpgid(int(stalled.read_text())), signal.SIGKILL)

    async with new_client() as client, anyio.create_task_group() as group:
        group.start_soon(drop)
        (await client.clone(sshd.url_of(upstream.path), "ours", progress=received.append)).close()
    assert len(sshd.processes) > 1
    assert 4_000_000 < max(getattr(event, "bytes", 0) or 0 for event in received) < 5_000_000
    assert fsck(Path("ours")) == ""
    assert Path("ours/39").read_bytes() == content[-100_000:]


async def test_the_report_is_read_after_the_server_stops_reading(sshd, sample, new_client):
    git("clone", sample.path, "ours")
    Path("ours/large").write_bytes(noise(12_000_000))
    git("-c", "core.compression=0", "add", "large", cwd=Path("ours"))
    git("commit", "-m", "Add a large file", cwd=Path("ours"))
    sample.git("config", "receive.maxInputSize", "1000")
    before = sample.resolve("main")
    async with new_client() as client:
        with pytest.raises(gitnet.GitnetError, match=r"too large|maximum allowed") as caught:
            await client.push("ours", sshd.url_of(sample.path), ["main"])
    assert not isinstance(caught.value, gitnet.NetworkError)
    assert sample.resolve("main") == before


@pytest.mark.parametrize("accept_env", [True, False], ids=["AcceptEnv", "stock"])
async def test_the_remotes_own_commands_run_and_end_well(sshd, sample, new_client, accept_env):
    sshd.accept_env, log = accept_env, Path("log").absolute()
    sshd.install("own", f'{GIT} "$@"; echo $1 $? >>{log}')
    git("clone", sample.path, "ours")
    git("remote", "set-url", "origin", sshd.url_of(sample.path), cwd=Path("ours"))
    git("config", "remote.origin.uploadpack", "own upload-pack", cwd=Path("ours"))
    git("config", "remote.origin.receivepack", "own receive-pack", cwd=Path("ours"))
    async with new_client() as client:
        await client.fetch("ours")
        await client.push("ours", "origin", ["main"])
    assert log.read_text() == "upload-pack 0\nreceive-pack 0\n"
