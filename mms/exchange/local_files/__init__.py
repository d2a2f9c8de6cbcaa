"""Comparing, merging and formatting RDF files with no service and no store, also as git's drivers."""
