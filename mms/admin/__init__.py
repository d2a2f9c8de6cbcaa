"""Looking after a service: descriptions, tags and artifacts, its state, and its background jobs."""
