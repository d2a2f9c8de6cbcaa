"""Moving in from a dump of a Flexo MMS 0.3 store."""

from mms.exchange.flexo_import.cluster import import_cluster
from mms.exchange.flexo_import.dump import open_dump
from mms.exchange.flexo_import.report import Report

__all__ = ["Report", "import_cluster", "open_dump"]
