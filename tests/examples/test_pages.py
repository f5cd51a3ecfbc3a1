"""Each fenced block of the README and the docs, run as its page has it.

A test names its block by the page and a phrase. A block that no test names fails the first test.
"""

import os
import re
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import yaml

from gitnet import PolicyViolation
from tests.examples.pages import (
    TOP,
    TRANSCRIPTS,
    Example,
    all_blocks,
    blocks_in,
    commands,
    find_block,
    runnable,
    shell,
)
from tests.support import quirks
from tests.support.checkouts import allow_filters, objects_in, succeed
from tests.support.git import Upstream, git, gitlink
from tests.support.lfs import LfsServer, pointer_to
from tests.support.network import Authority, TlsServer
from tests.support.pushes import accept_pushes, commit
from tests.support.sshd import SshServer

TOKEN = "s3cret-token"
CLAIMS = []
COMPLETIONS = [block for block in all_blocks() if "gitnet completion bash" in block.text]


def runs(page, phrase):
    """Hand the test, as `example`, the one block of `page` that holds `phrase`."""
    CLAIMS.append((page, phrase))
    return pytest.mark.parametrize("example", [(page, phrase)], ids=[page], indirect=True)


@pytest.fixture
def example(request, server):
    example = Example(find_block(*request.param), server.url)
    yield example
    assert example.was_used


@pytest.fixture
def app(server, sample):
    return sample.copy(server.root / "team/app.git")


@pytest.fixture
def flask(server, sample):
    return sample.copy(server.root / "pallets/flask.git")


@pytest.fixture
def mirrors(server, app):
    """Writes the page's own list to repos.txt, and gives the mirrors that it should lead to."""
    app.copy(server.root / "team/site.git")
    listed = Example(find_block("docs/mirroring.md", "# A URL"), server.url)
    Path("repos.txt").write_text(listed.read())
    host = urlsplit(server.url).netloc.replace(":", "_")
    return [Path("mirrors", host, "team/app.git"), Path("mirrors/web/site.git")]


@pytest.fixture
def job(server, sample, url):
    """The variables of docs/ci.md, for a project with a submodule and an LFS file."""
    library = Upstream.create(server.root / "lib.git")
    pinned = library.commit({"lib.py": "pinned\n"})
    library.commit({"lib.py": "later\n"})
    server.use(lfs := LfsServer(server.url))
    allow_filters(sample)
    files = {
        ".gitmodules": '[submodule "lib"]\npath = vendor/lib\nurl = ../lib.git\n',
        "vendor/lib": gitlink(pinned),
        ".gitattributes": "*.psd filter=lfs -text\n",
        "logo.psd": lfs.add(b"large\n"),
    }
    return {"URL": url, "COMMIT": sample.commit(files)}


def head_of(repository):
    return git("rev-parse", "HEAD", cwd=Path(repository))


def commits_in(repository):
    return int(git("rev-list", "--count", "HEAD", cwd=Path(repository)))


def text_of(path):
    return Path(path).read_bytes().decode()


def test_every_block_of_every_page_has_a_test():
    claimed = {find_block(*claim) for claim in CLAIMS} | {*COMPLETIONS, *TRANSCRIPTS}
    assert [str(b) for b in all_blocks() if b not in claimed and runnable(b.text)] == []


def test_a_block_is_found_however_it_is_fenced():
    page = "```\na\n```\n- item\n  ```sh\n  b\n  ```\n~~~toml\nc\n~~~\n````md\n```\n````\n"
    assert [block.text for block in blocks_in("page", page)] == ["a\n", "b\n", "c\n", "```\n"]


@runs("README.md", "gitnet clone")
def test_the_first_command_clones_and_prints_a_summary_like_the_one_shown(example, flask):
    summary = r"Cloned into 'flask': [\d,]+ objects, [\d.]+ \w+, \d+ files, [\d.]+ s\n"
    assert re.search(f"# {summary}", example.read())
    assert re.search(summary, shell(f"exec 2>&1\n{example.read()}"))
    assert head_of("flask") == flask.resolve("main")
    assert text_of("flask/README.md") == "# Sample\n"


@runs("README.md", "await clone")
def test_the_first_program_prints_the_tip_and_a_file(example, flask):
    assert example.run_in_python() == f"{flask.resolve('main')} b'# Sample\\n'\n"


@runs("README.md", "fsspec.open")
def test_a_file_is_read_in_three_lines(example, flask):
    assert example.run_in_python() == "# Sample\n\n"


