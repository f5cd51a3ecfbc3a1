"""index-pack and unpack-objects store what git stores."""

import shutil
from pathlib import Path

import pytest

from tests.support import snapshots
from tests.support.cli import gitnet
from tests.support.compare import working_files
from tests.support.git import Upstream, run_git
from tests.support.pair import Pair
from tests.support.plumbing import LONG_TEXT, clean

pytestmark = pytest.mark.engine


def without_objects(root: Path) -> None:
    shutil.rmtree(root / ".git/objects/pack")


def pack_of(project: Path, revisions: str, *flags: str) -> bytes:
    words = (
        "pack-objects",
        "--revs",
        "--stdout",
        "--delta-base-offset",
        "--no-use-bitmap-index",
        *flags,
    )
    done = run_git(*words, cwd=project, stdin=revisions.encode())
    assert done.returncode == 0, done.stderr
    return done.stdout


PACK_FAULTS = {
    "whole": lambda pack: pack,
    "cut short": lambda pack: pack[:-30],
    "wrong checksum": lambda pack: pack[:-20] + bytes(20),
    "no pack": lambda pack: b"This is not a pack at all.",
}


@pytest.mark.parametrize("fault", PACK_FAULTS)
@pytest.mark.parametrize("line", ["index-pack p.pack", "index-pack -o p.idx p.pack"])
def test_index_pack_writes_gits_idx(project: Path, line: str, fault: str) -> None:
    ours, gits = Path("ours"), Path("gits")
    for root in (ours, gits):
        root.mkdir()
        (root / "p.pack").write_bytes(PACK_FAULTS[fault](pack_of(project, "main\nv1\n")))
    code = Pair(ours, gits).assert_same_output(line, fails=fault != "whole")
    assert code == (0 if fault == "whole" else 128)
    (gits / "p.rev").unlink(missing_ok=True)
    assert working_files(ours) == working_files(gits)


@pytest.mark.parametrize("fault", PACK_FAULTS)
@pytest.mark.parametrize(
    "line", ["index-pack --stdin", "unpack-objects", "-C sub unpack-objects -q"]
)
def test_a_pack_on_stdin_is_stored_whole_or_not_at_all(
    project: Path, line: str, fault: str
) -> None:
    pair = Pair.copy(project, without_objects)
    before = snapshots.stored(pair.ours)
    pack = PACK_FAULTS[fault](pack_of(project, "main\nv1\n"))
    pair.assert_same_output(line, pack, fails=fault != "whole")
    assert snapshots.stored(pair.ours) == (
        snapshots.stored(pair.gits) if fault == "whole" else before
    )


@pytest.mark.parametrize(
    ("code", "line"),
    [(0, "unpack-objects"), (0, "index-pack --stdin --fix-thin"), (128, "index-pack --stdin")],
)
def test_a_thin_pack_is_completed_where_git_completes_it(
    project: Path, code: int, line: str
) -> None:
    source = Upstream(project / ".git").copy(Path("source").absolute())
    commit = source.commit({"long": LONG_TEXT + "more\nand more\n"})
    thin = pack_of(source.path, "main\n^main~1\n", "--thin")
    pair = Pair.copy(project, clean)
    # The name of a completed pack depends on how its bases were compressed.
    assert gitnet("-C", pair.ours, *line.split(), stdin=thin).code == code
    assert run_git(*line.split(), cwd=pair.gits, stdin=thin).returncode == code
    shown = [run_git("show", f"{commit}:long", cwd=root).stdout for root in (pair.ours, pair.gits)]
    expected = (LONG_TEXT + "more\nand more\n").encode() if code == 0 else b""
    assert shown == [expected, expected]


def test_unpack_objects_skips_what_is_packed_already(sample):
    sample.git("repack", "-adq")
    pack = next(sample.path.glob("objects/pack/*.pack")).read_bytes()
    before = set(sample.path.glob("objects/??/*"))
    assert gitnet("-C", sample.path, "unpack-objects", stdin=pack).code == 0
    assert set(sample.path.glob("objects/??/*")) == before
