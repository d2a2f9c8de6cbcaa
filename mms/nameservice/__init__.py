"""One record for each branch, with a watermark that tells a client whether anything has changed."""

from mms.nameservice.quadstore import Nameservice
from mms.nameservice.records import Address, Concern, Entry

__all__ = ["Address", "Concern", "Entry", "Nameservice"]
