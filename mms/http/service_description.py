"""SPARQL 1.1 service descriptions, by which a client such as Comunica tells an endpoint from a file."""

from urllib.parse import urlencode

from flask import Response, request

from mms.http import negotiation
from mms.http.context import own_url
from mms.rdf import writing
from mms.rdf.terms import RDF

_SD = "http://www.w3.org/ns/sparql-service-description#"
_FORMATS = "http://www.w3.org/ns/formats/"
_FORMAT_NAMES = (
    *(f"SPARQL_Results_{name}" for name in ("JSON", "XML", "CSV", "TSV")),
    *("Turtle", "N-Triples", "JSON-LD", "RDF_XML"),
)


def of_query_endpoint() -> Response:
    formats = (f"<{_SD}resultFormat> <{_FORMATS}{name}>" for name in _FORMAT_NAMES)
    return _described(f"<{_SD}supportedLanguage> <{_SD}SPARQL11Query>", *formats)


def of_update_endpoint() -> Response:
    return _described(f"<{_SD}supportedLanguage> <{_SD}SPARQL11Update>")


def _described(*pairs: str) -> Response:
    # A client sends its requests to the endpoint named here, so that keeps the parameters it was given.
    parameters = urlencode(list(request.args.items(multi=True)))
    endpoint = f"{own_url()}?{parameters}" if parameters else own_url()
    # Comunica reads what is said of a blank node, or of the very URL it called, which a proxy may hide.
    triples = [
        f"_:service {pair}"
        for pair in (f"<{RDF}type> <{_SD}Service>", f"<{_SD}endpoint> <{endpoint}>", *pairs)
    ]
    media_type = negotiation.graph_type()
    text = writing.document(triples, media_type, {"sd": _SD, "formats": _FORMATS})
    return Response(text, mimetype=media_type, headers={"Vary": "Accept"})
