"""A value that had to be written anew, in the layout and with the comments of the one that it replaces."""

from mms.exchange.local_files.syntaxes.interface import Nesting, Part
from mms.exchange.local_files.text_merge.alignment import Rule, paired


def refitted(syntax: Nesting, old: str, new: str) -> str:
    """It says what `new` does."""
    if syntax.essence(old) == syntax.essence(new):
        return old
    model, block = syntax.opened(old), syntax.opened(new)
    if not (model and block and model.parts and syntax.essence(model.head) == syntax.essence(block.head)):
        return new
    rules: list[Rule[Part]] = [
        Rule(lambda part: (part.key, syntax.essence(part.value))),
        Rule(lambda part: part.key, lambda part: part.value),
        Rule(lambda part: syntax.essence(part.value)),
    ]
    origins = paired(model.parts, block.parts, rules)

    def fitted(index: int) -> Part:
        part = block.parts[index]
        if index not in origins:
            return part._replace(lead="", joint=None)
        origin = model.parts[origins[index]]
        name = origin.name if origin.key == part.key else part.name
        return origin._replace(name=name, key=part.key, value=refitted(syntax, origin.value, part.value))

    order = list(range(len(block.parts)))
    # Only the order of a list, whose items have no keys, says something.
    if all(part.key for part in block.parts):
        order.sort(key=lambda index: origins.get(index, len(model.parts)))
    return syntax.closed(model._replace(parts=[fitted(index) for index in order]))
