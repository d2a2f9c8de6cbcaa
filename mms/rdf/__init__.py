"""RDF and SPARQL as text and values. Nothing here knows of stores, commits or HTTP."""
