"""Seeded queries and updates, sent to the service on both stores and judged by rdflib."""
