"""Three-way merge of RDF graphs, by meaning. It knows nothing of commits or stores."""

from mms.merge.conflicts import Choice, Conflict
from mms.merge.resolutions import Resolutions
from mms.merge.three_way import ThreeWay

__all__ = ["Choice", "Conflict", "Resolutions", "ThreeWay"]
