"""The remote store: Apache Jena Fuseki, spoken to over HTTP."""
