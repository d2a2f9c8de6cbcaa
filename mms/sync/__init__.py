"""Push, pull and clone. This process carries the packs, so no service ever opens a path or a URL."""

from mms.sync.addresses import open_remote
from mms.sync.transfers import Transfer, clone, pull, push

__all__ = ["Transfer", "clone", "open_remote", "pull", "push"]
