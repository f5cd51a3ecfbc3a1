"""Writes the config and the refs of a new clone."""

from contextlib import closing

from gitnet.errors import CorruptData, RepositoryNotFound, Unsupported
from gitnet.objects.refnames import HEADS, REMOTES
from gitnet.objects.tree import DIRECTORY, GITLINK
from gitnet.operations.clone.options import CloneOptions
from gitnet.operations.clone.refs import CloneRefs
from gitnet.operations.clone.spec import CloneSpec
from gitnet.progress import Warn
from gitnet.remote.session import Session
from gitnet.repository.hooks import warn_of_hooks
from gitnet.sanitize import without_credentials
from gitnet.store.creation import apply_initial_config
from gitnet.store.discovery import open_git_dir
from gitnet.store.git_dir import GitDir
from gitnet.store.ref_writer import RefChange
from gitnet.store.reference_repos import add_alternates, check_reference_repo
from gitnet.store.refs import SYMBOLIC
from gitnet.store.trees import entry_at
from gitnet.worktree.sparse import cone_directory, write_cone


def apply_options(git_dir: GitDir, options: CloneOptions, warn: Warn) -> None:
    """Apply `-c` and `--reference`, which both bear on the download."""
    if options.settings:
        apply_initial_config(git_dir, options.settings)
    directories = []
    for path, required in options.references:
        try:
            with closing(open_git_dir(path, git_dir.setup, git_dir.limits)) as reference:
                check_reference_repo(reference, git_dir)
                directories.append(reference.objects.directory)
        except (RepositoryNotFound, Unsupported) as error:
            if required:
                raise
            warn(f"going on without a reference: {error}")
    if options.references:
        add_alternates(git_dir, directories)


def write_config(session: Session, git_dir: GitDir, spec: CloneSpec, refs: CloneRefs) -> None:
    """Write the remote, the branch's upstream, and what later commands must know of the options."""
    options, settings = spec.options, []
    if options.filter:
        git_dir.set_config([("core.repositoryformatversion", "1")])
    if options.recurse_submodules:
        settings.append(("submodule.active", "."))
        if git_dir.config.get_bool("submodule.stickyRecursiveClone"):
            settings.append(("submodule.recurse", "true"))
    git_dir.set_config([*settings, *refs.settings(_url_to_save(session, spec))], add=True)
    if options.lfs is False:
        git_dir.set_config([("gitnet.lfs", "false")])
    if options.is_sparse:
        write_cone(git_dir, options.cone)


def write_refs(
    git_dir: GitDir, spec: CloneSpec, refs: CloneRefs, connected: set[str], warn: Warn
) -> str | None:
    """Write all refs but HEAD. Returns the commit that HEAD is to be on."""
    writer, message = git_dir.ref_writer, spec.reflog_message
    write_initial_refs(git_dir, refs)
    tags = (tag for tag in refs.tags_to_follow if tag.id in connected)
    writer.apply(*(RefChange(tag.name, tag.id, message=message) for tag in tags))
    if refs.remote_head:
        name = f"{REMOTES}{refs.remote}/HEAD"
        writer.apply(RefChange(name, SYMBOLIC + refs.remote_head, message=message), follow=False)
    commit = git_dir.stored_history().commit_of(refs.start.id) if refs.start else None
    if refs.start and commit is None:
        raise CorruptData(f"'{refs.start.name}' does not lead to a commit")
    if commit and refs.branch and git_dir.work_tree:
        writer.apply(RefChange(refs.branch, commit, message=message))
    commit = spec.detach_at or commit
    if refs.is_empty and not spec.options.revision:
        warn("you have cloned an empty repository")
    elif commit is None and not spec.options.is_bare:
        warn("the server's HEAD names no branch, so nothing is checked out")
    if spec.after_download:
        spec.after_download(commit)
    return commit


def write_initial_refs(git_dir: GitDir, refs: CloneRefs) -> None:
    """Write the server's branches and tags, all into one file."""
    history = git_dir.stored_history()
    ids = {name: ref.id for name, ref in refs.mapped.items()}
    types = history.objects.types_of(dict.fromkeys(ids.values()))
    for ref in refs.mapped.values():
        if ref.name.startswith(HEADS) and types[ref.id] != "commit":
            raise CorruptData(f"the server's branch '{ref.name}' does not point at a commit")
    # A killed run may have left refs that the server no longer has.
    if refs.wants or git_dir.refs.raw_all():
        peeled = {name: history.peel(oid)[0] for name, oid in ids.items() if types[oid] == "tag"}
        git_dir.ref_writer.write_initial(ids, peeled)


def write_head(git_dir: GitDir, spec: CloneSpec, refs: CloneRefs, commit: str | None) -> None:
    head = SYMBOLIC + refs.branch if refs.branch and not spec.detach_at else commit
    git_dir.ref_writer.apply(RefChange("HEAD", head, message=spec.reflog_message))


def warn_after_checkout(git_dir: GitDir, options: CloneOptions, commit: str, warn: Warn) -> None:
    """Warn of sparse paths that select nothing, and of hooks that git would have run."""
    for path in options.cone:
        entry = entry_at(git_dir.objects, git_dir.history()[commit].tree, cone_directory(path))
        if entry is None or entry.mode not in (DIRECTORY, GITLINK):
            warn(f"the sparse path '{path}' is no directory in this commit")
    warn_of_hooks(git_dir, "clone")


def _url_to_save(session: Session, spec: CloneSpec) -> str:
    if spec.url.startswith("/"):
        return spec.url
    url = spec.url.strip(" ")
    if spec.options.persist_credentials or not session.context.holds_secret(url):
        return url
    if spec.options.warn_of_unsaved_credentials:
        session.reporter.warn(
            "the credentials in the URL are not saved; clone --persist-credentials would keep them"
        )
    return without_credentials(url)  # The user name goes too: some hosts take it as the token.
