"""RDF 1.2's shorthand for a triple with a reifier, together with what it stands for."""

from tests.conformance.generated.dice import Dice
from tests.conformance.generated.syntax import Node

REIFIES = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies>"


def reified(dice: Dice, triple: str, reifier: str | None, remark: str) -> Node:
    """Statements without their last dot. `remark` is a predicate and an object, said of the reifier."""
    name, outer = reifier or f"_:r{dice.getrandbits(32)}", f"_:r{dice.getrandbits(32)}"
    tilde = f" ~ {reifier}" if reifier else dice.pick("", "", " ~")
    reifying, quoted = f"{name} {REIFIES} <<( {triple} )>>", f"<< {triple}{tilde} >>"
    annotated = f"{triple}{tilde} {{| {remark} |}}", triple, reifying, f"{name} {remark}"
    forms = [
        *(annotated,) * 3,
        *((f"{quoted} {remark}", reifying, f"{name} {remark}"),) * 3,
        (f"{triple}{tilde or ' ~'}", triple, reifying),
        (quoted, reifying),
        (f":i0 :see {quoted}", reifying, f":i0 :see {name}"),
    ]
    if not reifier:
        nested = f"{outer} {REIFIES} <<( {name} {remark} )>>"
        forms.append((f"<< {quoted} {remark} >>", reifying, nested))
    short, *statements = dice.choice(forms)
    return Node(short, meaning=" . ".join(statements))
