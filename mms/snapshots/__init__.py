"""Queryable versions of a model, each a shared base plus a private overlay. docs/design.md explains them."""
