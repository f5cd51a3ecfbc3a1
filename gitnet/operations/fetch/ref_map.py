"""Decides which of a server's refs a fetch takes, and where each goes. These are git's rules."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

from gitnet.config.refspec import Refspec, is_excluded, prefixes_of
from gitnet.config.remotes import RemoteConfig
from gitnet.config.values import Config
from gitnet.errors import NotFound, UsageError
from gitnet.objects.refnames import TAGS, expansions, is_under_refs
from gitnet.operations.fetch.options import FetchOptions
from gitnet.protocol.advertisement import RemoteRef
from gitnet.store.refs import SYMBOLIC

_ALL_TAGS = Refspec(TAGS + "*", TAGS + "*")


class Wanted(NamedTuple):
    """A ref of the server that is to be fetched, and the local ref to store it in, if any."""

    ref: RemoteRef
    local: str | None
    force: bool = False
    # Its part in FETCH_HEAD.
    role: Literal["merge", "not-for-merge", "unlisted"] = "not-for-merge"


class RefMap:
    """The refspecs of one fetch: those `given` by the caller, or else those of the remote."""

    def __init__(
        self,
        remote: RemoteConfig,
        given: Sequence[Refspec],
        options: FetchOptions,
        config: Config,
        branch: str | None,
    ) -> None:
        def setting(name: str, flag: bool | None) -> bool:
            default = config.get_bool(f"fetch.{name}")
            if flag is None and remote.name:
                return config.get_bool(f"remote.{remote.name}.{name}", default)
            return default if flag is None else flag

        self.prune = setting("prune", options.prune)
        self._all_for_merge = bool(given)
        self._configured = remote.refspecs
        self._specs = list(given or remote.refspecs)
        # A refspec on the command line turns tag pruning off, even with --prune-tags.
        if not given and setting("pruneTags", options.prune_tags):
            self._specs.append(_ALL_TAGS)
            self._all_for_merge = remote.name is None
        self.follow_head = "never"
        if remote.name and remote.refspecs and not given:
            own = config.get(f"remote.{remote.name}.followRemoteHEAD")
            self.follow_head = own or config.get("fetch.followRemoteHEAD") or "never"
        upstream = config.get(f"branch.{branch}.remote")  # A name, a URL or ".".
        tracks = branch and not given and upstream == (remote.name or remote.url)
        self._merge = config.get_all(f"branch.{branch}.merge") if tracks else []
        self._branch_merges = bool(branch) and f"branch.{branch}.merge" in config
        tag_option = config.get(f"remote.{remote.name}.tagOpt") if remote.name else None
        if options.no_tags or options.tags is not None:
            tag_option = "--tags" if options.tags and not options.no_tags else "--no-tags"
        self._all_tags = tag_option == "--tags"
        self._follows_tags = tag_option is None and any(spec.destination for spec in self._specs)

    def prefixes(self) -> list[str]:
        """The prefixes of the refs that the server is asked to list."""
        specs = [*self._specs, *map(Refspec, self._merge)] or [Refspec("HEAD")]
        if self._all_tags or self._follows_tags:
            specs.append(_ALL_TAGS)
        if self.follow_head != "never":
            specs.append(Refspec("HEAD"))
        return prefixes_of(specs)

    def wanted(self, refs: Mapping[str, RemoteRef]) -> list[Wanted]:
        """The refs that the refspecs match."""
        found = [entry for spec in self._specs for entry in _matches(spec, refs)]
        tracking: list[Wanted] = []
        if self._all_for_merge:
            found = [entry._replace(role="merge") for entry in found]
            # Whatever is fetched by name also updates its remote-tracking ref.
            fetched = {entry.ref.name: entry.ref for entry in found}
            for spec in self._configured:
                matches = _matches(spec, fetched, required=False)
                tracking += (entry._replace(role="unlisted") for entry in matches)
        elif not self._specs and not self._merge:
            found = [entry._replace(role="merge") for entry in _matches(Refspec("HEAD"), refs)]
        else:
            self._mark_for_merge(found, refs)
        if self._all_tags:
            found += _matches(_ALL_TAGS, refs)
        return _without_repeats(entry for entry in found + tracking if self._allows(entry.ref))

    def matched_ids(self, refs: Mapping[str, RemoteRef]) -> set[str]:
        """The ids of all matches, excluded or not: git follows tags before it excludes refs."""
        return {entry.ref.id for spec in self._specs for entry in _matches(spec, refs)}

    def tags_to_follow(self, refs: Iterable[RemoteRef], taken: Container[str]) -> list[RemoteRef]:
        """The tags that should come along if what they point at does."""
        tags = (ref for ref in refs if self._follows_tags and ref.name.startswith(TAGS))
        return [tag for tag in tags if tag.name not in taken and self._allows(tag)]

    def stale(self, refs: Container[str], local: Mapping[str, str]) -> list[str]:
        """The local refs to prune: those whose every source is gone."""
        if not self.prune:
            return []
        stale = []
        for name, value in local.items():
            sources = [source for spec in self._specs if (source := spec.to_remote(name))]
            spared = any(
                is_excluded(source, self._specs) or any(map(refs.__contains__, expansions(source)))
                for source in sources
            )
            if sources and not spared and not value.startswith(SYMBOLIC):
                stale.append(name)
        return sorted(stale)

    def _allows(self, ref: RemoteRef) -> bool:
        return not is_excluded(ref.name, self._specs)

    def _mark_for_merge(self, found: list[Wanted], refs: Mapping[str, RemoteRef]) -> None:
        if found and not self._branch_merges and not self._specs[0].is_glob:
            found[0] = found[0]._replace(role="merge")
        for name in self._merge:
            for match in _matches(Refspec(name), refs, required=False):
                place = next((n for n, entry in enumerate(found) if entry.ref is match.ref), None)
                if place is None:
                    found.append(match._replace(role="merge"))
                else:
                    found[place] = found[place]._replace(role="merge")


def _matches(
    spec: Refspec, refs: Mapping[str, RemoteRef], *, required: bool = True
) -> Iterator[Wanted]:
    if spec.negative:
        return
    if spec.is_glob:
        for ref in refs.values():
            if (local := spec.to_local(ref.name)) and is_under_refs(local):
                yield Wanted(ref, local, spec.force)
        return
    found = next((refs[name] for name in expansions(spec.source) if name in refs), None)
    if spec.is_id:
        found = RemoteRef(spec.source, spec.source.lower())
    if found:
        yield Wanted(found, spec.local_pattern or None, spec.force)
    elif required:
        raise NotFound(f"the server has no ref '{spec.source}'")


def _without_repeats(wanted: Iterable[Wanted]) -> list[Wanted]:
    kept: list[Wanted] = []
    by_local: dict[str, Wanted] = {}
    for entry in wanted:
        first = by_local.setdefault(entry.local, entry) if entry.local else entry
        if first is entry:
            kept.append(entry)
        elif first.ref.name != entry.ref.name and entry.role != "unlisted":
            raise UsageError(
                f"both {first.ref.name} and {entry.ref.name} would go to {entry.local}"
            )
    return kept