@runs("docs/api.md", "Client()")
def test_a_client_clones_and_then_lists_what_a_fetch_moved(example, app, server):
    first = app.resolve("main")

    def commit_after_the_clone(request, forward):
        if request.is_discovery and Path("app/README.md").exists():
            app.commit({"new": "new\n"})
        return forward(request)

    server.use(commit_after_the_clone)
    assert example.run_in_python().splitlines() == [
        f"{first} b'# Sample\\n'",
        "fast-forward refs/remotes/origin/main",
    ]


@runs("docs/architecture.md", "pkt-lines")
def test_the_diagram_names_packages_that_exist(example):
    packages = re.findall(r"\w+", example.read().splitlines()[1])
    assert packages
    assert [name for name in packages if not find_spec(f"gitnet.{name}")] == []


@runs("docs/commands.md", "COMMAND ...")
def test_the_synopsis_is_that_of_the_program(example):
    synopsis, other_spelling = map(str.strip, example.read().split("also:"))
    assert shell(f"{other_spelling} --help").startswith(f"usage: {synopsis}\n")


@runs("docs/commands.md", "checkout -f -B")
def test_a_clone_follows_a_force_push(example, sample, url):
    succeed("clone", url, ".")
    rewritten = sample.commit({"README.md": "rewritten\n"}, parent="v0.1")
    example.run_in_shell()
    assert git("rev-parse", "main") == head_of(".") == rewritten
    assert text_of("README.md") == "rewritten\n"


@pytest.mark.parametrize("block", COMPLETIONS, ids=str)
def test_bash_learns_to_complete_the_command(block, server):
    script = Example(block, server.url).read()
    assert re.search(r"-F \w+ gitnet$", shell(f"{script}complete -p gitnet"))


@runs("docs/local.md", "commit_changes")
def test_commits_are_made_without_a_working_tree(example):
    assert example.run_in_python() == "['a/b.txt', 'run']\n"
    assert git("-C", "notes.git", "log", "--format=%an: %s") == "Bot: Go on\nBot: Start"


@runs("docs/authentication.md", "GITNET_TOKEN")
def test_a_token_in_the_environment_logs_in(example, app, server):
    server.use(quirks.require_login("x-access-token", TOKEN))
    example.run_in_shell(TOKEN=TOKEN)
    assert head_of("app") == app.resolve("main")


@runs("docs/authentication.md", "fresh_token")
def test_a_token_from_a_function_logs_in(example, app, server):
    server.use(quirks.require_login("x-access-token", TOKEN))
    Path("token.txt").write_text(f"{TOKEN}\n")
    assert example.run_in_python() == f"{app.resolve('main')}\n"


@runs("docs/network.md", "http.sslCAInfo")
def test_a_private_authority_is_trusted(example, sample, server, tmp_path):
    sample.copy(server.root / "app.git")
    authority = Authority(tmp_path)
    Path("corp-ca.pem").symlink_to(authority.file)
    with TlsServer(server.root, authority) as secure:
        example.origin = secure.url
        example.run_in_shell()
    assert head_of("app") == sample.resolve("main")


@runs("docs/ci.md", '"$URL" exact')
def test_one_revision_comes_without_history_or_refs(example, job, sample):
    example.run_commands(**job)
    for clone, revision in {"exact": job["COMMIT"], "review": "refs/pull/7/head"}.items():
        assert (head_of(clone), commits_in(clone)) == (sample.resolve(revision), 1)
        assert git("-C", clone, "for-each-ref") == ""


@runs("docs/ci.md", "FETCH_HEAD")
def test_a_clone_of_one_revision_moves_on(example, job, sample):
    succeed("clone", "--depth=1", "--revision", job["COMMIT"], job["URL"], "exact")
    example.run_commands(**job)
    assert head_of("exact") == sample.resolve("refs/pull/7/head")
    assert git("-C", "exact", "status", "--porcelain") == ""


@runs("docs/ci.md", '"$URL" history')
def test_a_blobless_clone_gets_only_the_files_that_it_checks_out(example, job, sample):
    example.run_commands(**job)
    assert head_of("history") == sample.resolve("v1.0^0")
    assert text_of("history/src/app.py").endswith("# second\n")
    assert sample.resolve("v0.1:old.txt") not in objects_in(Path("history"))


@runs("docs/ci.md", '"$URL" part')
def test_a_sparse_clone_downloads_only_its_cone(example, job, sample):
    example.run_commands(**job)
    assert {path.name for path in Path("part").iterdir() if path.is_dir()} == {
        ".git",
        "docs",
        "src",
    }
    assert sample.resolve("main:assets/noise.bin") not in objects_in(Path("part"))


