"""The graph names that are not data, as cases spell them."""

REPO = "http://repo/"
"""Stands for the repo's IRI. Likewise `commits/old` and `commits/new` stand for its last two commits."""

OWN = f"<{REPO}branches/master>"
DEFAULTS = (OWN, "<urn:x-rdflib:default>")
UNION = "<urn:rdf-mms:union>"
OTHERS = tuple(
    f"<{REPO}{path}>"
    for path in (
        *("locks/old", "locks/old", "branches/old", "commits/old", "commits/new"),
        *("commits/new/added", "commits/new/added", "commits/new/removed", "commits/old/added"),
    )
)
