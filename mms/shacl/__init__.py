"""SHACL validation that costs what changed: find the nodes that a change can affect, and check only those."""

from mms.shacl.shapes import Shapes
from mms.shacl.validators import Validators

__all__ = ["Shapes", "Validators"]