@runs("docs/ci.md", '"$URL" whole')
def test_submodules_come_shallow_and_at_their_pinned_commit(example, job):
    example.run_commands(**job)
    assert text_of("whole/vendor/lib/lib.py") == "pinned\n"
    assert Path("whole/.git/modules/lib/shallow").exists()


@runs("docs/ci.md", "--no-lfs")
def test_pointers_are_kept_for_good_or_once(example, job):
    example.run_commands(**job)
    for clone in ("pointers", "pointers-once"):
        assert text_of(f"{clone}/logo.psd") == pointer_to(b"large\n")
    assert git("-C", "pointers", "config", "gitnet.lfs") == "false"
    assert "gitnet.lfs" not in git("-C", "pointers-once", "config", "--list")


@runs("docs/ci.md", "pull --lfs")
def test_pointers_are_filled_in_later(example, job):
    succeed("clone", "--no-lfs", job["URL"], "pointers")
    example.run_commands(**job)
    assert text_of("pointers/logo.psd") == "large\n"


@runs("docs/ci.md", "core.autocrlf")
def test_line_endings_are_set_for_one_command(example, job):
    example.run_commands(**job)
    assert text_of("crlf/README.md") == "# Sample\r\n"


@runs("docs/ci.md", "cache.git")
def test_a_cache_saves_the_download_and_is_not_needed_afterwards(example, job, server):
    example.run_commands(**job)
    assert sum(request.wants_objects for request in server.requests) == 1
    os.rename("cache.git", "gone.git")
    git("-C", "cached", "fsck")
    assert head_of("cached") == job["COMMIT"]


@runs("docs/ci.md", '"$URL" job')
def test_the_flags_for_ci_combine(example, job):
    example.run_commands(**job)
    assert (head_of("job"), commits_in("job")) == (job["COMMIT"], 1)
    assert (text_of("job/vendor/lib/lib.py"), text_of("job/logo.psd")) == ("pinned\n", "large\n")
    assert not Path("job/src").exists()


@runs("docs/mirroring.md", "--exclude")
def test_a_list_is_mirrored_without_its_pull_requests(example, mirrors, app):
    example.run_in_shell()
    for mirror in mirrors:
        assert git("-C", mirror, "show-ref") == app.git("show-ref", "--heads", "--tags")


@runs("docs/mirroring.md", "GITNET_TO_TOKEN")
def test_a_list_is_mirrored_to_a_second_host(example, mirrors, app, server):
    targets = new_targets(server)
    example.replace("example.com/team/", "example.com/copies/")
    example.run_in_shell()
    assert [target.resolve("main") for target in targets] == [app.resolve("main")] * 2


def new_targets(server):
    paths = (server.root / "copies" / name for name in ("app.git", "site.git"))
    return [accept_pushes(Upstream.create(path)) for path in paths]


@pytest.mark.parametrize("host", ["github", "gitlab"])
def test_the_jobs_for_a_second_host(host, mirrors, app, server):
    targets, jobs = (
        new_targets(server),
        yaml.safe_load(text_of(TOP / f"examples/{host}-mirror-to.yml")),
    )
    if host == "github":
        lines = [step.get("run", "") for step in jobs["jobs"]["mirror"]["steps"]]
    else:
        lines = jobs["mirror-to"]["script"]
    script = "\n".join(lines).replace("https://backup.example.com/team", f"{server.url}/copies")
    commands(runnable(script))
    assert [target.resolve("main") for target in targets] == [app.resolve("main")] * 2


@runs("docs/mirroring.md", "gh repo list")
def test_a_listing_is_piped_into_a_mirror(example, app, server):
    """The hosts' tools are stand-ins, so only the rest of each line is tested."""
    tools = f"gh() {{ echo {server.url_of(app)}; }}; glab() {{ gh; }}; jq() {{ cat; }}\n"
    assert [row.split()[0] for row in shell(tools + example.read()).splitlines()] == [
        "cloned",
        "unchanged",
    ]


@runs("docs/snapshots.md", "gitnet cat")
def test_a_file_is_printed_and_a_tag_exported(example, app):
    assert example.run_in_shell() == "# Sample\n"
    assert "README.md" in shell("tar -tzf app-1.0.tar.gz").split()


@runs("docs/snapshots.md", "commit_changes")
def test_a_file_is_read_and_changed(example, app):
    accept_pushes(app)
    assert example.run_in_python().strip() == app.resolve("main")
    assert app.git("show", "main:README.md") == "# Sample\nMore."


