"""Moving in from a dump of a Flexo MMS 0.3 store."""

from mms.flexo.cluster import import_cluster
from mms.flexo.dump import open_dump
from mms.flexo.report import Report

__all__ = ["Report", "import_cluster", "open_dump"]
