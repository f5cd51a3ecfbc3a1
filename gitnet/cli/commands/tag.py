"""`gitnet tag`: list, create, delete or verify tags."""

import argparse

from gitnet.cli.local import current_git_dir
from gitnet.cli.message_input import read_message
from gitnet.cli.output import say, write_lines
from gitnet.config.unsupported import check_settings
from gitnet.errors import NotFound, UsageError
from gitnet.repository.authoring import strip_message, without_comments
from gitnet.repository.tags import create_tag, delete_tag, find_tag, list_tags
from gitnet.store.git_dir import GitDir
from gitnet.store.revisions import resolve_revision

EXAMPLES = """\
examples:
  gitnet tag -l 'v2.*'
  gitnet tag -s -m 'Version 2.1' v2.1"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "gitnet tag [options] [NAME [REV]]"
    add = parser.add_argument
    add("names", metavar="NAME [REV]", nargs="*", default=[], help="create it; with none, list")
    mode = parser.add_mutually_exclusive_group().add_argument
    mode("-l", "--list", action="store_true", help="list the tags that match these patterns")
    mode("-d", "--delete", action="store_true", help="delete these tags")
    mode("-v", "--verify", action="store_true", help="check the signatures of these tags")
    add("-a", "--annotate", action="store_true", help="make a tag object, with a message")
    add("-s", "--sign", action="store_const", const=True, help="the same, and sign it")
    add("--no-sign", dest="sign", action="store_const", const=False, help="ignore tag.gpgSign")
    add("-u", "--local-user", metavar="KEY", help="sign with this key")
    source = parser.add_mutually_exclusive_group().add_argument
    source("-m", "--message", action="append", help="a paragraph of the message")
    source("-F", "--file", help="read the message from FILE, or with - from stdin")
    add("-f", "--force", action="store_true", help="replace a tag that exists")


def run(args: argparse.Namespace) -> int:
    git_dir = current_git_dir(args)
    if args.names and not (args.list or args.delete or args.verify):
        _create(git_dir, args)
        return 0
    if any((args.annotate, args.sign, args.local_user, args.message, args.file, args.force)):
        raise UsageError("-a, -s, -u, -m, -F and -f are for a new tag, which needs a name")
    if args.delete:
        return _delete(git_dir, args.names)
    if args.verify:
        from gitnet.cli.signature_report import report_signatures

        if not args.names:
            raise UsageError("name the tag to verify")
        return report_signatures(git_dir, "tag", args.names, verbose=True, resolve=find_tag)
    check_settings(git_dir.config, git_dir.setup, "tag-list")
    write_lines(list_tags(git_dir, args.names))
    return 0


def _create(git_dir: GitDir, args: argparse.Namespace) -> None:
    if len(args.names) > 2:
        raise UsageError("a new tag takes a name and at most one revision")
    name, revision = [*args.names, "HEAD"][:2]
    config, target = git_dir.config, resolve_revision(git_dir, revision)
    sign = config.get_bool("tag.gpgSign") if args.sign is None else args.sign
    sign = sign or args.local_user is not None
    message = None
    if args.message or args.file is not None:
        text = "\n\n".join(args.message) if args.message else read_message(args.file)
        message = strip_message(without_comments(config, text))
        sign = sign or (config.get_bool("tag.forceSignAnnotated") and not args.annotate)
    elif sign or args.annotate:
        raise UsageError("an annotated or signed tag needs a message; give it with -m or -F")
    old = create_tag(git_dir, name, target, message, sign=args.local_user or sign, force=args.force)
    if old:
        write_lines([f"Updated tag '{name}' (was {git_dir.objects.abbreviate(old)})"])


def _delete(git_dir: GitDir, names: list[str]) -> int:
    code = 0
    for name in dict.fromkeys(names):
        try:
            old = delete_tag(git_dir, name)
        except NotFound as error:
            say(f"error: {error}")
            code = 1
        else:
            write_lines([f"Deleted tag '{name}' (was {git_dir.objects.abbreviate(old)})"])
    return code
