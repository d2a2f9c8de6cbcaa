"""A model as sorted text files that git can merge. The layout is that of GraphlessDB's file storage."""

from mms.exchange.working_copies.checkout_and_commit import checkout, commit, status
from mms.exchange.working_copies.tidying import tidy

__all__ = ["checkout", "commit", "status", "tidy"]
