"""One record for each branch and each graph source, with watermarks that tell a client what has changed."""

from mms.nameservice.backends.interface import Backend
from mms.nameservice.records import Address, Concern, Entry
from mms.nameservice.rules import Nameservice, Pushed

__all__ = ["Address", "Backend", "Concern", "Entry", "Nameservice", "Pushed"]
