"""Where statements, values and comments stand in the text of each format. The text has already parsed."""

from collections.abc import Sequence

from mms.exchange.local_files.rdf_file import RdfFile
from mms.exchange.local_files.syntaxes.interface import Syntax
from mms.exchange.local_files.syntaxes.rdfxml import RdfXml
from mms.exchange.local_files.syntaxes.turtle import Lines, Turtle
from mms.rdf.reading.formats import Family


def syntax_of(files: Sequence[RdfFile]) -> Syntax:
    """For versions of one file that is not JSON-LD."""
    if any(file.family is Family.XML for file in files):
        return RdfXml()
    return Lines() if all(Lines.fits(file.text) for file in files) else Turtle()


def comments_in(file: RdfFile) -> list[str]:
    if file.family is Family.JSON:
        return []
    return (RdfXml() if file.family is Family.XML else Turtle()).comments(file.text)
