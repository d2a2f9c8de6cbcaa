"""Seeded datasets in folded form, whose text looks like the syntax around it."""

import random

from mms.rdf.named_graphs import FOLDED, folded
from mms.rdf.terms import RDF, RDF_TYPE, XSD, literal, triple_term

_BLANKS = [f"_:b{digit * 24}" for digit in "01a"]
_IRIS = ["<urn:x:a>", "<urn:x:a.b>", "<http://e/~é,_:b%2C#c>", "<urn:x:a--rtl>"]
_PREDICATES = [*_IRIS, RDF_TYPE, f"<{RDF}reifies>"]
_SCRAPS = [
    *"\"'\\\n\r\t~é🔧&<{} ",
    *("<<( ", " )>>", "{|", "|}", " .", " <urn:g>", f" {_BLANKS[0]} ", "@he--rtl", 'VERSION "1.2"'),
    f" {FOLDED}urn:g,urn:p> ",
]


def random_dataset(seed, *, has_graphs=True, has_triple_terms=True):
    chance = random.Random(seed)

    def node():
        return chance.choice(_IRIS + _BLANKS)

    def object_():
        text = literal("".join(chance.choices(_SCRAPS, k=chance.randrange(5))))
        if has_triple_terms and chance.random() < 0.4:
            return triple_term(node(), chance.choice(_PREDICATES), object_())
        tagged = text + chance.choice(["@en", "@he--rtl", "@en-gb--ltr", "^^<urn:x:a>"])
        return chance.choice([node(), text, tagged, literal("01", f"{XSD}integer")])

    graphs = [None, None, *_IRIS, *_BLANKS] if has_graphs else [None]
    return {
        f"{node()} {folded(chance.choice(_PREDICATES), chance.choice(graphs))} {object_()}"
        for _ in range(100)
    }
