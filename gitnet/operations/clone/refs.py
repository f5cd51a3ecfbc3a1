"""Decides, from a server's refs, which refs and config a clone gets. These are git's rules."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gitnet.config.refspec import Refspec, is_excluded, prefixes_of
from gitnet.config.remotes import upstream_settings
from gitnet.config.values import Config
from gitnet.errors import NotFound
from gitnet.objects.refnames import HEADS, REMOTES, TAGS, expansions, is_under_refs
from gitnet.operations.clone.options import CloneOptions
from gitnet.operations.remote_head import guess_head_branch
from gitnet.protocol.advertisement import RefListing, RemoteRef
from gitnet.store.creation import default_branch
from gitnet.store.git_dir import GitDir


def _configured_refspecs(options: CloneOptions, config: Config) -> list[Refspec]:
    """Those that `clone -c remote.origin.fetch=...`, or the user's config, adds."""
    texts = config.get_all(f"remote.{options.remote_name(config)}.fetch")
    return [Refspec.parse(text) for text in texts]


def prefixes_for(options: CloneOptions, config: Config) -> list[str]:
    """The prefixes of the refs that the server is asked to list."""
    if options.revision:
        return Refspec(options.revision).prefixes()
    if options.mirror:
        return ["HEAD", "refs/"]
    prefixes = ["HEAD", HEADS, *prefixes_of(_configured_refspecs(options, config))]
    if not options.no_tags or options.branch is not None:
        prefixes.append(TAGS)
    return prefixes


def tip_of_clone(git_dir: GitDir, options: CloneOptions) -> str | None:
    """What HEAD of a finished clone stands for: the tag that was asked for, or its commit."""
    head = git_dir.refs.get("HEAD")
    tag = git_dir.refs.get(TAGS + options.branch) if options.branch else None
    return tag if tag and git_dir.stored_history().commit_of(tag) == head else head


def _without_excluded(listing: RefListing, excluded: Sequence[Refspec]) -> RefListing:
    """If the default branch is excluded, HEAD still names it, but its commits are not fetched."""
    refs, unborn = [], listing.unborn_head
    for ref in listing.refs:
        if ref.name == "HEAD" and ref.target and is_excluded(ref.target, excluded):
            unborn = ref.target
        elif not is_excluded(ref.name, excluded):
            refs.append(ref)
    return replace(listing, refs=refs, unborn_head=unborn)


class CloneRefs:
    """The refs that a clone gets.

    `mapped` has the server's ref for each local name. HEAD starts at `start`, on `branch` if that
    is not None.
    """

    def __init__(self, listing: RefListing, options: CloneOptions, config: Config) -> None:
        if options.excluded:
            listing = _without_excluded(listing, options.excluded)
        self.is_empty = not listing.refs
        self._options = options
        self._refs = refs = {ref.name: ref for ref in listing.refs}
        self.remote = options.remote_name(config)
        self._configured = _configured_refspecs(options, config)
        if options.mirror:
            self._refspec = Refspec("refs/*", "refs/*", force=True)
        else:
            place = HEADS if options.is_bare else f"{REMOTES}{self.remote}/"
            self._refspec = Refspec(HEADS + "*", place + "*", force=True)
        self._default = None if options.revision else guess_head_branch(refs, config)
        self.mapped: dict[str, RemoteRef] = {}
        self.branch: str | None = None
        self.start: RemoteRef | None
        if options.revision:
            self.start = self._revision(options.revision)
            return
        # What HEAD comes from: a branch, a tag, the server's detached HEAD, or nothing.
        self.start = self._named(options.branch) if options.branch is not None else self._default
        self.start = self.start or refs.get("HEAD")
        self.mapped = self._map()
        if self.start is None:
            unborn = listing.unborn_head or ""
            usable = unborn.startswith(HEADS) and is_under_refs(unborn)
            self.branch = unborn if usable else HEADS + default_branch(config)
            self.start = None if options.is_single_branch else refs.get(self.branch)
        elif self.start.name.startswith(HEADS):
            self.branch = self.start.name

    @property
    def wants(self) -> list[str]:
        is_narrow = self._options.is_single_branch or self._options.revision
        head = None if is_narrow else self._refs.get("HEAD")
        return [ref.id for ref in (head, self.start, *self.mapped.values()) if ref]

    @property
    def tags_to_follow(self) -> list[RemoteRef]:
        if self._options.no_tags or self._options.revision or not self._options.is_single_branch:
            return []
        tags = (ref for ref in self._refs.values() if ref.name.startswith(TAGS))
        return [tag for tag in tags if tag.name not in self.mapped]

    @property
    def remote_head(self) -> str | None:
        """What `origin/HEAD` points at."""
        target = self._default and self._refspec.to_local(self._default.name)
        return target if target in self.mapped and not self._options.is_bare else None

    def settings(self, url: str) -> Iterator[tuple[str, str]]:
        options, section = self._options, f"remote.{self.remote}"
        yield f"{section}.url", url
        if options.no_tags:
            yield f"{section}.tagOpt", "--no-tags"
        if options.mirror or not (options.is_bare or options.is_single_branch or options.revision):
            yield f"{section}.fetch", str(self._refspec)
        elif not options.is_bare:
            for name, ref in self.mapped.items():
                yield f"{section}.fetch", str(Refspec(ref.name, name, force=True))
        if options.mirror:
            yield f"{section}.mirror", "true"
        if options.filter_spec:
            yield f"{section}.promisor", "true"
            yield f"{section}.partialclonefilter", options.filter_spec
        if self.branch and not options.is_bare:
            yield from upstream_settings(self.branch[len(HEADS) :], self.remote, self.branch)

    def _named(self, name: str) -> RemoteRef:
        if found := self._refs.get(HEADS + name) or self._refs.get(TAGS + name):
            return found
        is_other = name.startswith("refs/") or Refspec(name).is_id
        hint = "--revision takes an id or a full ref" if is_other else "ls-remote lists what it has"
        raise NotFound(f"the server has no branch or tag '{name}'").with_hint(hint)

    def _revision(self, revision: str) -> RemoteRef:
        if Refspec(revision).is_id:
            return RemoteRef(revision, revision.lower())
        for name in expansions(revision):
            if name in self._refs:
                return self._refs[name]
        raise NotFound(f"the server has no ref '{revision}', and it is not a full commit id")

    def _map(self) -> dict[str, RemoteRef]:
        if self._options.mirror and not (self._configured or self._options.is_single_branch):
            return {name: ref for name, ref in self._refs.items() if name.startswith("refs/")}
        mapped = {}
        for ref in [self.start] if self._options.is_single_branch else self._refs.values():
            if ref is None:
                continue
            for spec in self._configured:
                if (name := spec.to_local(ref.name)) and is_under_refs(name):
                    mapped[name] = ref
            if name := self._refspec.to_local(ref.name):
                mapped[name] = ref
            elif ref.name.startswith(TAGS) and (ref is self.start or not self._options.no_tags):
                mapped[ref.name] = ref
        return mapped
