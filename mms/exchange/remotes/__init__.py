"""Push, pull and clone. This process carries the packs, so no service ever opens a path or a URL."""

from mms.exchange.remotes.addresses import open_remote
from mms.exchange.remotes.push_and_pull import Transfer, clone, pull, push

__all__ = ["Transfer", "clone", "open_remote", "pull", "push"]
