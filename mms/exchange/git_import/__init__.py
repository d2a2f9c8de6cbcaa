"""A git repository's history as commits, branches and locks. This process reads it, and sends packs."""

from mms.exchange.git_import.importing import import_git
from mms.exchange.git_import.report import Listener, PassedOver, RefOutcome, Report

__all__ = ["Listener", "PassedOver", "RefOutcome", "Report", "import_git"]
