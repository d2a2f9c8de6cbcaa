"""BM25 indexes over the literals of a model. They are caches, which the log can always rebuild."""

from mms.search.config import SearchConfig
from mms.search.index import Hit, TextIndex
from mms.search.indexes import Indexes

__all__ = ["Hit", "Indexes", "SearchConfig", "TextIndex"]
