"""Packs, which carry commits from one store to another, and the container that backups share."""

from mms.exchange.packs.pack_format import Header, Packed, read_pack, write_pack

__all__ = ["Header", "Packed", "read_pack", "write_pack"]