@runs("docs/security.md", "safe_client")
async def test_the_safe_client_is_the_examples_own(example, url):
    exec(text := example.read(), names := {})
    assert text[text.index("def ") :] in (TOP / "examples/webhook_service.py").read_text()
    async with names["safe_client"](None) as client:
        with pytest.raises(PolicyViolation):
            await client.ls_remote(url)


@runs("docs/ssh.md", "SshOptions")
async def test_a_clone_with_a_key_in_memory(example, app, tmp_path):
    exec(example.read(), names := {})
    with SshServer(tmp_path) as sshd:
        keys = sshd.options.private_key, sshd.options.known_hosts
        await names["clone_with_key"](sshd.url_of(app.path), *keys)
    assert head_of("app") == app.resolve("main")


@runs("docs/pushing.md", "-u origin")
def test_a_branch_is_pushed_and_then_forced(example, app, server):
    git("clone", "-q", "-b", "topic", server.url_of(accept_pushes(app)), ".")
    tip = commit(Path())
    example.run_commands()
    assert app.resolve("topic") == app.resolve("main") == tip


@runs("docs/mirroring.md", "# A URL")
def test_a_list_may_name_a_destination(example, mirrors, app):
    Path("list.txt").write_text(example.read())
    succeed("mirror", "--from", "list.txt", "--into", "mirrors")
    assert [head_of(mirror) for mirror in mirrors] == [app.resolve("main")] * 2


@runs("docs/mirroring.md", "refs/gitnet/replaced")
def test_a_tip_that_upstream_lost_is_listed(example, mirrors, app):
    command = ("mirror", "--from", "repos.txt", "--into", "mirrors", "--keep-replaced")
    succeed(*command)
    lost = app.resolve("main")
    app.commit({"README.md": "rewritten\n"}, parent="v0.1")
    succeed(*command)
    example.replace("mirrors/example.com/team/app.git", mirrors[0])
    assert example.run_in_shell() == f"{lost} commit\trefs/gitnet/replaced/heads/main/{lost}\n"


@runs("docs/mirroring.md", "gitnet.mirror")
def test_a_program_hears_of_each_mirror(example, app, server):
    cloned, failed = example.run_in_python().splitlines()
    assert cloned.split() == ["cloned", server.url_of(app)]
    assert failed.startswith(f"failed {server.url}/team/site.git ")


def test_the_shards_of_the_github_workflow_mirror_the_whole_list(mirrors, app, server):
    server.use(quirks.require_login("x-access-token", TOKEN))
    workflow = yaml.safe_load(text_of(TOP / "examples/github-mirror.yml"))["jobs"]["mirror"]
    for shard in workflow["strategy"]["matrix"]["shard"]:
        context = {"matrix.shard": str(shard), "secrets.MIRROR_TOKEN": TOKEN}
        for step in workflow["steps"]:
            if script := runnable(step.get("run", "")):
                variables = {name: expand(value, context) for name, value in step["env"].items()}
                commands(expand(script, context), **variables)
    assert [head_of(mirror) for mirror in mirrors] == [app.resolve("main")] * 2
    assert {step["with"]["path"] for step in workflow["steps"] if "with" in step} == {"mirrors"}


def expand(text, context):
    return re.sub(r"\$\{\{ (\S+) \}\}", lambda expression: context[expression[1]], text)


def test_the_shards_of_the_gitlab_job_mirror_the_whole_list(mirrors, app, server):
    server.use(quirks.require_login("x-access-token", TOKEN))
    definition = yaml.safe_load(text_of(TOP / "examples/gitlab-mirror.yml"))["mirror"]
    total, script = definition["parallel"], "\n".join(definition["script"])
    for index in range(1, total + 1):
        commands(script, CI_NODE_INDEX=str(index), CI_NODE_TOTAL=str(total), GITNET_TOKEN=TOKEN)
    assert [head_of(mirror) for mirror in mirrors] == [app.resolve("main")] * 2
    assert definition["cache"]["paths"] == ["mirrors"]


@runs("docs/mirroring.md", "--scheduler")
def test_a_cluster_mirrors_the_list(example, mirrors, app, tmp_path):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    ) as cluster:
        example.replace("tcp://scheduler:8786", cluster.scheduler_address)
        example.replace("/shared/mirrors", Path("mirrors").absolute())
        example.run_in_shell()
        assert cluster.workers[0].state.executed_count == 2
    assert [head_of(mirror) for mirror in mirrors] == [app.resolve("main")] * 2
