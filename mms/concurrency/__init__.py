"""Mutexes, threads, child processes, and ways to stop work. Nothing here knows of RDF or of repos."""
