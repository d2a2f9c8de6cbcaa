"""What the standard vocabularies say about their own properties."""

import re

from mms.rdf.terms import RDF, Term

DCT = "http://purl.org/dc/terms/"
OWL = "http://www.w3.org/2002/07/owl#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
SH = "http://www.w3.org/ns/shacl#"
SKOS = "http://www.w3.org/2004/02/skos/core#"


def terms(namespace: str, names: str) -> tuple[Term, ...]:
    return tuple(f"<{namespace}{name}>" for name in names.split())


FIRST, REST, REIFIES = terms(RDF, "first rest reifies")

SETS = frozenset(
    terms(OWL, "unionOf intersectionOf oneOf members distinctMembers disjointUnionOf hasKey withRestrictions")
    + terms(SH, "in and or xone alternativePath ignoredProperties languageIn class datatype nodeKind")
)
"""Their values are written as lists, but the order means nothing."""

PAIRS_OR_MORE = frozenset(terms(OWL, "unionOf intersectionOf members distinctMembers disjointUnionOf"))
"""Their sets need two members."""

KINDS = frozenset(terms(OWL, "Class ObjectProperty DatatypeProperty AnnotationProperty"))
"""An element is of just one of these."""

CHAINS = frozenset(terms(OWL, "propertyChainAxiom") + terms(SH, "path inversePath"))
"""Their values are lists that mean something only as a whole."""

QUOTING = (
    terms(OWL, "annotatedSource annotatedProperty annotatedTarget"),
    terms(RDF, "subject predicate object"),
)
"""The ways, besides rdf:reifies, in which an annotation names the statement that it is about."""

KEYS = frozenset((REIFIES, *terms(OWL, "onProperty onDatatype"), *terms(SH, "path"))).union(*QUOTING)
"""They say what a blank node is about. With another value, it is another thing."""

CARDINALITIES = terms(OWL, "cardinality minCardinality maxCardinality") + terms(
    OWL, "qualifiedCardinality minQualifiedCardinality maxQualifiedCardinality"
)

SINGLE_VALUED = frozenset(
    terms(OWL, "onProperty onClass onDataRange onDatatype someValuesFrom allValuesFrom hasValue hasSelf")
    + CARDINALITIES
    + terms(OWL, "complementOf unionOf intersectionOf oneOf versionIRI deprecated")
    + terms(OWL, "members distinctMembers withRestrictions")
    + terms(SH, "path datatype nodeKind minCount maxCount minLength maxLength pattern flags in languageIn")
    + terms(SH, "minInclusive maxInclusive minExclusive maxExclusive uniqueLang closed ignoredProperties")
    + terms(SH, "qualifiedValueShape qualifiedMinCount qualifiedMaxCount severity deactivated")
    + terms(SH, "order defaultValue select ask construct")
    + terms(SKOS, "memberList")
    + (FIRST, REST)
).union(*QUOTING)

ONE_PER_LANGUAGE = frozenset(terms(SKOS, "prefLabel") + terms(SH, "name description message"))

USUALLY_ONE_PER_LANGUAGE = frozenset(
    terms(RDFS, "label domain range")
    + terms(SKOS, "definition")
    + terms(OWL, "versionInfo")
    + terms(DCT, "title created issued modified")
)

_NAMING = re.compile(
    "(label|name|title|definition|description|comment|identifier|notation|id)>$", re.IGNORECASE
)
_SUCCEEDING = re.compile(
    "(deprecated|replaced_?by|superseded_?by|sameAs|equivalent(Class|Property))>$", re.IGNORECASE
)


def is_naming(predicate: Term) -> bool:
    """Whether its values say what an element is. Every vocabulary has its own, under much the same names."""
    return bool(_NAMING.search(predicate))


def is_retiring(predicate: Term) -> bool:
    """Whether it is one of those that are left on an old name."""
    return bool(_SUCCEEDING.search(predicate))


def is_standard(term: Term) -> bool:
    return term.startswith(("<http://www.w3.org/", f"<{DCT}"))
