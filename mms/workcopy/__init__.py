"""A model as sorted text files that git can merge. The layout is that of GraphlessDB's file storage."""

from mms.workcopy.exchange import checkout, commit, status
from mms.workcopy.tidying import tidy

__all__ = ["checkout", "commit", "status", "tidy"]
