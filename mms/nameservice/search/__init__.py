"""BM25 indexes over the literals of a model. They are caches, which the log can always rebuild."""
