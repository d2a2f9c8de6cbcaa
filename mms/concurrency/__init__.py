"""Mutexes and threads within one process. Nothing here knows of RDF or of repos."""
