"""Where Oxigraph departs from the standard, and what it is given instead."""

from mms.store.oxigraph.corrections.engine import Oxigraph

__all__ = ["Oxigraph"]
