import pytest

from gitnet.errors import CorruptData
from gitnet.objects.ids import FORMATS
from gitnet.objects.links import commit_links, commit_time, tag_target
from gitnet.objects.refnames import is_storable, is_well_formed
from gitnet.objects.tree import parse_tree
from tests.support.git import git, run_git
from tests.support.packs import blob, commit, raw_tree, tag, tree

NAMES = [
    *("", "a", "a/b", "/a", "a/", "a//b", ".a", "a.", "a./b", "a/.b", "a..b", "a.b", "é"),
    *("a.lock", "a.lock/b", "a.locks", "@", "@/a", "a/@", "a@{b", "a@b{", "a/-b", "a\n"),
    *(f"a{character}b" for character in "\x01\x1f\x7f ~^:?*[]\\!\"#$%&'(+,;<=`|"),
]


def test_ref_names_are_judged_as_git_judges_them():
    by_git = [n for n in NAMES if not run_git("check-ref-format", "--allow-onelevel", n).returncode]
    assert list(filter(is_well_formed, NAMES)) == by_git


def test_other_files_of_the_git_directory_are_not_refs():
    names = ["HEAD", "ORIG_HEAD", "refs/a", "config", "hooks/a", "refs/../config", "HEAD\n"]
    assert list(filter(is_storable, names)) == names[:3]


@pytest.mark.parametrize("algorithm", FORMATS)
def test_a_tree_with_old_modes_reads_as_git_lists_it(algorithm):
    item, object_format = blob(b"", algorithm), FORMATS[algorithm]
    modes = ["100644", "100664", "100775", "100600", "040000", "40755", "120777", "160000", "644"]
    data = raw_tree(*((mode, f"a {mode}", item) for mode in modes)).data
    git("init", "--template=", f"--object-format={algorithm}")
    name = git("hash-object", "-w", "-t", "tree", "--literally", "--stdin", stdin=data)
    assert object_format.id_of("tree", data) == name
    listed = git("ls-tree", "--format=%(objectmode) %(objectname) %(path)", name).splitlines()
    entries = parse_tree(data, object_format.size)
    assert [f"{entry.mode:06o} {entry.id} {entry.name.decode()}" for entry in entries] == listed
    with pytest.raises(CorruptData):
        parse_tree(data[:-1], object_format.size)


def test_links_come_from_the_header_and_never_from_the_message():
    root = tree({})
    first, second = commit(root, message="1"), commit(root, message="2")
    merge = commit(root, first, second, message=f"parent {root.id}\ncommitter a <b> 5 +0000")
    assert commit_links(merge.data, 20) == (root.id, (first.id, second.id))
    assert commit_time(merge.data) == 1_700_000_000
    assert commit_time(merge.data.replace(b"committer", b"x", 1)) == 0
    assert tag_target(tag("v1", merge).data, 20) == (merge.id, "commit")


def test_a_malformed_parent_is_not_taken_for_no_parent():
    with pytest.raises(CorruptData):
        commit_links(b"tree " + b"1" * 40 + b"\nparent 123\n", 20)
