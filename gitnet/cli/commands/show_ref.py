"""`gitnet show-ref`: list refs."""

import argparse
import os

from gitnet.cli.local import current_git_dir
from gitnet.cli.output import write_lines
from gitnet.errors import NotFound
from gitnet.objects.refnames import HEADS, TAGS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "patterns", metavar="PATTERN", nargs="*", default=[], help="the last parts of a name"
    )
    parser.add_argument("--head", action="store_true", help="HEAD too")
    parser.add_argument("--heads", "--branches", action="store_true", help="only branches")
    parser.add_argument("--tags", action="store_true", help="only tags")
    parser.add_argument(
        "-d", "--dereference", action="store_true", help="what each tag points at too"
    )
    parser.add_argument("-s", "--hash", action="store_true", help="only the ids")
    parser.add_argument("--verify", action="store_true", help="require exactly these full names")
    parser.add_argument("-q", "--quiet", action="store_true", help="answer only with the exit code")


def run(args: argparse.Namespace) -> int:
    if args.verify and not args.patterns:
        raise NotFound("--verify needs the name of a ref")
    git_dir = current_git_dir(args)
    refs, history = git_dir.refs, git_dir.history()
    chosen = ((HEADS, args.heads), (TAGS, args.tags))
    prefixes = tuple(prefix for prefix, is_chosen in chosen if is_chosen) or ("",)
    endings = tuple(f"/{pattern}" for pattern in args.patterns) or ("",)
    names = [
        name for name in refs.all() if name.startswith(prefixes) and f"/{name}".endswith(endings)
    ]
    names.sort(key=os.fsencode)
    if args.verify:
        names = args.patterns
    elif args.head and refs.get("HEAD"):
        names.insert(0, "HEAD")
    for name in names:
        if (object_id := refs.get(name)) is None:
            if args.quiet:
                return 1
            raise NotFound(f"'{name}' is not a valid ref")
        lines = [object_id if args.hash else f"{object_id} {name}"]
        if args.dereference and (peeled := history.peel(object_id)[0]) != object_id:
            lines.append(f"{peeled} {name}^{{}}")
        if not args.quiet:
            write_lines(lines)
    return 0 if names else 1
