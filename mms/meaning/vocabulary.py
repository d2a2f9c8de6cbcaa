"""What the standard vocabularies say about their own properties."""

from mms.rdf.terms import RDF, Term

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
