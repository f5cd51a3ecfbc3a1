"""Ways to put hostile input before gitnet."""

from collections.abc import Mapping

from tests.hostile.victim import OURS, Victim
from tests.support.compare import working_files
from tests.support.git import File, git, gitlink
from tests.support.packs import Object, PackBuilder, blob, commit, serve_pack, tree
from tests.support.server import GitServer

FILE = blob(b"content\n")
ROOT = tree({"file": FILE})
TIP = commit(ROOT)
PACK = PackBuilder().add(TIP, ROOT, FILE).build()

RECURSE = "--recurse-submodules"
WRITERS = ["clone", "pull", "checkout"]


def offer(server: GitServer, pack: bytes, tip: Object, others: Mapping[str, Object] = {}) -> None:
    """Serve this, in place of whatever was served before."""
    server.middleware[:] = [serve_pack(pack, {"refs/heads/main": tip, **others})]


def assert_tree_is_refused(
    victim: Victim, server: GitServer, writer: str, objects: list[Object], saying: str | list[str]
) -> None:
    """The first of `objects` is the tree. For a pull or a checkout, it follows a harmless one."""
    offer(server, PACK, TIP)
    if writer != "clone":
        victim.succeeds("clone", server.url, OURS)
    tip = commit(objects[0], TIP)
    offer(server, PackBuilder().add(*dict.fromkeys([tip, *objects, TIP, ROOT, FILE])).build(), tip)
    if writer == "clone":
        victim.is_refused("clone", server.url, OURS, saying=saying)
    else:
        assert_move_is_refused(victim, writer, saying)


def move(victim: Victim, writer: str) -> list[str]:
    """The command that brings the files of `OURS` to the server's tip."""
    if writer == "pull":
        return ["-C", str(OURS), "pull"]
    victim.succeeds("-C", OURS, "fetch")
    return ["-C", str(OURS), *writer.split(), "origin/main"]


def assert_move_is_refused(victim: Victim, writer: str, saying: str | list[str]) -> None:
    def state() -> tuple[object, ...]:
        index = (OURS / ".git/index").read_bytes()
        return working_files(OURS), index, git("rev-parse", "HEAD", cwd=OURS)

    before = state()
    victim.is_refused(*move(victim, writer), saying=saying)
    assert state() == before


def submodule(at: str, name: str = "lib", **settings: str) -> dict[str, str | File]:
    """The files that pin a submodule to the commit `at`. Values are quoted, so any text goes."""
    settings = {"path": "lib", "url": "../lib.git"} | settings
    lines = [f"[submodule {_quoted(name)}]", *(f"{k} = {_quoted(v)}" for k, v in settings.items())]
    return {".gitmodules": "\n".join([*lines, ""]), settings["path"]: gitlink(at)}


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace("\n", "\\n") + '"'
