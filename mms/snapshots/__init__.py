"""Queryable versions of a model, each a shared base plus its own overlay.

docs/internals/architecture.md explains them.
"""
