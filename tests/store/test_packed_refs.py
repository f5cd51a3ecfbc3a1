"""A repack packs refs as git does."""

from pathlib import Path

import pytest

from tests.support.stores import loose_refs, repack


@pytest.mark.parametrize("start", ["loose", "packed", "unpeeled"])
def test_packed_refs_are_what_git_writes(sample, start):
    if start != "loose":
        sample.git("pack-refs", "--all")
    if start == "unpeeled":
        lines = (sample.path / "packed-refs").read_text().splitlines(keepends=True)
        (sample.path / "packed-refs").write_text("".join(x for x in lines if x[0] not in "#^"))
    sample.tag("v1.0", "topic")
    sample.tag("latest", message="Annotated now")
    sample.tag("nested", "v2.0", message="A tag of a tag")
    sample.tag("tree", "main^{tree}", message="A tag of a tree")
    for name in ("heads/a/b", "heads/a.b", "heads/é", "bisect/bad"):
        sample.set_ref(f"refs/{name}", "main")
    sample.git("symbolic-ref", "refs/remotes/origin/HEAD", "refs/heads/main")
    (sample.path / "refs/heads/broken").write_text("1" * 40 + "\n")
    twin = sample.copy(Path("twin.git"))
    twin.git("pack-refs", "--all")
    repack(sample)
    assert (sample.path / "packed-refs").read_bytes() == (twin.path / "packed-refs").read_bytes()
    assert loose_refs(sample) == loose_refs(twin)


def test_a_ref_that_another_process_has_locked_stays_loose(repo):
    repo.commit({"file": "text"})
    repo.branch("other")
    (repo.path / "refs/heads/main.lock").touch()
    repack(repo)
    assert loose_refs(repo) == {"refs/heads/main", "refs/heads/main.lock"}
