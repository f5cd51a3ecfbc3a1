"""The table of commands."""

from importlib import import_module
from types import ModuleType

# Each command is a module of `cli.commands`, imported only when it is called for.
COMMANDS = {
    "over the network": {
        "clone": "copy a repository into a new directory",
        "fetch": "download new commits and update the remote-tracking refs",
        "pull": "fetch, and fast-forward, merge or rebase the branch",
        "push": "send commits to a remote, and update its refs",
        "mirror": "keep bare mirrors of many repositories in sync",
        "checkout": "switch to a branch or commit",
        "merge": "merge a commit into the branch, unless there is a conflict",
        "cat": "print one file of a remote repository",
        "export": "write the files of one revision to a directory or a tar file",
        "ls-remote": "list the refs of a remote repository",
    },
    "everyday": {
        "init": "make an empty repository",
        "add": "stage files for the next commit",
        "commit": "record what is staged",
        "status": "show what has changed",
        "diff": "show changes as a patch",
        "show": "show a commit with its patch, or another object",
        "log": "show the history",
        "branch": "list, create or delete branches",
        "tag": "list, create or delete tags",
        "remote": "list, add or remove remotes, or change their URLs",
        "config": "read or set a config value",
        "repack": "merge small packs and loose objects, and pack the refs",
        "completion": "print a script that completes commands and flags in a shell",
    },
    "plumbing": {
        "cat-file": "show an object, its type or its size",
        "checkout-index": "write files from the index",
        "commit-tree": "write a commit",
        "diff-tree": "compare two trees",
        "fsck": "check all objects and their links",
        "hash-object": "compute an object's id, and perhaps store it",
        "index-pack": "write the idx of a pack",
        "ls-files": "list the index",
        "ls-tree": "list a tree",
        "merge-base": "find the best common ancestors",
        "merge-file": "merge the changes between two files into a third",
        "merge-index": "run a program on each conflict",
        "merge-one-file": "merge one unmerged path, for merge-index",
        "merge-tree": "merge two commits, without the index or the files",
        "mktag": "check and write a tag",
        "read-tree": "fill the index from a tree, or from a merge of trees",
        "rev-parse": "turn revisions into ids",
        "show-ref": "list refs",
        "unpack-objects": "store a pack as loose objects",
        "update-index": "change entries of the index",
        "update-ref": "set or delete a ref",
        "verify-commit": "check the signatures of commits",
        "verify-tag": "check the signatures of tags",
        "write-tree": "write the index as a tree",
    },
}

SUMMARIES = {name: summary for group in COMMANDS.values() for name, summary in group.items()}


def load_command(name: str) -> ModuleType:
    """Import the module of a command, which has `add_arguments` and `run`."""
    return import_module(f"gitnet.cli.commands.{name.replace('-', '_')}")
