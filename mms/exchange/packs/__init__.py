"""Packs, which carry commits from one store to another: their format, and a service's two ends."""

from mms.exchange.packs.pack_format import Header, Packed, read_pack, write_pack

__all__ = ["Header", "Packed", "read_pack", "write_pack"]
