"""The nested posts that replaying a thread's log gives."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from mms.errors import NotFound
from mms.model.threads import Entry


@dataclass
class Post:
    added: Entry
    parent: "Post | None"
    is_removed: bool = False
    signatures: dict[str, Entry] = field(default_factory=dict)
    replies: list["Post"] = field(default_factory=list)
    """Oldest first."""

    def lineage(self) -> Iterator["Post"]:
        post: Post | None = self
        while post:
            yield post
            post = post.parent


def replay(entries: Iterable[Entry]) -> dict[str, Post]:
    """The posts of whole threads, by index."""
    posts: dict[str, Post] = {}
    for entry in sorted(entries, key=lambda entry: int(entry.id)):
        if entry.action == "add":
            parent = posts.get(entry.index.rpartition("/")[0])
            posts[entry.index] = Post(entry, parent)
            if parent:
                parent.replies.append(posts[entry.index])
        elif post := posts.get(entry.index):
            post.is_removed |= entry.action == "remove"
            post.signatures.pop(entry.key_id or "", None)
            if entry.action == "sign":
                post.signatures[entry.key_id or ""] = entry
    return posts


def post_in(posts: dict[str, Post], index: str) -> Post:
    if post := posts.get(index):
        return post
    raise NotFound(f"there is no post {index[:300]!r}", hint="The repo's threads list their posts.")
